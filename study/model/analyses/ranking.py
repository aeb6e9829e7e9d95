"""The [ranking] section. The scoring tables default to those of Chen and Lin (2018)."""

from typing import Annotated, Any

from pydantic import Field

from damrisk.core.risk_factor import Side
from damrisk.study.model.fields import Refers, Settings
from damrisk.study.model.outlines import OUTLINE
from damrisk.study.model.pmf_scenarios import Scenario

Edges = tuple[float, ...]
Points = tuple[Annotated[int, Field(ge=0, le=1000)], ...]
_POINTS = "The points of each band, from the one below the first edge to the one above the last."


def _type(points: int, description: str) -> Any:
    return Field(points, ge=0, le=1000, description=description)


class DamTypes(Settings):
    """DRF, the points of each type of dam."""

    arch: int = _type(1, "A concrete arch or gravity arch.")
    multiple_arch: int = _type(3, "Also an arch buttress.")
    gravity: int = _type(2, "A concrete gravity dam.")
    buttress: int = _type(3, "A concrete gravity buttress.")
    masonry: int = _type(4, "Stone or brick.")
    timber_crib: int = _type(4, "A timber frame filled with rock or earth.")
    earthfill: int = _type(3, "Also a composite dam.")
    concrete_face_rockfill: int = _type(1, "Rockfill sealed on its upstream face.")
    earth_core_rockfill: int = _type(2, "Rockfill sealed by a core.")
    hydraulic_fill: int = _type(6, "Also a tailings dam.")
    unknown: int = _type(5, "A type that is blank or unidentified.")


class Scoring(Settings):
    """The points of each factor. Edges rise, and cut a fact's values into one more band than there are edges."""

    capacity_edges: Edges = Field(
        (12.3, 123, 6170), description="The edges of the bands of reservoir capacity (CRF), in 10,000 m³."
    )
    capacity_points: Points = Field((0, 2, 4, 6), description=_POINTS)
    height_edges: Edges = Field((15, 30, 70), description="The edges of the bands of dam height (HRF), in metres.")
    height_points: Points = Field((0, 2, 4, 6), description=_POINTS)
    year_edges: Edges = Field(
        (1900, 1925, 1950, 1975, 2000), description="The edges of the bands of the year of completion (ARF)."
    )
    year_points: Points = Field((6, 5, 4, 3, 2, 1), description=_POINTS)
    population_edges: Edges = Field(
        (10, 100, 500), description="The edges of the bands of population density (PD), in people per km²."
    )
    population_points: Points = Field((1, 4, 8, 12), description=_POINTS)
    gdp_edges: Edges = Field(
        (10, 40, 100),
        title="GDP edges",
        description="The edges of the bands of GDP density (GD), in 10,000 yuan per km².",
    )
    gdp_points: Points = Field((1, 4, 8, 12), title="GDP points", description=_POINTS)
    on_an_edge: Side = Field(
        "inward", description="The band of a value on an edge. Inward is the band above, except on the last edge."
    )
    flood_points: Points = Field(
        (1, 2, 3, 4, 5, 6),
        description="The points (FZF) for a highest level up to the normal level, then above the normal, flood "
        "storage, design, check and crest levels.",
    )
    hazard_points: Points = Field(
        (1, 6, 12),
        description="The points for PD or GD where a low, significant or high hazard rating stands in for the density.",
    )
    class_edges: Edges = Field((25, 125, 250), description="The largest TRF of classes I, II and III.")
    dam_types: DamTypes = Field(DamTypes(), description="DRF, the points of each type of dam.")


class Zone(Settings):
    """The land below a dam over which its densities are measured, in place of a corridor."""

    outline: Annotated[str | None, OUTLINE] = Field(None, description="A WKT polygon of longitudes and latitudes.")


class Ranking(Settings):
    """Which dams deserve attention first, by Total Risk Factor."""

    scenarios: dict[str, Scenario] = Field(
        {}, description="Probable maximum floods, each of which gives the dams their highest levels."
    )
    zones: Annotated[dict[str, Zone], Refers("dams")] = Field({}, description="Downstream zones, by dam.")
    currency_factor: float = Field(
        1.0, gt=0, description="Yuan for one unit of the currency in which the dams' GDP density is given."
    )
    hazard_stands_in: bool = Field(
        True, description="Score a missing density by the dam's hazard rating. Otherwise it gives a range."
    )
    assumed_facts: str = Field("", description="Which of the dams' facts are assumed, in words. Results will say so.")
    scoring: Scoring = Field(Scoring(), title="Scoring tables", description="The points of each factor.")

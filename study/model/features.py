"""The columns of each map layer. Any others that a feature was imported with are kept beside them."""

from typing import Annotated, Literal, NamedTuple

from pydantic import Field, field_validator

from damrisk.core.errors import InputError, suggestion
from damrisk.core.units import AREA, LENGTH, TIME, VOLUME
from damrisk.gis.drainage import OUTLET
from damrisk.gis.vectors import Shape
from damrisk.study.model.fields import Refers, Settings

DAM_TYPES = {
    "arch": "Concrete arch, gravity arch",
    "multiple_arch": "Multiple arch, arch buttress",
    "gravity": "Concrete gravity",
    "buttress": "Concrete gravity buttress",
    "masonry": "Masonry",
    "timber_crib": "Timber crib",
    "earthfill": "Earthfill, composite",
    "concrete_face_rockfill": "Concrete face rockfill",
    "earth_core_rockfill": "Earth core rockfill",
    "hydraulic_fill": "Hydraulic fill, tailings",
    "unknown": "Unknown or unidentified",
}
"""The rows of Table 5 in Chen and Lin (2018)."""


def name_fault(name: str) -> str | None:
    """Return the reason why a feature cannot have this name, or None if it can."""
    if not name or name != name.strip() or not name.isprintable():
        return "A name cannot be blank, begin or end with a space, or hold a line break."
    if "+" in name or name == OUTLET or name.endswith("]"):
        return f"A name cannot be '{OUTLET}', hold '+' or end in ']': those mark the outlet, groups and reaches."
    return None


class Feature(Settings):
    """A named feature of a map layer."""

    name: str = Field(description="Unique among all the study's features.")

    @field_validator("name")
    @classmethod
    def _usable(cls, name: str) -> str:
        if fault := name_fault(name):
            raise InputError(fault)
        return name


class Draining(Feature):
    """A feature that passes its water on to another."""

    drains_to: Annotated[str | None, Refers("drainage")] = Field(
        None, description=f"A basin, river or dam, or '{OUTLET}'. Leave blank to have it found from the map."
    )


class BasinFeature(Draining):
    """A sub-basin."""

    runoff: Annotated[str | None, Refers("runoff")] = Field(
        None, description="Its runoff parameters. Blank takes the set called 'default', or the only one."
    )
    lag_h: Annotated[float | None, TIME] = Field(
        None,
        gt=0,
        le=2000,
        title="Lag",
        description="The time from runoff to the peak at the basin's outlet. Blank estimates it from the area.",
    )
    unit_hydrograph: Annotated[str | None, Refers("unit_hydrographs")] = Field(
        None, description="A tabled unit hydrograph, in place of the lag."
    )
    reach_id: str | None = Field(None, title="Reach ID", description="The ID of the river at its outlet.")


class RiverFeature(Draining):
    """A river, drawn from upstream to downstream."""

    travel_time_h: Annotated[float | None, TIME] = Field(
        None, ge=0, le=2000, title="Travel time", description="Muskingum K. Blank is its length over the wave speed."
    )
    muskingum_x: float | None = Field(None, ge=0, le=0.5, title="Muskingum X", description="Blank takes the study's.")
    reach_id: str | None = Field(None, title="Reach ID", description="Its ID in the source, such as a COMID.")


class DamFeature(Draining):
    """Where a dam stands, and what an inventory says of it. A blank is not known."""

    drainage_area_km2: Annotated[float | None, AREA] = Field(
        None, ge=0, title="Recorded drainage area", description="From an inventory; compared with the basins above it."
    )
    dam_type: str | None = Field(
        None, title="Type", description=f"One of {', '.join(DAM_TYPES)}. Join several by | if it may be any of them."
    )
    year: float | None = Field(None, ge=1, le=2200, multiple_of=1, title="Year completed", description="Such as 1968.")
    construction: Literal["finished", "unfinished"] | None = Field(
        None, description="An unfinished dam needs no year completed."
    )
    height_m: Annotated[float | None, LENGTH] = Field(None, gt=0, title="Height", description="The height of the dam.")
    capacity_m3: Annotated[float | None, VOLUME] = Field(
        None, gt=0, title="Capacity", description="The most that its reservoir holds."
    )
    hazard: Literal["high", "significant", "low"] | None = Field(
        None, title="Hazard rating", description="The harm that a failure would do, as the inventory rates it."
    )
    population_per_km2: float | None = Field(
        None, ge=0, title="People per km²", description="The population density downstream of the dam."
    )
    gdp_per_km2: float | None = Field(
        None,
        ge=0,
        title="GDP per km²",
        description="The GDP density downstream of the dam, in single units of the ranking's currency.",
    )

    @field_validator("dam_type")
    @classmethod
    def _listed(cls, text: str | None) -> str | None:
        words = [word.strip().lower() for word in text.split("|")] if text else []
        for word in (word for word in words if word not in DAM_TYPES):
            raise InputError(f"'{word}' is no type of dam. {suggestion(word, DAM_TYPES)}")
        return "|".join(word for word in DAM_TYPES if word in words) or None


INVENTORY = (
    *("dam_type", "year", "construction", "height_m", "capacity_m3"),
    *("hazard", "population_per_km2", "gdp_per_km2"),
)
"""The columns of a dam that no flood depends on."""


class GaugeFeature(Feature):
    """A rain gauge."""


class LayerKind(NamedTuple):
    """The description of a layer: the noun for one feature, its type of geometry and the model of its columns."""

    singular: str
    shape: Shape
    attributes: type[Feature]


LAYERS = {
    "basins": LayerKind("basin", "polygon", BasinFeature),
    "rivers": LayerKind("river", "line", RiverFeature),
    "dams": LayerKind("dam", "point", DamFeature),
    "gauges": LayerKind("gauge", "point", GaugeFeature),
}

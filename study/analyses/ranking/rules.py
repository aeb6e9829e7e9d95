"""The scoring tables of the Total Risk Factor in words, and the checks of those tables."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import pandas as pd

from damrisk.core.risk_factor import Side, on_edge_is_above
from damrisk.study.framework.problem import Problem, error
from damrisk.study.model.analyses.ranking import Edges, Points, Scoring
from damrisk.study.model.features import DAM_TYPES

CLASSES = "I", "II", "III", "IV"
MEANINGS = "low", "moderate", "high", "extreme"
HAZARDS = "low", "significant", "high"
KEY_LEVELS = {
    "normal_level": "normal",
    "flood_storage_level": "flood storage",
    "design_level": "design",
    "check_level": "check",
    "crest_level": "crest",
}
"""The settings of a dam that bound the flood zones, from the lowest up, and their names in words."""


class Banded(NamedTuple):
    """A factor whose points follow from the band in which one number lies.

    `setting` begins the names of its edges and points in `Scoring`. `fact` names the number in words, and `column`
    holds it. The edges are in `unit`, which is `size` times the column's unit.
    """

    setting: str
    fact: str
    column: str
    unit: str
    size: float = 1.0

    def table(self, scoring: Scoring) -> tuple[Edges, Points]:
        """Return the edges between this factor's bands, and the points of each band."""
        return getattr(scoring, f"{self.setting}_edges"), getattr(scoring, f"{self.setting}_points")

    def rules(self, scoring: Scoring) -> list[str]:
        """Return each of this factor's bands in words."""
        return band_rules(self.table(scoring)[0], scoring.on_an_edge, self.unit)


BANDED = {
    "crf": Banded("capacity", "capacity", "capacity_m3", " ×10⁴ m³", 1e4),
    "hrf": Banded("height", "height", "height_m", " m"),
    "arf": Banded("year", "year completed", "year", ""),
    "pd": Banded("population", "population density", "population_per_km2", " per km²"),
    "gd": Banded("gdp", "GDP density", "gdp_1e4_yuan_per_km2", " ×10⁴ yuan per km²"),
}


def band_rules(edges: Edges, side: Side, unit: str = "") -> list[str]:
    """Return each band in words, such as "from 15, below 30 m". `side` says where a value on an edge belongs."""
    sides = list(zip(edges, on_edge_is_above(len(edges), side), strict=True))
    starts = ["", *(f"{'from' if above else 'above'} {edge:.10g}" for edge, above in sides)]
    ends = [*(f"{'below' if above else 'up to'} {edge:.10g}" for edge, above in sides), ""]
    return [", ".join(filter(None, pair)) + unit for pair in zip(starts, ends, strict=True)]


def zone_rule(low: int, high: int) -> str:
    """Return in words a flood zone, or a range of them, such as "above design level, up to crest level".

    The highest level is above at least `low` of the key levels, and above at most `high` of them.
    """
    names = list(KEY_LEVELS.values())
    parts = [f"above {name} level" for name in names[:low][-1:]] + [f"up to {name} level" for name in names[high:][:1]]
    return ", ".join(parts) or "no key level known"


def scoring_table(scoring: Scoring) -> pd.DataFrame:
    """Return a row for each rule of each factor, with the fact that it reads and the points that it gives."""
    rows: list[tuple[str, str, str, int]] = []
    for name, each in BANDED.items():
        rows += [(name, each.fact, *band) for band in zip(each.rules(scoring), each.table(scoring)[1], strict=True)]
    rows += [("pd, gd", "hazard rating", *each) for each in zip(HAZARDS, scoring.hazard_points, strict=True)]
    rows += [("drf", "type", DAM_TYPES[word], points) for word, points in scoring.dam_types]
    rows += [("fzf", "highest level", zone_rule(k, k), points) for k, points in enumerate(scoring.flood_points)]
    table = pd.DataFrame(rows, columns=["factor", "fact", "rule", "points"])
    return table.assign(factor=table["factor"].str.upper())


def scoring_problems(scoring: Scoring) -> Iterator[Problem]:
    """Yield an error for each scoring table that has the wrong length, or edges that do not rise.

    The settings do not refuse such tables, since a user changes edges and points one after the other.
    """
    counts = {f"{each.setting}_points": len(each.table(scoring)[0]) + 1 for each in BANDED.values()}
    counts |= {"flood_points": len(KEY_LEVELS) + 1, "hazard_points": len(HAZARDS), "class_edges": len(CLASSES) - 1}
    for name, values in scoring:
        key = "ranking", "scoring", name
        if name in counts and len(values) != counts[name]:
            has_edges = f"{name.removesuffix('_points')}_edges" in dict(scoring)
            why = ", one more than its edges" if has_edges else ""
            yield error(key, f"It has {len(values)} numbers but needs {counts[name]}{why}. Add or remove some.")
        if name.endswith("_edges") and (not values or any(a >= b for a, b in pairwise(values))):
            yield error(key, "It needs edges that rise. Put them in order, with no repeats.")

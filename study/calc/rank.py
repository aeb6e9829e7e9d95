"""The Total Risk Factor of the dams in one file."""

from pathlib import Path

import numpy as np
import pandas as pd

from damrisk.core.errors import InputError, NeedsChoice, listing
from damrisk.core.units import LENGTH
from damrisk.study.analyses.ranking.rules import scoring_problems
from damrisk.study.analyses.ranking.scores import LEVELS, fact_warnings, ranked
from damrisk.study.base.tables import Column
from damrisk.study.base.tables.cells import BLANKS, to_number
from damrisk.study.importing.inventory import read_inventory
from damrisk.study.model.analyses.ranking import Ranking
from damrisk.study.model.features import INVENTORY

_SYNONYMS = (
    "highest water level, highest elevation, hwl",
    "normal water level, normal pool level, normal elevation",
    "flood storage elevation",
    "design flood level, design elevation",
    "check flood level, check elevation",
    "crest elevation",
)
"""Other headings that a file may give each of `LEVELS`, in their order."""
_LEVELS = [Column(name.removesuffix("_m"), LENGTH, each) for name, each in zip(LEVELS, _SYNONYMS, strict=True)]
_HIGHEST_LEVEL = _LEVELS[0]


def rank_file(
    path: Path, ranking: Ranking, layer: str | None, fields: dict[str, str], units: str | None, dam_types: Path | None
) -> tuple[pd.DataFrame, list[str]]:
    """Return the dams of an inventory file, scored and ranked by Total Risk Factor; and notes.

    `layer`, `fields`, `units` and `dam_types` say how to read the file, as in `read_inventory`. Columns of water levels
    are used if the file has one for the highest level.
    """
    if faults := [str(problem) for problem in scoring_problems(ranking.scoring)]:
        raise InputError("\n".join(faults))
    table, notes = read_inventory(path, layer, fields, units, dam_types)
    headings = {column: _heading(column, table, path) for column in _LEVELS}
    facts = table[["name", *INVENTORY]].assign(**dict.fromkeys(LEVELS, np.nan))
    if absent := [name for name, found in zip(LEVELS, headings.values(), strict=True) if not found]:
        notes.append(f"{path.name} has no column for {listing(absent)}, so FZF may be a range.")
    for name, (column, found) in zip(LEVELS, headings.items(), strict=True):
        if found and headings[_HIGHEST_LEVEL]:
            heading, stated_unit = found
            facts[name] = _metres(table[heading], column, stated_unit, path, units)
    dams = ranked(facts, ranking)
    if count := dams["by_hazard_rating"].sum():
        notes.append(f"The hazard rating stands in for a density at {count:,} of {len(dams):,} dams: by_hazard_rating.")
    return dams, notes + [f"warning: {each}" for each in fact_warnings(facts, ranking)]


def _heading(column: Column, table: pd.DataFrame, path: Path) -> tuple[str, str] | None:
    """Return the column's heading in the file and the text of its unit, or None if the file lacks the column."""
    found = {str(heading): rest for heading in table for _, rest in column.matches(str(heading))[:1]}
    found = {heading: rest for heading, rest in found.items() if not rest or column.unit(rest)} or found
    if len(found) > 1:
        raise InputError(f"{path}: {listing(map(repr, found))} are all {column.name}. Keep one.")
    return next(iter(found.items()), None)


def _metres(cells: pd.Series, column: Column, stated: str, path: Path, units: str | None) -> pd.Series:
    """Return a column of levels in m, with NaN for blanks.

    `stated` is the unit in the heading. If that is empty, `units` gives it: si, us, or units such as 'm,hm3'.
    """
    given = ({"si": "m", "us": "ft"}.get(each, each) for each in (units or "").split(","))
    if not (stated := stated or next(filter(LENGTH.find, given), "")):
        question = f"{path}: the {column.name} column has no unit in its heading, as '{column.name}_m' would."
        raise NeedsChoice(question, "units", ["si", "us"])
    if (unit := column.unit(stated)) is None:
        raise InputError(f"{path}, column {cells.name}: '{stated}' is no unit of {column.name}. Use m or ft.")
    filled = cells[cells.notna() & ~cells.astype("str").str.lower().isin(BLANKS)]
    numbers = filled.map(lambda cell: to_number(cell if isinstance(cell, str) else float(cell))).astype(float)
    for line, cell in filled[~np.isfinite(numbers)].head(1).items():
        raise InputError(f"{path}, line {line}: {column.name} is '{cell}', which is not a number. Correct or clear it.")
    return numbers.reindex(cells.index) * unit.size

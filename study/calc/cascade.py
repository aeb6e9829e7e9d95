"""The total risks of dams in a cascade, from a file of their own risks and a file of influence coefficients."""

from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from damrisk.core.errors import InputError, suggestion
from damrisk.gis.drainage import OUTLET
from damrisk.study.base.tables import Column, Selection, read_columns
from damrisk.study.base.tables.cells import BLANKS
from damrisk.study.failure.coefficients_file import DAM_COLUMN, line_places, probabilities_in, read_coefficients
from damrisk.study.failure.event_tree import River, dams_below, overcounts, system, totals
from damrisk.study.model.features import name_fault

_DAMS = (
    DAM_COLUMN,
    Column("downstream", None, "downstream dam, drains to, next dam"),
    Column("own_risk", None, "or"),
    Column("passes_wave", required=False),
)
_YES, _NO = ("yes", "y", "true", "1"), ("no", "n", "false", "0", "")


def cascade_files(dams_path: Path, influence_path: Path) -> tuple[pd.DataFrame, list[str]]:
    """Return a table of each dam's total risk, and notes that begin with the risk of the whole cascade.

    `dams_path` lists each dam, the next dam downstream, its own risk as a probability, and optionally whether it passes
    a flood wave on. `influence_path` holds the influence coefficients.
    """
    found = read_columns(dams_path, _DAMS)
    downstream = _links(found)
    own = dict(zip(downstream, probabilities_in(found, "own_risk"), strict=True))
    coefficients, notes = read_coefficients(influence_path, downstream)
    river = River(downstream, coefficients, list(_passing(found)))
    if river.gaps:
        raise InputError(f"{influence_path}: {river.gaps}")
    dams = totals(own, river.sources(own))
    whole = system(dams).iloc[0]
    note = f"Expected breaks: {whole.expected_breaks:.4g}. Chance of at least one: {whole.chance_of_any_break:.4g}."
    return dams, [note, *found.sheet.notes, *notes, *(f"warning: {each}" for each in overcounts(dams))]


def _links(found: Selection) -> dict[str, str | None]:
    """Return the next dam below each dam, or None at the last. Repeated names, unknown dams and loops are refused."""
    names = found.text("dam")
    links: dict[str, str | None] = {}
    for place, dam, below in zip(line_places(found), names, found.text("downstream"), strict=True):
        if fault := f"{dam} is listed twice. Keep one row." if dam in links else name_fault(dam):
            raise InputError(f"{place}: {fault}")
        if below not in names and below.lower() not in (*BLANKS, OUTLET):
            remedy = f"{suggestion(below, names)} Leave it blank at the last dam."
            raise InputError(f"{place}: downstream is '{below}', which has no row. {remedy}")
        links[dam] = below if below in names else None
    for place, dam in zip(line_places(found), names, strict=True):
        try:
            dams_below(links, dam)
        except InputError as error:
            raise InputError(f"{place}: {error}") from None
    return links


def _passing(found: Selection) -> Iterator[str]:
    """Yield the dams whose `passes_wave` is yes."""
    if "passes_wave" in found.places:
        for place, dam, text in zip(line_places(found), found.text("dam"), found.text("passes_wave"), strict=True):
            if text.lower() not in _YES + _NO:
                raise InputError(f"{place}: passes_wave is '{text}'. Write yes or no.")
            if text.lower() in _YES:
                yield dam

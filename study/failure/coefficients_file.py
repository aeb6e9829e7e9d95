"""Influence coefficients, read from a table."""

from collections.abc import Mapping
from pathlib import Path

from damrisk.core.errors import InputError
from damrisk.study.base.tables import Column, Selection, read_columns
from damrisk.study.failure.event_tree import Chain, chain_fault

DAM_COLUMN = Column("dam", None, "name, dam name")
_INFLUENCE = (Column("broken", None, "broken dams, scenario"), DAM_COLUMN, Column("ic", None, "influence coefficient"))


def read_coefficients(
    path: Path, downstream: Mapping[str, str | None]
) -> tuple[dict[tuple[Chain, str], float], tuple[str, ...]]:
    """Return a file's influence coefficients, by chain of failed dams and dam below, and notes on how it was read.

    `downstream` has the next dam below each dam of the cascade.
    """
    found = read_columns(path, _INFLUENCE)
    coefficients: dict[tuple[Chain, str], float] = {}
    rows = zip(line_places(found), found.text("broken"), found.text("dam"), probabilities_in(found, "ic"), strict=True)
    for place, text, dam, ic in rows:
        broken = tuple(part.strip() for part in text.split("+"))
        if fault := chain_fault(downstream, broken, dam):
            hint = "" if text in downstream else " Join broken dams with +."
            raise InputError(f"{place}: {fault}{hint}")
        if (broken, dam) in coefficients:
            raise InputError(f"{place}: {dam} after {text} is given twice. Keep one row.")
        coefficients[broken, dam] = ic
    return coefficients, found.sheet.notes


def line_places(found: Selection) -> list[str]:
    """Return the file and line of each row, as an error message names them."""
    return [f"{found.sheet.source}, line {row.line}" for row in found.rows]


def probabilities_in(found: Selection, column: str) -> list[float]:
    """Return the numbers in `column`, or raise an `InputError` at the first that is not from 0 to 1."""
    values: list[float] = found.numbers(column).tolist()
    for place, value in zip(line_places(found), values, strict=True):
        if not 0 <= value <= 1:
            raise InputError(f"{place}: {column} is {value:g}. Give a probability, from 0 to 1.")
    return values

"""A table as it was written, before anything in it is understood."""

from dataclasses import dataclass
from typing import NamedTuple

Cell = str | float
"""Text, or a number that a workbook stored as one."""


class Row(NamedTuple):
    line: int
    cells: list[Cell]


@dataclass(frozen=True)
class Sheet:
    """Rows that are neither blank nor comments, trimmed, without trailing empty cells."""

    source: str
    rows: list[Row]
    separator: str = ""
    notes: tuple[str, ...] = ()
    comments: tuple[Row, ...] = ()

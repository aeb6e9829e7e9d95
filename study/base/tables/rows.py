"""A table as it was written, before anything in it is understood."""

from dataclasses import dataclass
from typing import NamedTuple

Cell = str | float
"""Text, or a number that a workbook stored as one."""


class Row(NamedTuple):
    """The cells of one row, with its line number in the file, counted from 1."""

    line: int
    cells: list[Cell]


@dataclass(frozen=True)
class Sheet:
    """The rows of a table that are neither blank nor comments, with cells stripped and no trailing empty ones.

    `source` names the table in messages. `separator` is '' for a workbook. `notes` are for the user.
    """

    source: str
    rows: list[Row]
    separator: str = ""
    notes: tuple[str, ...] = ()
    comments: tuple[Row, ...] = ()

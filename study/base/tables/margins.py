"""Trimming what surrounds a table: empty columns on its left, and sums and notes below it."""

import re
from dataclasses import replace

from damrisk.core.errors import listing
from damrisk.study.base.tables.cells import BLANKS, is_number
from damrisk.study.base.tables.rows import Row, Sheet

SUM = r"(?:(?:grand |sub-?)?totals?|sum|summe|gesamt|average|mean|合计|总计|小计|平均)(?: ?[(:].*| of .*| \d+ \w+)?"
"""The pattern of the label of a row of totals or means."""
_NOTE = r"(?:(?:data )?sources?|notes?|remarks?|注|备注|来源)\s*[:\uff1a].*"


def trimmed(sheet: Sheet) -> Sheet:
    """Return the sheet without empty columns on its left or sums and notes below, noting any rows left out."""
    rows, notes = list(sheet.rows), sheet.notes
    while len(rows) > 2 and _is_footer(rows[-1]):
        rows.pop()
    if lines := listing(row.line for row in sheet.rows[len(rows) :]):
        notes += (f"{sheet.source}: sums and notes below the table are left out (lines {lines}).",)
    if margin := min(next(k for k, cell in enumerate(row.cells) if cell != "") for row in rows):
        rows = [Row(line, cells[margin:]) for line, cells in rows]
    return replace(sheet, rows=rows, notes=notes)


def _is_footer(row: Row) -> bool:
    label, *others = (cell for cell in row.cells if cell != "")
    figures = all(is_number(cell) or str(cell).lower() in BLANKS for cell in others)
    return bool(re.fullmatch(f"{_NOTE}|{SUM}" if figures else _NOTE, str(label), re.IGNORECASE | re.DOTALL))


def may_have_footer(data: bytes) -> bool:
    """Return whether a file's last line may be a sum, a note or a code fence.

    The fast readers of long files leave such a file to `read_sheet`.
    """
    last = data[-2000:].decode("utf-8", "replace").rstrip('\r\n\t ,;|"').rpartition("\n")[2]
    return bool(re.match(rf'[\s,;|"]*(```|{_NOTE}|{SUM}\s*([\t,;|"]|$))', last, re.IGNORECASE))

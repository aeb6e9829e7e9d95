"""Finding the sheet of a workbook, where there is no option to name it."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from damrisk.core.errors import InputError, NeedsChoice, listing
from damrisk.study.base.tables.columns import Column, Selection, select
from damrisk.study.base.tables.sheet import Sheet, read_sheet

SAVE_ALONE = "Save the sheet that you want as a file of its own."


def sheet_with(path: Path, columns: Sequence[Column]) -> Sheet:
    """Return the file's only sheet, or else the only one that has headings for the required `columns`."""
    try:
        return read_sheet(path)
    except NeedsChoice as ask:
        names = ask.choices
    fitting = {name: sheet for name in names if _is_headed(sheet := read_sheet(path, name), columns)}
    wanted = " and ".join(column.name for column in columns if column.required)
    if len(fitting) != 1:
        count = "several" if fitting else "none"
        raise InputError(f"{path}: {count} of its sheets ({listing(fitting or names)}) have {wanted}. {SAVE_ALONE}")
    ((name, sheet),) = fitting.items()
    return replace(sheet, notes=(f"{path}: sheet '{name}' is read, as the only one with {wanted}.", *sheet.notes))


def read_columns(path: Path, columns: Sequence[Column], headless: bool = False) -> Selection:
    """Return the `columns` of a file, from the sheet that has them. `headless` is as in `select`."""
    return select(sheet_with(path, columns), columns, headless)


def _is_headed(sheet: Sheet, columns: Sequence[Column]) -> bool:
    return any(
        all(any(column.matches(str(cell)) for cell in row.cells) for column in columns if column.required)
        for row in sheet.rows[:60]
    )

"""The one reader of tables, for files and for text pasted from a spreadsheet."""

from damrisk.study.base.tables.columns import Column, Selection, attributes, select
from damrisk.study.base.tables.sheet import Sheet, parse_sheet, read_sheet
from damrisk.study.base.tables.workbooks import read_columns, sheet_with

__all__ = [
    "Column",
    "Selection",
    "Sheet",
    "attributes",
    "parse_sheet",
    "read_columns",
    "read_sheet",
    "select",
    "sheet_with",
]

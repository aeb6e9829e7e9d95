"""Reading every column of a table of features. A long CSV file is read column by column, for speed."""

import io
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache
from itertools import islice
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import csv

from damrisk.core.errors import InputError
from damrisk.study.base.tables import Sheet, attributes, parse_sheet, read_sheet
from damrisk.study.base.tables.cells import BLANKS, is_number, to_number
from damrisk.study.base.tables.margins import may_have_footer
from damrisk.study.base.tables.sheet import WORKBOOKS, Row, noted_text

TABLES = (".csv", ".txt", ".tsv", *WORKBOOKS)
_HEAD = 60_000
_PLAIN_NUMBER = r"-?(0|[1-9]\d{0,20})(\.\d+)?"


def read_attributes(path: Path, layer: str | None = None) -> tuple[pd.DataFrame, list[str]]:
    """Return the table in a text file or workbook, indexed by line, and notes. `layer` names a workbook's sheet."""
    with suppress(OSError, ValueError, IndexError):  # anything unusual is left to the reader that can say what it is
        if (status := path.stat()).st_size > _HEAD and path.suffix.lower() not in WORKBOOKS:
            table, notes = _long(path.resolve(), status.st_mtime_ns, status.st_size)
            return table.copy(deep=False), list(notes)
    sheet = read_sheet(path, layer)
    if len(sheet.rows) < 2:
        said = (sheet.separator or " ").join(map(str, sheet.rows[0].cells))
        raise InputError(
            f"{path} holds no table, only one line: '{said[:120]}'. If it was downloaded, download it again."
        )
    return _whole(sheet), list(sheet.notes)


def _whole(sheet: Sheet) -> pd.DataFrame:
    """Return the sheet's table, including any full row that was taken for a comment because it begins with '#'."""
    table = attributes(sheet)
    heading = sheet.rows[-len(table) - 1]
    rows = [row for row in sheet.comments if row.line > heading.line and len(row.cells) == len(table.columns)]
    return attributes(replace(sheet, rows=sorted([*sheet.rows, *rows]))) if rows else table


@lru_cache(maxsize=1)
def _long(path: Path, *_version: int) -> tuple[pd.DataFrame, tuple[str, ...]]:
    """Return the table in a long CSV file, and notes. Raise ValueError if the file is not plain enough.

    The result is cached, since the import dialog asks again after each change of an option. `_version`, the file's time
    and size, serves only as part of the cache's key.
    """
    data, notes = path.read_bytes(), tuple[str, ...]()
    try:
        head = (data[:_HEAD] if data.isascii() else data).decode("utf-8-sig")[:_HEAD]
    except UnicodeDecodeError:
        head, notes = noted_text(data, path)
        data, head = head.encode(), head[:_HEAD]
    cut = head.rindex("\n")
    while head.count('"', 0, cut) % 2:
        cut = head.rindex("\n", 0, cut)
    sheet = parse_sheet(head[:cut], str(path))
    first = _whole(sheet)
    if sheet.separator == " " or ', "' in head or b"\0" in data or may_have_footer(data):
        raise ValueError("not a plain CSV file")
    names, start = list(first.columns), int(first.index[0])
    cells = csv.read_csv(
        pa.py_buffer(data).slice(sum(map(len, islice(io.BytesIO(data), start - 1)))),
        csv.ReadOptions(column_names=names, block_size=1 << 24),
        csv.ParseOptions(delimiter=sheet.separator, newlines_in_values=True, ignore_empty_lines=False),
        csv.ConvertOptions(column_types=dict.fromkeys(names, pa.dictionary(pa.int32(), pa.string()))),
    )
    parts = [column.combine_chunks() for column in cells.columns]
    columns = [(part.indices.to_numpy(), part.dictionary.to_pandas()) for part in parts]
    spans = np.ones(len(cells), np.int64)
    for codes, texts in columns:
        if texts.str.contains("\n", regex=False).any():
            if texts.str.count("\n").max() > 20:
                raise ValueError("perhaps a quotation mark that is never closed")
            spans += texts.str.count("\n").to_numpy()[codes]
    lines, filled, table = start + np.cumsum(spans) - spans, np.zeros(len(cells), bool), {}
    for name, (codes, texts) in zip(names, columns, strict=True):
        texts = texts.str.strip().str.strip("\u200b")
        texts = texts if texts.str.isascii().all() else texts.str.normalize("NFC")
        filled |= (texts != "").to_numpy()[codes]
        table[name] = _typed(sheet, texts).array.take(codes)
    frame = pd.DataFrame(table, lines, copy=False)
    return frame if filled.all() else frame[filled], notes


def _typed(sheet: Sheet, texts: pd.Series) -> pd.Series:
    """Return a column's distinct texts as numbers or text, as `attributes` would read them."""
    given = texts[~texts.str.lower().isin(BLANKS)]
    if given.empty or not is_number(given.iloc[0]):
        return texts.mask(texts == "")
    if sheet.separator == "," and given.str.fullmatch(_PLAIN_NUMBER).all():
        return given.astype("double[pyarrow]").astype(float).reindex(texts.index)
    typed = attributes(replace(sheet, rows=[Row(0, [text]) for text in ["heading", *texts.tolist()]]))["heading"]
    if sheet.separator == "," and typed.dtype == float and any(to_number(text) is None for text in given):
        raise ValueError("decimal commas, which change the meaning of points in other columns")
    return typed

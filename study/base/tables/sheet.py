"""From bytes to rows of cells: encodings, separators and workbooks."""

import codecs
import csv
import io
import re
from collections import Counter
from dataclasses import replace
from pathlib import Path
from unicodedata import normalize

from python_calamine import CalamineError, CalamineWorkbook

from damrisk.core.errors import InputError, NeedsChoice, suggestion
from damrisk.gis.archives import check_archive
from damrisk.gis.encodings import NAMES, guess_encoding
from damrisk.study.base.tables.margins import trimmed
from damrisk.study.base.tables.rows import Cell as Cell
from damrisk.study.base.tables.rows import Row as Row
from damrisk.study.base.tables.rows import Sheet as Sheet

WORKBOOKS = (".xlsx", ".xlsm", ".xls", ".ods")
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_sheet(path: Path, sheet: str | None = None) -> Sheet:
    """Return the table in a text file or workbook. `sheet` names the worksheet, if several have values."""
    check_archive(path)
    try:
        data = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}. Check the name and folder.") from error
    if data[:4] in (b"PK\x03\x04", b"\xd0\xcf\x11\xe0"):
        return trimmed(_workbook(data, str(path), sheet))
    text, notes = noted_text(data, path)
    return trimmed(replace(parse_sheet(text, str(path)), notes=notes))


def noted_text(data: bytes, path: Path) -> tuple[str, tuple[str, ...]]:
    """Return a file's bytes as text, with a note for the user if the encoding had to be guessed."""
    text, guess = _decode(data, str(path))
    note = f"{path.name} is not valid UTF-8 and was read as {guess}. If names look wrong, save it as UTF-8."
    return text, (note,) if guess else ()


def decode(data: bytes, source: str) -> str:
    """Return the text of bytes in UTF-8, UTF-16, GBK or Windows-1252. `source` names them in errors."""
    return _decode(data, source)[0]


def _decode(data: bytes, source: str) -> tuple[str, str]:
    """Return the text, and the name of its encoding if that had to be guessed."""
    marked = next((encoding for mark, encoding in _MARKS if data.startswith(mark)), None)
    if not marked and data[:200].count(0) > 2:
        marked = "utf-16-le" if data[1:200:2].count(0) > data[:200:2].count(0) else "utf-16-be"
    encoding = marked or guess_encoding(data, source, "Save it as UTF-8 ('CSV UTF-8' in Excel), or as .xlsx.")
    guess = "" if marked or encoding == "utf-8" else NAMES[encoding]
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        text, guess = (
            data.decode(encoding, "replace").replace("\ufffd", "?"),
            f"{NAMES.get(encoding, encoding)} with ? for stray bytes",
        )
    if re.search(r"[\x00-\x08]", text) or (marked and guess):
        raise InputError(f"{source} is not text or an Excel workbook. Save it as CSV or .xlsx.")
    return text.replace("\ufeff", "").rstrip("\x1a"), guess


def parse_sheet(text: str, source: str) -> Sheet:
    """Return the table in text separated by tabs, semicolons, commas, bars or spaces. `source` names it in errors."""
    declared = re.match(r'"?sep=([^"\r\n])"?\s*[\r\n]', text)
    separator = declared[1] if declared else max("\t;,| ", key=lambda each: _fit(text[:200_000], each))
    skipped = 1 if declared else 0  # the line that declares the separator
    try:
        rows = _split(text, separator, strict=True)[skipped:]
    except csv.Error:
        try:
            rows = _split(text, separator, strict=False)[skipped:]
        except csv.Error as error:
            raise InputError(f"{source} has a cell too long to be read. Close any open quotation mark.") from error
        if swallowed := [row.line for row in rows if not _is_comment(row) and "\n" in "".join(map(str, row.cells))]:
            raise InputError(f"{source}, line {swallowed[0]}: a quotation mark is never closed. Close it.") from None
    comments = tuple(Row(row.line, [str(cell).strip() for cell in row.cells]) for row in rows if _is_comment(row))
    return replace(_sheet(source, [row for row in rows if not _is_comment(row)], separator), comments=comments)


def _is_comment(row: Row) -> bool:
    first = str(row.cells[0])
    return first.lstrip().startswith(("# ", "#\t", "##", "```")) or first.strip() == "#"


def _split(text: str, separator: str, strict: bool) -> list[Row]:
    lines = (line.strip() + "\n" if separator == " " else line for line in io.StringIO(text, newline=None))
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=separator != "\t", strict=strict)
    rows, line = [], 1
    for cells in reader:
        if cells:
            rows.append(Row(line, list(cells)))
        line = reader.line_num + 1
    return rows


def _fit(text: str, separator: str) -> float:
    """Return a score for a separator, from the share of rows that it cuts to one width.

    Commas and spaces score less, because they also occur inside cells.
    """
    try:
        rows = [row for row in _split(text, separator, strict=False) if not _is_comment(row)]
    except csv.Error:
        return 0.0
    widths = [len(row.cells) for row in rows if "".join(map(str, row.cells)).strip()]
    usual = Counter(width for width in widths if width > 1).most_common(1)
    share = (usual[0][1] + sum(width > 1 for width in widths)) / 2 / len(widths) if usual else 0.0
    return share * {",": 0.7, " ": 0.3}.get(separator, 1.0) + (0.1 if separator == "," else 0.0)


def _workbook(data: bytes, source: str, name: str | None) -> Sheet:
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        sheets = {each: book.get_sheet_by_name(each).to_python(skip_empty_area=False) for each in book.sheet_names}
    except BaseException as error:
        # Some damage makes the library panic, with an exception that cannot be imported and is no Exception.
        if (
            not isinstance(error, CalamineError | ValueError | OverflowError)
            and type(error).__name__ != "PanicException"
        ):
            raise
        raise InputError(f"{source} is not a readable workbook ({error}). Save it as .xlsx or CSV.") from error
    filled = [each for each, rows in sheets.items() if rows] or list(sheets)[:1]
    if not filled:
        raise InputError(f"{source} has no sheet. Save it as .xlsx or CSV.")
    if name is None and len(filled) > 1:
        raise NeedsChoice(f"{source} has {len(filled)} sheets.", "layer", filled)
    if name is not None and name not in sheets:
        raise InputError(f"{source} has no sheet '{name}'. {suggestion(name, sheets)}")
    cells = ([float(c) if type(c) in (int, float) else str(c) for c in row] for row in sheets[name or filled[0]])  # type: ignore[arg-type]
    return _sheet(source, [Row(line, list(row)) for line, row in enumerate(cells, 1)], "")


def _sheet(source: str, rows: list[Row], separator: str) -> Sheet:
    kept = []
    for line, raw in rows:
        cells = [normalize("NFC", cell).strip().strip("\u200b") if isinstance(cell, str) else cell for cell in raw]
        while cells and cells[-1] == "":
            cells.pop()
        if cells:
            kept.append(Row(line, cells))
    if not kept:
        raise InputError(f"{source} is empty. It needs a row of headings and rows of values.")
    return Sheet(source, kept, separator)

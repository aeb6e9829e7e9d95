"""Series in CSV, Excel and USGS RDB files: a column for each site, or a column that names the site."""

import re
from itertools import pairwise
from pathlib import Path
from unicodedata import normalize

import numpy as np
import pandas as pd

from damrisk.core.arrays import Floats
from damrisk.core.errors import InputError, NeedsChoice, listing
from damrisk.study.base.tables.cells import BLANKS, decimal_mark, to_number
from damrisk.study.base.tables.frame import distinct, read_frame, text, to_times, without_spacers
from damrisk.study.base.tables.sheet import WORKBOOKS, Row, Sheet, decode, parse_sheet, read_sheet
from damrisk.study.importing.records.readings import Readings, RecordOptions, columns_to_read, kinds_named, unit_size

_TIME = (
    r"((step|period|interval|start|end|obs\w*|local|valid) ?)?(date ?time|date|time ?stamp|time|datum|fecha|日期|时间)"
    r"( ?(start|end|ending|utc|gmt|local|[ecmp]st|[ymdhs ]+))*|((step|period|interval|hour) )?(start|end|ending)"
)
_DATE = r"\d{4}[-/.]\d\d?[-/.]\d|\d\d?[-/. ]?(\d\d?[-/.]|[A-Za-z]{3,9}[-/. ]?)\d{4}"
_PARTS = "year", "month", "day", "hour", "minute"
_SITE = r"((rain )?(gau?ge|station|site|basin|location)( ?(id|no|name|number|code))?|id|name|站名|站号)"
_ASIDE = r"(.* )?(flags?|cd|qc|quality|attributes|remarks?|comments?|notes?)"
_PLACE = r"lat(itude)?|lon(g|gitude)?|x|y|" + _SITE
_USGS_UNITS = {"00060": "cfs", "30208": "m3/s", "00045": "in", "00035": "mph"}
_USGS_UNITS |= dict.fromkeys(("00062", "00065", "62614", "62615"), "ft")


def _words(heading: object) -> str:
    return re.sub(r"[\W_]+", " ", str(heading).lower()).strip()


def _headed(frame: pd.DataFrame, pattern: str) -> list[str]:
    return [name for name in frame.columns if re.fullmatch(pattern, _words(name))]


def heading_row(sheet: Sheet) -> Row:
    """Return the row of headings: the first that names a time, or else the one just above the first date."""
    rows = [row for row in sheet.rows[:200] if len(row.cells) > 1]
    dated = [any(re.match(_DATE, str(cell)) for cell in row.cells) for row in rows]
    for row, has_date in zip(rows, dated, strict=True):
        if not has_date and any(re.fullmatch(_TIME + "|day", _words(cell)) for cell in row.cells):
            return row
    for row, below in pairwise(rows):
        if re.match(_DATE, str(below.cells[0])) and not re.search(r"\d", str(row.cells[0])):
            return row
    raise InputError(f"{sheet.source} has no column of dates with values beside it. Head one 'date' or 'time'.")


def record_headings(path: Path) -> str:
    """Return the headings, joined by spaces, of a table that looks like a record, or else ''.

    Only the start of a text file is read, and a large workbook is not read at all.
    """
    try:
        if path.suffix.lower() in WORKBOOKS:
            sheet = read_sheet(path) if path.stat().st_size < 300_000 else None
        else:
            with path.open("rb") as file:
                sheet = parse_sheet(decode(file.read(20_000), str(path)), str(path))
        headings = heading_row(sheet).cells if sheet else []
    except (InputError, OSError):
        return ""
    return "" if any(re.fullmatch("lat(itude)?|y", _words(each)) for each in headings) else " ".join(map(str, headings))


def read_table(path: Path, kind: str, options: RecordOptions) -> Readings:
    """Return the series in a CSV, Excel or USGS RDB file, each named by its column or by its site."""
    sheet, frame = read_frame(path, options.layer, heading_row)
    frame = without_spacers(frame)
    if frame.columns.has_duplicates or "" in frame.columns[1:]:
        name = next(iter(frame.columns[frame.columns.duplicated()]), "")
        fault = f"two columns are headed '{name}'" if name else "a column has no heading"
        raise InputError(f"{path}, line {heading_row(sheet).line}: {fault}. Give each a heading of its own.")
    parts = [name for part in _PARTS for name in _headed(frame, part)]
    timing = _headed(frame, _TIME) or (parts if len(parts) > 2 else [frame.columns[0]])
    is_usgs, under = {"agency_cd", "site_no"} <= set(frame.columns), {}
    if is_usgs:  # each site repeats the headings, and a row of field widths
        frame = frame[~frame["agency_cd"].str.fullmatch(r"\d+s|#.*")]
    elif len(frame) and not re.search(r"\d", "".join(frame[timing].iloc[0])):
        first = frame.iloc[0].str.strip("()[]")
        if any(cell == "-" or unit_size(kind, cell) for cell in first):
            under, frame = first.to_dict(), frame.iloc[1:]
    if not len(frame):
        raise InputError(f"{path} has headings but no rows. Add the values under them.")
    stamp, timing, stamps = _stamp_texts(path, frame, timing, parts)
    times, notes = to_times(sheet, stamp, options.date_order), list(sheet.notes)
    if stamp.str.contains(r":\d\d(?:\.\d+)? ?(?:Z|UTC|[-+]\d\d:?\d*)$").any():
        notes.append("The times name their zone, and are now in UTC.")
    for zone in (name for name in _headed(frame, "tz cd") if frame[name].nunique() > 1):
        raise InputError(f"{path}: its clock changes among {listing(frame[zone].unique())}. Give times in one zone.")

    site, unit_column = next(iter(_headed(frame, _SITE)), None), next(iter(_headed(frame, "units?")), None)
    if site and not is_usgs and frame[site].str.fullmatch(r"-?\d+[.,]\d+|0|").all():
        site = None  # a lone series headed 'gauge' or 'basin'
    aside = [*timing, *parts, site, unit_column, *_headed(frame, _ASIDE), *(_headed(frame, _PLACE) if site else ())]
    offered = [name for name in frame.columns if name not in aside]
    split = {name: _name_and_unit(name, kind, is_usgs) for name in offered}
    units = {name: unit or under.get(name, "") for name, (_, unit) in split.items()}
    if unit_column and frame[unit_column].nunique() > 1:
        raise InputError(f"{path} has values in {listing(frame[unit_column].unique())}. Keep the rows of one unit.")
    units = {name: unit or (frame[unit_column].iloc[0] if unit_column else "") for name, unit in units.items()}
    alike = len({(bool(units[name]), *kinds_named(name)) for name in offered}) == 1
    clear = alike and kinds_named(offered[0]) <= {kind} and not (site and len(offered) > 1)
    columns = columns_to_read(path, offered, options.column, clear, several=not site)
    if unread := [name for name in frame.columns if name not in (*columns, *timing, *parts, site, unit_column)]:
        notes.append(f"Columns not read: {listing(unread)}.")
    if is_usgs and "_00065" in columns[0]:
        notes.append("These are gauge heights above the gauge's own datum, not elevations.")
    values = _numbers(sheet, frame[columns], kind, options, is_usgs, notes)

    timed = stamp.str.contains(":").any()
    unclear = stamps == "end" and not timed  # a step may end as that day begins, or as it ends
    found = Readings({}, {}, "" if unclear else stamps, not timed and not unclear, notes=notes)
    if site:
        for line in frame.index[frame[site] == ""][:1]:
            raise InputError(f"{path}, line {line}: {site} is blank. Name the site, or remove the row.")
        codes, sites = distinct(frame[site])
        spellings: dict[str, str] = {}
        for line, name in sites:
            if (other := spellings.setdefault(normalize("NFKC", name).casefold().rstrip("."), name)) != name:
                raise InputError(f"{path}, line {line}: '{name}' looks like '{other}'. Spell each site one way.")
        groups = [(name, columns[0], codes == k) for k, (_, name) in enumerate(sites)]
    else:
        stems, every = [split[name][0] for name in columns], np.ones(len(frame), bool)
        names = stems if len(set(stems)) == len(stems) else columns
        groups = [(name, column, every) for name, column in zip(names, columns, strict=True)]
    for name, column, rows in groups:
        _refuse_repeats(path, own := times[rows], frame.index[rows], f" for {name}" if site else "")
        found.series[name], found.units[name] = pd.Series(values[column][rows], own), units[column]
    return found


def _stamp_texts(
    path: Path, frame: pd.DataFrame, timing: list[str], parts: list[str]
) -> tuple[pd.Series, list[str], str]:
    """Return each row's date and time as one text, the columns of times, and which end of a step they name, if any."""
    clocks = [name for name in timing if frame[name].str.fullmatch(r"\d\d?(:\d\d){1,2}( ?[APap][Mm])?|\d{1,4}").all()]
    dates = [name for name in timing if name not in clocks and name not in parts]
    by_part = {_words(name): frame[name].str.zfill(2) for name in parts}
    if dates:
        stamp = frame[dates[0]]
    elif {"year", "month", "day"} <= by_part.keys():
        stamp = by_part["year"] + "-" + by_part["month"] + "-" + by_part["day"]
    elif "day" in by_part:
        stamp = by_part["day"]
    else:
        raise InputError(f"{path}: {timing[0]} holds no dates. Write them as 2024-03-01 14:00.")
    clocks = [name for name in clocks if name not in parts]
    if not stamp.str.contains(":").any():
        if clocks:
            clock = frame[clocks[0]]
            coded = clock.str.len().max() > 2 and not clock.str.contains(":").any()
            clock = clock.str.zfill(4).str.replace(r"(\d\d)(\d\d)", r"\1:\2", regex=True) if coded else clock
            stamp = stamp + " " + clock.where(clock.str.contains(":"), clock + ":00")
        elif "hour" in by_part:
            hour = by_part["hour"]
            stamp = stamp + " " + hour.where(hour.str.contains(":"), hour + ":" + by_part.get("minute", "00"))
    said = _words(" ".join([*dates[:1], *clocks[:1]]))
    return stamp, timing, next((end for end in ("start", "end") if end in said), "")


def _name_and_unit(heading: str, kind: str, is_usgs: bool) -> tuple[str, str]:
    """Return a heading's name and the text of its unit, which is '' if it states none."""
    if is_usgs:
        return heading, next((unit for code, unit in _USGS_UNITS.items() if code in heading.split("_")[:2]), "")
    if (match := re.fullmatch(r"(.*?)[\s_]*[(\[（](.+)[)\]）]", heading, re.DOTALL)) and unit_size(kind, match[2]):  # noqa: RUF001
        return match[1] or heading, match[2]
    for gap in re.finditer(r"^|[\s_,/]+", heading):
        unit = re.sub(r"[\s_]+(per[\s_]+)?", "/", heading[gap.end() :].removeprefix("in "))
        # 'Site M' is not in metres of rain, nor 'mm_2' in halves of a millimetre.
        doubtful = kind in ("rain-record", "evaporation-record") and re.search(r"\d|^m\b", unit.lower())
        if not doubtful and unit_size(kind, unit):
            return heading[: gap.start()] or heading, unit
    return heading, ""


def _numbers(
    sheet: Sheet, frame: pd.DataFrame, kind: str, options: RecordOptions, is_usgs: bool, notes: list[str]
) -> dict[str, Floats]:
    """Return each column as numbers, NaN where missing.

    In a USGS file, any word in place of a value gives the reason why there is none, and so counts as missing.
    """
    columns = {name: distinct(frame[name]) for name in frame.columns}
    cells = {cell: line for _, texts in reversed(columns.values()) for line, cell in texts}
    mark = "." if is_usgs else decimal_mark(sheet, ((line, cell) for cell, line in cells.items()))
    numbers = {cell: None if "%" in cell else to_number(text(cell), mark) for cell in cells}
    words = [cell for cell, number in numbers.items() if number is None and cell.lower() not in BLANKS]
    traces = [word for word in words if kind == "rain-record" and word.lower() in ("t", "tr", "trace")]
    if traces and not options.trace:
        question = f"{sheet.source}, line {cells[traces[0]]}: '{traces[0]}', a trace of rain, could count as zero."
        raise NeedsChoice(question, "trace", ["zero", "missing"])
    if unknown := [word for word in words if word not in traces and word.lower() not in options.codes and not is_usgs]:
        question = f"{sheet.source}, line {cells[unknown[0]]}: '{unknown[0]}' is not a number. Correct it, unless it"
        raise NeedsChoice(f"{question} means a missing value.", "missing", [",".join([*options.codes, *unknown[:8]])])
    numbers |= dict.fromkeys(traces, 0.0 if options.trace == "zero" else None)
    for word in words:
        count = int((frame == word).to_numpy().sum())
        notes.append(f"'{word}' is taken as {'missing' if numbers[word] is None else 'zero'} ({count:,} values).")
    return {
        name: np.array([numbers[cell] for _, cell in texts], np.float64)[codes]
        for name, (codes, texts) in columns.items()
    }


def _refuse_repeats(path: Path, times: pd.DatetimeIndex, lines: pd.Index, whose: str) -> None:
    if times.has_duplicates:
        stamp = times[times.duplicated()][0]
        raise InputError(
            f"{path}, lines {listing(lines[times == stamp])}: {stamp} is repeated{whose}. "
            "Keep one row for each time. If clocks went back, give the times in standard time."
        )

"""Files of floods with their dates."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from damrisk.core.errors import InputError, listing
from damrisk.core.units import FLOW, System
from damrisk.study.base.tables import Column, Sheet, read_sheet, select
from damrisk.study.hydrology.flood_frequency.peaks import is_usgs, read_peaks

_COLUMNS = (
    Column("date", None, "peak date, date time, time, 日期, 时间"),
    Column("peak", FLOW, "peak flow, peak discharge, annual peak, flow, discharge, inflow, q, 洪峰流量, 流量"),
)


def read_dated_peaks(path: Path, system: System | None = None) -> tuple[pd.DataFrame, list[str]]:
    """A row a flood, in order, with `date` and `flow_m3s`; and warnings. A year may have any number of floods."""
    sheet = read_sheet(path)
    usgs = is_usgs(sheet)
    floods, warnings = _usgs(path, sheet) if usgs else _plain(sheet, system)
    if floods.empty:
        raise InputError(f"{sheet.source} lists no flood with both a date and a peak. Add them.")
    return floods.sort_values("date", kind="stable", ignore_index=True), warnings


def _plain(sheet: Sheet, system: System | None) -> tuple[pd.DataFrame, list[str]]:
    found = select(sheet, _COLUMNS)
    floods = pd.DataFrame(
        {"date": found.moments("date"), "flow_m3s": found.numbers("peak", system, blanks=True)},
        [row.line for row in found.rows],
    )
    for line in floods.index[floods["flow_m3s"] < 0][:1]:
        raise InputError(f"{sheet.source}, line {line}: peak is negative. Correct it, or leave it blank if unknown.")
    blank = floods.index[floods["flow_m3s"].isna()]
    return floods.dropna(), [
        *sheet.notes,
        *([f"Lines with no peak are left out: {listing(blank)}."] * bool(len(blank))),
    ]


def _usgs(path: Path, sheet: Sheet) -> tuple[pd.DataFrame, list[str]]:
    """The peaks that a flood-frequency fit takes as gauged and exact, where their day is known."""
    record, _, warnings = read_peaks(path)
    gauged = record.exact & (record.threshold == 0)
    flows = dict(zip(record.years[gauged].tolist(), record.flows[gauged], strict=True))
    rows = [row for row in sheet.rows if not re.fullmatch(r"\d+[sdn]|#.*", str(row.cells[0]))]
    texts = select(Sheet(sheet.source, rows, sheet.separator), (Column("peak_dt"),)).text("peak_dt")
    dates = pd.to_datetime([text[:10] for text in texts], format="%Y-%m-%d", errors="coerce").dropna()
    dated = {year: date for date in dates if (year := date.year + (date.month >= 10)) in flows}
    others = np.setdiff1d(record.years[np.isfinite(record.flows)], list(dated))
    warnings = [each for each in warnings if each.startswith(("Code", "No discharge")) or each in sheet.notes]
    if len(others):
        warnings.append(f"For seasons, peaks that are historic, inexact or undated are LEFT OUT: {listing(others)}.")
    return pd.DataFrame({"date": list(dated.values()), "flow_m3s": [flows[year] for year in dated]}), warnings

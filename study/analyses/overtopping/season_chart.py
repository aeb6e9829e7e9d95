"""Floods by day of the year, to help choose seasons."""

import calendar

import numpy as np
import pandas as pd

from damrisk.study.analyses.overtopping.options import ShowSeasons
from damrisk.study.analyses.overtopping.season_record import annual_maxima, days_of, floods_of, seasons_of
from damrisk.study.base.results import Axis, Chart, Marks, Result
from damrisk.study.base.running import Run
from damrisk.study.framework.operation import Outcome
from damrisk.study.model.analyses.overtopping import Season
from damrisk.study.model.snapshot import Snapshot
from damrisk.study.rain.frequency.curves import joined

_DAY = Axis("Day of the year (1 April is 91, 1 July 182, 1 October 274)")
_PERCENTILES = {"p10_m3s": 0.1, "median_m3s": 0.5, "p90_m3s": 0.9, "p99_m3s": 0.99}
_REACH = 7
"""The number of days on each side of a day whose flows count in its percentiles."""


def show(snapshot: Snapshot, options: ShowSeasons, run: Run) -> Outcome:
    """Return charts of the floods by day of the year and by month, with a frame round each season."""
    floods, seasons = floods_of(snapshot, options), seasons_of(snapshot, options)
    report = joined(annual_maxima(floods, seasons, options.first_month), floods.notes)
    maxima = report["annual_maxima"]
    months = np.bincount(maxima["date"].dt.month, minlength=13)[1:]
    tables = {"months": pd.DataFrame({"month": calendar.month_abbr[1:], "annual_maxima": months})}
    marks = [Marks("points", "annual_maxima", "day", "flow_m3s", label="Annual maximum")]
    if floods.series:
        tables["percentiles"] = _percentiles(floods.flows.dropna())
        band = {"interval": ("p10_m3s", "p90_m3s"), "band": "10th to 90th percentile"}
        marks.append(Marks("line", "percentiles", "day", "p99_m3s", label="99th percentile"))
        marks.append(Marks("line", "percentiles", "day", "median_m3s", label="Median", **band))  # type: ignore[arg-type]
        flows = np.append(tables["percentiles"][["median_m3s", "p99_m3s"]], maxima["flow_m3s"])
    else:
        others = floods.flows[~floods.flows.index.isin(maxima["date"])].reset_index()
        tables["other_peaks"] = others.assign(day=days_of(pd.DatetimeIndex(others["date"])))
        marks.append(Marks("points", "other_peaks", "day", "flow_m3s", label="Other peak"))
        flows = floods.flows.to_numpy()
    if seasons:
        tables["bounds"] = _bounds(seasons, flows[flows > 0].min(), np.nanmax(flows) * 1.2)
        marks += [Marks("line", "bounds", "day", "flow_m3s", "season", {"part": part}) for part in "12"]
    by_month = Marks("columns", "months", "month", "annual_maxima")
    charts = (
        Chart("year", "Floods through the year", _DAY, Axis("Flow", "log"), tuple(marks)),
        Chart("months", "Annual maxima by month", Axis("Month"), Axis("Annual maxima"), (by_month,)),
    )
    finding = f"Annual maxima are of the {floods.label.lower()}."
    if floods.series:
        finding += f" Percentiles are of the record's own steps, within {_REACH} days of each day."
    return snapshot, joined(report, Result(tables, (finding,), charts=charts))


def _percentiles(flows: pd.Series) -> pd.DataFrame:
    """Return the percentiles of the flows, in m³/s, near each of the 365 days of the year."""
    days, values = days_of(pd.DatetimeIndex(flows.index)), flows.to_numpy()
    by_day, rows = [values[days == day] for day in range(1, 366)], []
    for k in range(365):
        near = np.concatenate([by_day[(k + shift) % 365] for shift in range(-_REACH, _REACH + 1)])
        rows.append((k + 1, *np.quantile(near if len(near) else [np.nan], list(_PERCENTILES.values()))))
    return pd.DataFrame(rows, columns=["day", *_PERCENTILES])


def _bounds(seasons: dict[str, Season], low: float, high: float) -> pd.DataFrame:
    """Return the corners of a frame round each season, from the flow `low` to `high` in m³/s.

    A season that runs over the new year has two parts.
    """
    rows = []
    for name, season in seasons.items():
        first, last = season.days[0], season.days[-1]
        rise, fall = [(first, low), (first, high)], [(last, high), (last, low)]
        parts = [rise + fall] if first <= last else [[*rise, (365, high)], [(1, high), *fall]]
        label = f"{name}, {season.start} to {season.end}"
        rows += [(label, part, *corner) for part, corners in enumerate(parts, 1) for corner in corners]
    return pd.DataFrame(rows, columns=["season", "part", "day", "flow_m3s"])

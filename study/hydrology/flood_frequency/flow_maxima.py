"""Each year's largest mean flow over a duration."""

import numpy as np
import pandas as pd

from damrisk.core.errors import InputError, suggestion
from damrisk.study.model.record import Series

Season = tuple[tuple[int, int], tuple[int, int]]
"""A season's first and last day, each as (month, day). It may run over the new year."""


def series_name(series: Series, record: str | None, chosen: str, dam: str | None) -> str:
    """Return the name of the series to use: that `chosen` or, with no choice, the record's only one or the dam's."""
    name = chosen or (series.names[0] if len(series.names) == 1 else dam or "")
    if name not in series.names:
        raise InputError(f"series: say which series of '{record}' to use. {suggestion(name, series.names)}")
    return name


def flow_maxima(
    series: Series, name: str, hours: float | None, first_month: int = 10, season: Season | None = None
) -> pd.DataFrame:
    """Return each year's largest mean flow over `hours` in the series `name`. With no `hours`, it is over one step.

    A row holds the `year`, the `start` and mean `flow_m3s` of its largest flood, and the `share_missing` of its steps.
    Years begin in `first_month`, from 1 to 12, unless a `season` is given. A year or season is named for the calendar
    year in which it ends, and a flood belongs where its middle step does. A mean over a gap is not taken.
    """
    steps = series.steps_in(hours) if hours else 1
    step = pd.Timedelta(seconds=round(series.step_hours * 3600))
    spare = pd.Timedelta(days=367) // step + 1  # so that the unrecorded part of a year counts as missing
    values = np.pad(series.values[:, series.names.index(name)], spare, constant_values=np.nan)
    times = pd.date_range(series.start - spare * step, periods=len(values), freq=step, unit="s")
    day = times.month.to_numpy() * 100 + times.day.to_numpy()
    first, last = (100 * m + d for m, d in season or ((first_month, 1), ((first_month - 2) % 12 + 1, 31)))
    counts = (day >= first) & (day <= last) if first <= last else (day >= first) | (day <= last)
    year = times.year.to_numpy() + ((first > last) & (day >= first))
    means = pd.Series(values).rolling(steps, center=True).mean().to_numpy().round(9)
    rows = []
    for each in np.unique(year[spare:-spare][counts[spare:-spare]]):
        own = np.flatnonzero(counts & (year == each))
        best = own[np.nan_to_num(means[own], nan=-np.inf).argmax()]
        start = times[best] - steps // 2 * step if np.isfinite(means[best]) else pd.NaT
        rows.append((each, start, means[best], np.isnan(values[own]).mean()))
    return pd.DataFrame(rows, columns=["year", "start", "flow_m3s", "share_missing"])

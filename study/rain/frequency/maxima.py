"""The annual maximum depths of one storm type in a rain record."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from damrisk.core.arrays import Flags, Floats, Ints
from damrisk.core.errors import InputError
from damrisk.study.model.record import Series
from damrisk.study.rain.frequency.options import Regional


class Maxima(NamedTuple):
    """The annual maxima of each series of a rain record.

    `years` (years) are named for the calendar year in which they begin. `stormy` (years) is false for a year with no
    listed storm. The rest are (series, years): the `depth` in mm, its `month` from 1 to 12, and the share of the steps
    that is `missing`. `depth` is NaN where too much is missing, and in years that are not stormy.
    """

    years: Ints
    stormy: Flags
    depth: Floats
    month: Ints
    missing: Floats


def annual_maxima(series: Series, duration: float, options: Regional) -> Maxima:
    """Return each year's largest total over `duration` hours, in the months and on the dates that `options` allow.

    The readings are not corrected for their fixed steps. A total belongs to the season and year of its middle step. The
    year begins with the month that follows the longest gap in the season.
    """
    steps = series.steps_in(duration)
    months, step = _months(options.months), pd.Timedelta(seconds=round(series.step_hours * 3600))
    first = min(months, key=lambda month: (-min((month - other - 1) % 12 for other in months), month))
    spare = pd.Timedelta(days=367) // step + 1  # so that the unrecorded part of a year counts as missing
    values = np.pad(series.values, ((spare, spare), (0, 0)), constant_values=np.nan)
    times = pd.date_range(series.start - spare * step + step / 2, periods=len(values), freq=step)
    month = times.month.to_numpy()
    year, season = times.year.to_numpy() - (month < first), np.isin(month, months)
    counts = season & ~_near(times, options.other_dates, options.window)
    if options.storm_dates.strip():
        counts &= _near(times, options.storm_dates, options.window)
    if not counts[spare:-spare].any():
        raise InputError(f"No part of '{options.record}' is in those months and on those dates. Change them.")
    totals = pd.DataFrame(np.nan_to_num(values)).rolling(steps, center=True, min_periods=1).sum().to_numpy().round(9)
    years = np.unique(year[spare:-spare][season[spare:-spare]])
    shape = values.shape[1], len(years)
    found = Maxima(years, np.zeros(len(years), bool), np.full(shape, np.nan), np.zeros(shape, int), np.ones(shape))
    for k, each in enumerate(years):
        rows = np.flatnonzero(counts & (year == each))
        found.stormy[k] = bool(len(rows))
        found.missing[:, k] = np.isnan(values[rows if len(rows) else season & (year == each)]).mean(axis=0)
        if len(rows):
            found.depth[:, k], found.month[:, k] = totals[rows].max(axis=0), month[rows[totals[rows].argmax(axis=0)]]
    found.depth[found.missing > options.most_missing] = np.nan
    return found


def _months(text: str) -> list[int]:
    """Parse months such as '11-4' or '5, 6, 9' into sorted numbers from 1 to 12. Blank text gives all twelve."""
    months = set[int]()
    for part in re.split(r"[,;\s]+", re.sub(r"\s*[-–]\s*", "-", text.strip() or "1-12")):
        if not (match := re.fullmatch(r"(0?[1-9]|1[0-2])(?:-(0?[1-9]|1[0-2]))?", part)):
            raise InputError(f"months: '{part}' is no month. Write numbers from 1 to 12, such as '11-4' or '5, 6, 9'.")
        first, last = int(match[1]), int(match[2] or match[1])
        months |= {(first - 1 + k) % 12 + 1 for k in range((last - first) % 12 + 1)}
    return sorted(months)


def _near(times: pd.DatetimeIndex, dates: str, hours: float) -> Flags:
    """Return whether each of `times` is within `hours` of noon on any of the listed `dates`."""
    near, reach = np.zeros(len(times), bool), pd.Timedelta(hours=hours)
    for text in re.findall(r"[^,;\s]+", dates):
        if pd.isna(day := pd.to_datetime(text, format="%Y-%m-%d", errors="coerce")):
            raise InputError(f"'{text}' is no date. Write year, month and day, such as 2004-09-17.")
        noon = day + pd.Timedelta(hours=12)
        near[times.searchsorted(noon - reach) : times.searchsorted(noon + reach, "right")] = True
    return near

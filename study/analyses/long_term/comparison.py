"""Statistics of daily rain, by which the generated rain is compared with the record."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from damrisk.core.arrays import Floats, Ints
from damrisk.core.rain_generator import MONTH_DAYS, spells
from damrisk.study.base.results import ALL

_SEASONS = "Dec-Feb", "Mar-May", "Jun-Aug", "Sep-Nov"
MOST_MISSING = 0.1
"""The largest share of a year that may be missing if the year is to give an annual maximum."""


class Days(NamedTuple):
    """A series of daily rain, recorded or generated.

    `depth` (days, basins) and the `mean` (days) over the watersheds are in mm, and NaN where missing. Each day has a
    `month`, counted from 0, and a `year`.
    """

    depth: Floats
    mean: Floats
    month: Ints
    year: Ints


def ranked(values: Floats, column: str) -> pd.DataFrame:
    """Return annual maxima in `column`, smallest first, with Weibull's plotting positions in `aep`."""
    return pd.DataFrame({"aep": np.arange(len(values), 0, -1) / (len(values) + 1), column: np.sort(values)})


def monthly_means(days: Days, basins: list[str]) -> pd.DataFrame:
    """Return the mean depth of rain in each calendar month, in mm, over the watersheds and on each basin."""
    known = np.isfinite(days.mean)
    months = [known & (days.month == month) for month in range(12)]
    daily = np.array([[days.mean[each].mean(), *days.depth[each].mean(axis=0, dtype=float)] for each in months])
    columns = {"basin": np.repeat([ALL, *basins], 12), "month": np.tile(np.arange(1, 13), len(basins) + 1)}
    return pd.DataFrame(columns | {"depth_mm": (daily.T * MONTH_DAYS).ravel()})


def spell_lengths(days: Days, wet_day: float) -> pd.DataFrame:
    """Return the number and lengths, in days, of wet and dry spells by the season in which they begin.

    A day is wet if its mean depth reaches `wet_day`, in mm. A spell that touches a gap or an end of the series has no
    known length, and is left out.
    """
    known, wet = np.isfinite(days.mean), days.mean >= wet_day
    first, length = spells(wet, known)
    padded = np.pad(known, 1)
    whole = known[first] & padded[first] & padded[first + length + 1]
    season = (days.month[first] + 1) % 12 // 3
    rows = []
    for spell, kind in ("wet", wet[first]), ("dry", ~wet[first]):
        for number, name in enumerate((*_SEASONS, ALL)):
            found = pd.Series(length[whole & kind & ((season == number) | (name == ALL))])
            rows.append((spell, name, len(found), found.mean(), found.std(), found.max()))
    return pd.DataFrame(rows, columns=["spell", "season", "spells", "mean_days", "deviation_days", "longest_days"])


def correlations(days: Days, basins: list[str]) -> pd.DataFrame:
    """Return Pearson's correlation of the daily depths of each pair of basins."""
    with np.errstate(invalid="ignore", divide="ignore"):
        matrix = np.atleast_2d(np.corrcoef(days.depth[np.isfinite(days.mean)], rowvar=False))
    a, b = np.triu_indices(len(basins), 1)
    return pd.DataFrame({"first": np.array(basins)[a], "second": np.array(basins)[b], "correlation": matrix[a, b]})


def rain_maxima(days: Days) -> pd.DataFrame:
    """Return the ranked largest 1-day and 3-day depths over the watersheds, in mm, of each calendar year."""
    mean = pd.Series(days.mean)
    whole = mean.groupby(days.year).count() >= 365 * (1 - MOST_MISSING)
    frames = [
        ranked(mean.rolling(count).sum().groupby(days.year).max()[whole].to_numpy(), "depth_mm").assign(duration=name)
        for name, count in (("1 day", 1), ("3 days", 3))
    ]
    return pd.concat(frames, ignore_index=True)

"""The generated rain beside the record's, as tables."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from damrisk.core.arrays import Floats, Ints
from damrisk.core.rain_generator import MONTH_DAYS, spells
from damrisk.study.base.results import ALL

_SEASONS = "Dec-Feb", "Mar-May", "Jun-Aug", "Sep-Nov"
MOST_MISSING = 0.1
"""A year with more gives no annual maximum."""


class Days(NamedTuple):
    """`depth` is (days, basins) and `mean` that of the watersheds, NaN where missing."""

    depth: Floats
    mean: Floats
    month: Ints
    year: Ints


def ranked(values: Floats, column: str) -> pd.DataFrame:
    """Annual maxima, commonest first, at Weibull's plotting positions."""
    return pd.DataFrame({"aep": np.arange(len(values), 0, -1) / (len(values) + 1), column: np.sort(values)})


def monthly_means(days: Days, basins: list[str]) -> pd.DataFrame:
    known = np.isfinite(days.mean)
    months = [known & (days.month == month) for month in range(12)]
    daily = np.array([[days.mean[each].mean(), *days.depth[each].mean(axis=0, dtype=float)] for each in months])
    columns = {"basin": np.repeat([ALL, *basins], 12), "month": np.tile(np.arange(1, 13), len(basins) + 1)}
    return pd.DataFrame(columns | {"depth_mm": (daily.T * MONTH_DAYS).ravel()})


def spell_lengths(days: Days, wet_day: float) -> pd.DataFrame:
    """By the season in which a spell begins. One that touches a gap or an end has no known length."""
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
    """Pearson's, of the daily depths of each pair of basins."""
    with np.errstate(invalid="ignore", divide="ignore"):
        matrix = np.atleast_2d(np.corrcoef(days.depth[np.isfinite(days.mean)], rowvar=False))
    a, b = np.triu_indices(len(basins), 1)
    return pd.DataFrame({"first": np.array(basins)[a], "second": np.array(basins)[b], "correlation": matrix[a, b]})


def rain_maxima(days: Days) -> pd.DataFrame:
    """The watersheds' largest depth in each calendar year."""
    mean = pd.Series(days.mean)
    whole = mean.groupby(days.year).count() >= 365 * (1 - MOST_MISSING)
    frames = [
        ranked(mean.rolling(count).sum().groupby(days.year).max()[whole].to_numpy(), "depth_mm").assign(duration=name)
        for name, count in (("1 day", 1), ("3 days", 3))
    ]
    return pd.concat(frames, ignore_index=True)

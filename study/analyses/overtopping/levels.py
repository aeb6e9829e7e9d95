"""A season's limit levels, and the guide curve that a level for each season makes."""

from collections.abc import Mapping

import numpy as np

from damrisk.core.arrays import Floats
from damrisk.study.model.analyses.overtopping import Season, SeasonalDam
from damrisk.study.model.dam import Dam

SAME_LEVEL = 1e-6
"""The distance, in m, within which two levels are taken to be one level that was entered in different units."""
MOST_LEVELS = 200


def present_level(season: Season, dam: Dam) -> float:
    """Return the season's limit level now in force, in m, or NaN if neither the season nor the dam states one.

    A season with no limit level of its own takes the dam's highest guide or normal level during it.
    """
    if season.limit_level is not None:
        return season.limit_level
    return float(dam.usual_level(np.array(season.days) - 1.0).max())


def level_range(season: Season, dam: Dam) -> tuple[float, float]:
    """Return the lowest and highest limit level to try, in m.

    An end that is left blank is that of the season's typed table of rates, or else the present level.
    """
    ends = season.rates.values[[0, -1], 0] if season.rates else [present_level(season, dam)] * 2
    low, high = season.lowest_level, season.highest_level
    return float(ends[0] if low is None else low), float(ends[1] if high is None else high)


def candidates(season: Season, dam: Dam) -> Floats:
    """Return the limit levels to try, in m and in rising order.

    They include the present level and, unless the rates are typed in, both ends of the range.
    """
    present, (low, high) = present_level(season, dam), level_range(season, dam)
    if season.typed:
        levels = season.rates.values[:, 0] if season.rates else np.empty(0)
        levels = levels[(levels > low - SAME_LEVEL) & (levels < high + SAME_LEVEL)]
    else:
        levels = np.append(np.arange(low, high - SAME_LEVEL, season.level_step).round(9), high)
    return np.sort(np.append(levels[np.abs(levels - present) > SAME_LEVEL], present))


def daily_levels(site: SeasonalDam, dam: Dam, limits: Mapping[str, float]) -> Floats:
    """Return the level (365), in m, on each day of the year, given the limit level of each season in `limits`.

    Outside the seasons it is the dam's own guide or normal level, or NaN if it has none.
    """
    daily = dam.usual_level(np.arange(365.0))
    for name, season in site.seasons.items():
        daily[np.array(season.days) - 1] = limits[name]
    return daily


def guide_curve(daily: Floats) -> Floats:
    """Return rows of day, from 1, and level in m at the corners of a guide curve for the `daily` (365) limits.

    Each change of level is made during a day of the higher limit, so that no day's limit is ever passed.
    """
    level = np.fmin(daily, np.roll(daily, 1))
    straight = np.abs(np.roll(level, 1) + np.roll(level, -1) - 2 * level) < 1e-9
    straight[[0, -1]] = False
    return np.asarray(np.column_stack([np.arange(1.0, 366), level])[~straight & np.isfinite(level)])

"""A season's limit levels, and the guide curve that a level for each season makes."""

from collections.abc import Mapping

import numpy as np

from damrisk.core.arrays import Floats
from damrisk.study.model.analyses.overtopping import Season, SeasonalDam
from damrisk.study.model.dam import Dam

SAME_LEVEL = 1e-6
"""Levels closer than this, in m, are one level in two units."""
MOST_LEVELS = 200


def present_level(season: Season, dam: Dam) -> float:
    """NaN if neither the season nor the dam states one."""
    if season.limit_level is not None:
        return season.limit_level
    return float(dam.usual_level(np.array(season.days) - 1.0).max())


def level_range(season: Season, dam: Dam) -> tuple[float, float]:
    ends = season.rates.values[[0, -1], 0] if season.rates else [present_level(season, dam)] * 2
    low, high = season.lowest_level, season.highest_level
    return float(ends[0] if low is None else low), float(ends[1] if high is None else high)


def candidates(season: Season, dam: Dam) -> Floats:
    """The levels to try, rising, with the present one and, unless rates are typed in, both ends of the range."""
    present, (low, high) = present_level(season, dam), level_range(season, dam)
    if season.typed:
        levels = season.rates.values[:, 0] if season.rates else np.empty(0)
        levels = levels[(levels > low - SAME_LEVEL) & (levels < high + SAME_LEVEL)]
    else:
        levels = np.append(np.arange(low, high - SAME_LEVEL, season.level_step).round(9), high)
    return np.sort(np.append(levels[np.abs(levels - present) > SAME_LEVEL], present))


def daily_levels(site: SeasonalDam, dam: Dam, limits: Mapping[str, float]) -> Floats:
    """The level for each of 365 days. Outside the seasons it is the dam's own, or NaN if it has none."""
    daily = dam.usual_level(np.arange(365.0))
    for name, season in site.seasons.items():
        daily[np.array(season.days) - 1] = limits[name]
    return daily


def guide_curve(daily: Floats) -> Floats:
    """Rows of day and level. Each change takes a day from the higher side, so no day's limit is ever passed."""
    level = np.fmin(daily, np.roll(daily, 1))
    straight = np.abs(np.roll(level, 1) + np.roll(level, -1) - 2 * level) < 1e-9
    straight[[0, -1]] = False
    return np.asarray(np.column_stack([np.arange(1.0, 366), level])[~straight & np.isfinite(level)])

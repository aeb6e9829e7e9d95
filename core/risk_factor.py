"""The arithmetic of the Total Risk Factor (Chen and Lin 2018). NaN is an unknown fact, which gives a range."""

from collections.abc import Mapping, Sequence
from typing import Literal, NamedTuple

import numpy as np

from damrisk.core.arrays import Floats, Ints

Side = Literal["above", "below", "inward"]
"""The band to which a value on an edge belongs. `inward` is the band above, except on the last edge."""

SUMMED = "crf", "hrf", "arf", "pd", "gd"
"""The factors of the first sum: capacity, height, age, population density and density of GDP."""
VULNERABILITY = "drf", "fzf"
"""The factors of the second sum: the type of dam and the flood level."""
_ROUNDING = 1e-9
"""A value this near an edge, relatively, is on it: converting its unit must not change its band."""


class Span(NamedTuple):
    """The least and the most that a band, factor, total or class can be, each (dams)."""

    low: Ints
    high: Ints


def on_edge_is_above(count: int, side: Side) -> list[bool]:
    """Return, for each of `count` rising edges, whether a value exactly on it belongs to the band above."""
    return [side == "above" or (side == "inward" and k < count - 1) for k in range(count)]


def bands(values: Floats, edges: Sequence[float], side: Side) -> Span:
    """Return the band of each value, where 0 is below the first of the rising `edges`. An unknown one may be in any."""
    passed = np.zeros(len(values), np.int64)
    for edge, inclusive in zip(edges, on_edge_is_above(len(edges), side), strict=True):
        slack = _ROUNDING * abs(edge)
        passed += values >= edge - slack if inclusive else values > edge + slack
    return Span(passed, np.where(np.isnan(values), len(edges), passed))


def flood_zones(highest: Floats, key_levels: Floats) -> Span:
    """Return the number, from 1, of the last of `key_levels` (dams, levels) that each dam's `highest` level is above.

    It is 0 where the highest level is above none. A key level that is not known is taken to lie in order between its
    neighbours.
    """
    count, level = key_levels.shape[1], highest[:, None]
    limit, rank = key_levels + _ROUNDING * np.abs(key_levels), np.arange(count)
    low = np.where(level > limit, rank + 1, 0).max(axis=1)
    return Span(low, np.where((level <= limit) & (rank >= low[:, None]), rank, count).min(axis=1))


def points_of(found: Span, points: Sequence[int]) -> Span:
    """Return the fewest and the most points of any band in the span `found`, given the `points` of each band."""
    band, table = np.arange(len(points)), np.array(points, np.int64)
    possible = (band >= found.low[:, None]) & (band <= found.high[:, None])
    return Span(np.where(possible, table, table.max()).min(axis=1), np.where(possible, table, table.min()).max(axis=1))


def total_risk_factor(factors: Mapping[str, Span]) -> Span:
    """Return the range of (CRF + HRF + ARF + PD + GD) × (DRF + FZF).

    No factor is negative, so the factors' least values give the least total, and their greatest the greatest.
    """
    first, second = (np.sum([factors[name] for name in group], axis=0) for group in (SUMMED, VULNERABILITY))
    return Span(*(first * second))


def risk_classes(total: Span, edges: Sequence[float]) -> Span:
    """Return the range of classes, counted from 0, of a range of totals. A total on an edge is in the class below."""
    return Span(*(bands(end.astype(np.float64), edges, "below").low for end in total))


def narrowing(
    factors: Mapping[str, Span], name: str, points: Sequence[int], edges: Sequence[float]
) -> tuple[Floats, Floats]:
    """Return how many classes, and how much of the total's range, learning the factor `name` would rule out.

    Each is (dams), the mean over those of `points` that the factor may turn out to have. `edges` divide the classes.
    """
    own, before = factors[name], total_risk_factor(factors)
    classes = risk_classes(before, edges)
    outcomes, fewer, shorter = np.zeros((3, len(own.low)))
    for value in set(points):
        possible, fixed = (own.low <= value) & (value <= own.high), np.full_like(own.low, value)
        total = total_risk_factor({**factors, name: Span(fixed, fixed)})
        after = risk_classes(total, edges)
        outcomes += possible
        fewer += possible * (classes.high - classes.low - after.high + after.low)
        shorter += possible * (before.high - before.low - total.high + total.low)
    return fewer / np.maximum(outcomes, 1), shorter / np.maximum(outcomes, 1)

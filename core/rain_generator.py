"""A generator of daily rain at many sites, in alternating wet and dry spells.

Spells and depths are those of the sites' weighted mean. A generated day then takes its shares among the sites from a
recorded day of the same month and a like depth (the method of fragments), which keeps their correlation. Depths are in
mm, months count from 0, and a generated year has 365 days.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import boxcox, ndtr, ndtri

from damrisk.core.arrays import Flags, Floats, Ints
from damrisk.core.jit import kernel

MONTH_DAYS = np.array([31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
MONTH_OF_DAY = np.repeat(np.arange(12), MONTH_DAYS)
FEWEST_WET_DAYS = 10
"""The fewest wet days that a month is fitted to. A month with fewer borrows those of its neighbours."""
TAIL_SHAPES = 0.0, 0.25
"""The range of the tail's shape, within which depth has no upper bound and has a finite fourth moment."""
_AGES = 4  # spells this old or older end at one rate, so their lengths have a geometric tail
_TAIL_SHARE = 0.02  # of the wet days: two or three a year in a humid climate
_NEAR_RANKS = 2


class Depths(NamedTuple):
    """One month's wet days, driest first.

    `rows` are their rows of the record, and `depth` their mean depths over the sites. The last `tail` are the tail.
    """

    rows: Ints
    depth: Floats
    tail: int

    @property
    def excess(self) -> Floats:
        """The depths of the tail's days above that of the wettest day outside it."""
        return np.asarray(self.depth[-self.tail :] - self.depth[-self.tail - 1])

    def quantile(self, u: Floats, shape: float) -> Floats:
        """Return the depth at non-exceedance probability `u`.

        It follows the record's own distribution, and then a generalised Pareto tail of this `shape` with the same mean.
        """
        count = len(self.depth)
        body = np.interp(u * count, np.arange(count - self.tail) + 0.5, self.depth[: -self.tail])
        rarity = np.maximum(self.tail / count / np.maximum(1 - u, 1e-16), 1.0)
        return np.asarray(body + self.excess.mean() * (1 - shape) * boxcox(rarity, shape))


@dataclass(frozen=True, eq=False)
class RainGenerator:
    """A generator of daily rain, fitted to a record."""

    record: Floats
    """The recorded depths (days, sites), NaN where missing."""
    weights: Floats
    """Each site's weight in the mean depth."""
    ending: Floats
    """The chance that a spell ends (dry or wet, month, its age in days less 1)."""
    months: list[Depths]
    persistence: float
    """The correlation of the normal scores of successive wet days."""
    fitted_shape: float
    """The tail's shape, by L-moments of all months' excesses, each over its month's mean. Positive is heavy."""

    @classmethod
    def fit(cls, record: Floats, month: Ints, weights: Floats, threshold: float) -> "RainGenerator":
        """Fit a generator to `record` (days, sites), given each day's `month` and each site's weight.

        A day is wet if its mean depth reaches `threshold`. The record needs `FEWEST_WET_DAYS` such days.
        """
        mean = record @ weights
        wet = mean >= threshold
        months, scores = wet_days_by_month(mean, month, wet), np.full(len(mean), np.nan)
        for number, each in enumerate(months):
            own = month[each.rows] == number
            scores[each.rows[own]] = ndtri((np.flatnonzero(own) + 0.5) / len(own))
        pairs = np.array([scores[:-1], scores[1:]])[:, wet[:-1] & wet[1:]]
        persistence = float(2 * pairs.prod(axis=0).sum() / ((pairs**2).sum() + 1))
        scaled = np.sort([x / each.excess.mean() for each in months if each.excess.any() for x in each.excess])
        spread = np.mean(scaled * np.linspace(-1, 1, len(scaled))) if len(scaled) else 0.0
        shape = float(2 - 1 / spread) if spread > 0 else 0.0
        return cls(record, weights, _ending(wet, np.isfinite(mean), month), months, persistence, shape)

    @property
    def shape(self) -> float:
        """The tail's fitted shape, kept within `TAIL_SHAPES`."""
        return float(np.clip(self.fitted_shape, *TAIL_SHAPES))

    def generate(self, years: int, random: np.random.Generator, shape: float | None = None) -> Floats:
        """Return `years` of rain (days, sites) from 1 January, in single precision. `shape` replaces the tail's own."""
        month = np.tile(MONTH_OF_DAY, years)
        draws = random.random(len(month)), random.standard_normal(len(month))
        wet, scores = _spells(self.ending, month, self.persistence, *draws)
        rain = np.zeros((len(month), len(self.weights)), np.float32)
        for number, each in enumerate(self.months):
            days = np.flatnonzero(wet & (month == number))
            u = ndtr(scores[days])
            like = near_rank(u * len(each.rows), len(each.rows), random)
            scale = each.quantile(u, self.shape if shape is None else shape) / each.depth[like]
            rain[days] = self.record[each.rows[like]] * scale[:, None]
        return rain  # type: ignore[return-value]


def wet_days_by_month(mean: Floats, month: Ints, wet: Flags) -> list[Depths]:
    """Return the wet days of each of the twelve months, from each day's `mean` depth, `month` and whether it is `wet`.

    A month with too few also takes those of the nearest months.
    """
    found = []
    for number in range(12):
        apart = np.abs((month - number + 6) % 12 - 6)
        rows = np.flatnonzero(wet & (apart <= np.sort(apart[wet])[FEWEST_WET_DAYS - 1]))
        rows = rows[np.argsort(mean[rows], kind="stable")]
        found.append(Depths(rows, mean[rows], max(3, round(_TAIL_SHARE * len(rows)))))
    return found


def near_rank(rank: Floats | Ints, count: int, random: np.random.Generator) -> Ints:
    """Return a random rank, from 0 to `count` - 1, within two places of each `rank`.

    Ranks are reflected at the ends, so that evenly spread ranks stay so.
    """
    moved = rank.astype(np.int64) + random.integers(-_NEAR_RANKS, _NEAR_RANKS + 1, len(rank))
    return np.asarray(np.minimum(np.maximum(moved, -1 - moved), 2 * count - 1 - moved))


def spells(wet: Flags, known: Flags) -> tuple[Ints, Ints]:
    """Return the first day and the length of each run of wet, of dry and of missing days."""
    first = np.flatnonzero(np.diff(np.where(known, wet, 2), prepend=-1))
    return first, np.diff(first, append=len(wet))


def _ending(wet: Flags, known: Flags, month: Ints) -> Floats:
    """Return the chance that a spell ends (dry or wet, month, age).

    Each age counts one more day at its month's overall rate, so an age that was never seen takes that rate.
    """
    age = np.minimum(np.arange(len(wet)) - np.repeat(*spells(wet, known)), _AGES - 1)
    days = np.flatnonzero(known[:-1] & known[1:])
    cell = wet[days].astype(np.int64), month[days + 1], age[days]
    seen, ended = np.zeros((2, 2, 12, _AGES))
    np.add.at(seen, cell, 1)
    np.add.at(ended, cell, wet[days] != wet[days + 1])
    total = seen.sum(axis=2, keepdims=True)
    overall = np.where(total > 0, ended.sum(axis=2, keepdims=True) / np.maximum(total, 1), 1.0)
    return np.asarray((ended + overall) / (seen + 1))


@kernel
def _spells(ending: Floats, month: Ints, persistence: float, u: Floats, noise: Floats) -> tuple[Flags, Floats]:
    """Return whether each day is wet, and the normal score of its depth, which persists within a spell."""
    wet, scores = np.zeros(len(u), np.bool_), noise.copy()
    state = age = 0
    for day in range(1, len(u)):
        if u[day] < ending[state, month[day], min(age, _AGES - 1)]:
            state, age = 1 - state, 0
        else:
            age += 1
            scores[day] = persistence * scores[day - 1] + np.sqrt(1 - persistence**2) * noise[day]
        wet[day] = state == 1
    return wet, scores

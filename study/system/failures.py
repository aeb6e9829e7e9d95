"""The outcomes in which some dam fails, kept small enough to hold those of a whole run."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from damrisk.core.arrays import Floats, Ints
from damrisk.core.estimates import Estimate
from damrisk.core.outcomes import Outcomes
from damrisk.core.sampling import uniforms
from damrisk.study.system.tally import together


def in_order(outcomes: Outcomes, rank: Ints) -> tuple[Ints, Ints]:
    """The row and the dam of every failure: by row, then by time, and where that does not tell by the dams' `rank`."""
    dam, row = np.nonzero(outcomes.cause)
    order = np.lexsort((rank[dam], outcomes.hour[dam, row], row))
    return row[order], dam[order]


def fingerprints(outcomes: Outcomes, rank: Ints, kind: str) -> tuple[Ints, Ints, Ints]:
    """The rows with a failure. For each, a number that stands for its set of failed dams, and one for its sequence:
    their order, causes and faults. Sequences of another `kind` get other numbers."""
    row, dam = in_order(outcomes, rank)
    rows, firsts, counts = np.unique(row, return_index=True, return_counts=True)
    step = np.arange(len(row)) - firsts.repeat(counts)
    for part in dam, outcomes.cause[dam, row], outcomes.fault[dam, row]:
        step = step << 16 | part.astype(np.int64)
    numbers = uniforms(0, ("set",), dam), uniforms(0, ("sequence", kind), step)
    sets, sequences = (np.add.reduceat((each * 2.0**52).astype(np.int64), firsts) for each in numbers)
    return rows, sets, sequences


class Failures(NamedTuple):
    """A row for each outcome with a failure. `failed` has a bit for each dam, eight to a byte."""

    place: Ints
    chance: Floats
    group: Ints
    sequence: Ints
    failed: np.ndarray

    @classmethod
    def of(cls, outcomes: Outcomes, places: Ints, rank: Ints, kind: str) -> "Failures":
        rows, group, sequence = fingerprints(outcomes, rank, kind)
        failed = np.packbits(outcomes.cause[:, rows] > 0, axis=0)
        return cls(places[outcomes.event[rows]], outcomes.chance[rows], group, sequence, failed)

    @classmethod
    def joined(cls, parts: Sequence["Failures"]) -> "Failures":
        return cls._make(np.concatenate(column, axis=-1) for column in zip(*parts, strict=True))


@dataclass(frozen=True, eq=False)
class Source:
    """The failures of one storm type, or of the other days. Its events have `places`, in order, and annual weights.
    `probability` turns a chance in each into one in a year."""

    failures: Failures
    places: Ints
    weight: Floats
    probability: Callable[[Floats], Estimate]

    @cached_property
    def event(self) -> Ints:
        return np.asarray(np.searchsorted(self.places, self.failures.place))

    @cached_property
    def annual(self) -> Floats:
        """What each row adds to a year."""
        return np.asarray(self.failures.chance * self.weight[self.event])

    @cached_property
    def size(self) -> np.ndarray:
        """How many dams fail in each row."""
        return np.asarray(np.bitwise_count(self.failures.failed).sum(axis=0, dtype=np.int16))

    @cached_property
    def _rows_of_dam(self) -> dict[int, np.ndarray]:
        return {}

    def at_least(self, dams: Sequence[int]) -> Ints:
        """The rows in which all these dams fail."""
        for dam in (dam for dam in dams if dam not in self._rows_of_dam):
            self._rows_of_dam[dam] = np.packbits(self.failures.failed[dam // 8] & (0x80 >> dam % 8))
        both = np.bitwise_and.reduce([self._rows_of_dam[dam] for dam in dams])
        return np.flatnonzero(np.unpackbits(both).view(bool))

    def estimate(self, rows: Ints) -> Estimate:
        chances = np.bincount(self.event[rows], self.failures.chance[rows], len(self.places))
        return self.probability(chances.astype(np.float64))


def chance_of(sources: Mapping[str, Source], rows: Mapping[str, Ints]) -> tuple[float, float, float]:
    """The annual probability of these rows of each source, and its limits."""
    estimate = together([each.estimate(rows[name]) for name, each in sources.items()])
    lower, upper = estimate.interval()
    return min(float(estimate.probability), 1.0), float(lower), float(upper)


def ranked(sources: Mapping[str, Source], column: str) -> tuple[Ints, Floats]:
    """The distinct values of a column of the failures, likeliest first, and what each adds to a year."""
    keys, which = np.unique(
        np.concatenate([getattr(s.failures, column) for s in sources.values()]), return_inverse=True
    )
    annual = np.bincount(which, np.concatenate([each.annual for each in sources.values()]), len(keys))
    order = np.argsort(-annual, kind="stable")
    return keys[order], annual[order].astype(np.float64)

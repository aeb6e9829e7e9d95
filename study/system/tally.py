"""From outcomes to values for each event, to sums by bin, and to annual figures with intervals."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from damrisk.core.arrays import Floats, Ints
from damrisk.core.estimates import Estimate, Mean, Sample, combine, gamma_interval
from damrisk.core.outcomes import UPSTREAM, Outcomes

Measure = Callable[[Outcomes], Mapping[str, np.ndarray]]
"""Each event's means of anything that is 0 or more, with events as the last axis. It must pickle."""

SUNNY_DAY = "other days"
"""The source of the events that are no storms. The other sources are the storm types."""
_SURE = 1e-5
"""The relative deviation given to a probability with no sampling error, since a variance of 0 means "never hit"."""


def measured(outcomes: Outcomes, measure: Measure | None = None) -> dict[str, np.ndarray]:
    """What every run keeps of each event, and what `measure` adds."""
    by_cause, count = outcomes.by_cause.astype(np.float64), (outcomes.cause > 0).sum(axis=0)
    return {
        "failure": by_cause[:, 1:].sum(axis=1),
        "own": np.delete(by_cause, [0, UPSTREAM], axis=1).sum(axis=1),
        "inherited": by_cause[:, UPSTREAM],
        "any": outcomes.mean(count > 0),
        **(measure(outcomes) if measure else {}),
    }


class Sums(NamedTuple):
    """Of the values of each bin's events. Bins are the last axis."""

    sums: Floats
    squares: Floats
    largest: Floats

    @classmethod
    def of(cls, values: np.ndarray, firsts: Ints) -> "Sums":
        """`firsts` are the events at which a bin begins."""
        values = np.asarray(values, np.float64)
        add = np.add.reduceat
        return cls(add(values, firsts, -1), add(values**2, firsts, -1), np.maximum.reduceat(abs(values), firsts, -1))

    def emptied(self, bins: int) -> "Sums":
        return Sums._make(np.zeros((3, *self.sums.shape[:-1], bins)))

    def add(self, bins: Ints, more: "Sums") -> None:
        self.sums[..., bins] += more.sums
        self.squares[..., bins] += more.squares
        self.largest[..., bins] = np.maximum(self.largest[..., bins], more.largest)


def together(estimates: Sequence[Estimate]) -> Estimate:
    """The chance of something in a year, from its chance by each source."""
    found = combine(estimates)
    return Estimate(found.probability, np.maximum(found.variance, (_SURE * found.probability) ** 2), found.size)


class Yearly(NamedTuple):
    """One source's annual mean of the value with a key, and its chance of at least once a year."""

    mean: Callable[[str], Estimate]
    probability: Callable[[str], Estimate]

    @classmethod
    def of_storms(cls, sample: Sample, sums: Mapping[str, Sums]) -> "Yearly":
        """A storm type has one storm a year, so the two are the same."""

        def mean(key: str) -> Estimate:
            return sample.summed(*sums[key])

        return cls(mean, mean)


@dataclass(frozen=True, eq=False)
class Annual:
    """The annual figures of the measured values, each in the shape that an event's value has."""

    sources: Mapping[str, Yearly]

    def only(self, *sources: str) -> "Annual":
        return Annual({name: self.sources[name] for name in sources})

    def probability(self, key: str) -> Estimate:
        """Of a value that is a chance: that it happens in a year, by any source."""
        return together([each.probability(key) for each in self.sources.values()])

    def expected(self, key: str) -> Mean:
        """Of a value that adds up. The limits are those of a gamma variable, and 0 where no event had a value."""
        parts = [each.mean(key) for each in self.sources.values()]
        mean, variance = np.asarray(sum(p.probability for p in parts)), np.asarray(sum(p.variance for p in parts))
        return gamma_interval(mean, variance)

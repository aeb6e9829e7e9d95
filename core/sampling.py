"""Repeatable random numbers, the stratified sampling of rare years, and the growth of a sample until it converges."""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from damrisk.core.arrays import Floats, Ints
from damrisk.core.distributions import aep_of_variate, gumbel_variate

Sampled = TypeVar("Sampled")

FIRST_ROUND = 20_000
"""Events in the first round of a sample that runs until it converges."""


def uniforms(seed: int, key: tuple[str | int, ...], places: Ints) -> Floats:
    """Return the uniform numbers at these `places` in the stream named `key`, strictly between 0 and 1.

    They depend on the seed, the key and the place alone, so work may be cut up, run in any order and replayed. The
    generator is SplitMix64 (Steele, Lea and Flood 2014), since NumPy's cannot jump to many places at once.
    """
    return np.asarray(split_mix(stream_of(seed, key), places.astype(np.uint64)))


def stream_of(seed: int, key: tuple[str | int, ...]) -> np.uint64:
    """Return the starting state of the stream named `key`, which is a hash of the seed and the key."""
    return np.uint64(int.from_bytes(hashlib.sha256(repr((seed, *key)).encode()).digest()[:8]))


def split_mix(stream: np.uint64, places: Any) -> Any:
    """Return SplitMix64's uniform numbers at an array of unsigned `places` or, compiled in a kernel, at one place."""
    z = stream + places * np.uint64(0x9E3779B97F4A7C15)
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return (((z ^ (z >> np.uint64(31))) >> np.uint64(12)) + 0.5) * 2.0**-52


def choose(weights: Floats, u: Floats) -> Ints:
    """Return an index for each uniform number in `u`, drawn in proportion to `weights`.

    `weights` is one row for all draws, or a row for each.
    """
    total = np.cumsum(np.atleast_2d(weights), axis=1)
    return np.asarray(np.sum(total <= u[:, None] * total[:, -1:], axis=1))


@dataclass(frozen=True, eq=False)
class Bins:
    """Strata of annual exceedance probability. `edges` fall from 1 to 0, so the probabilities sum to 1."""

    edges: Floats

    @classmethod
    def gumbel(cls, count: int, most_frequent: float, rarest: float) -> "Bins":
        """Return `count` bins, equal in the Gumbel variate between two AEPs. The end bins also take the tails."""
        edges = aep_of_variate(np.linspace(gumbel_variate(most_frequent), gumbel_variate(rarest), count + 1))
        edges[0], edges[-1] = 1.0, 0.0
        return cls(edges)

    @property
    def probability(self) -> Floats:
        """The probability of each bin."""
        return -np.diff(self.edges)

    def aep(self, bins: Ints, u: Floats) -> Floats:
        """Return an annual exceedance probability in each of `bins`, from its uniform number in `u`.

        It is uniform in probability within the bin, which is what makes equal weights exact.
        """
        return np.minimum(self.edges[bins + 1] + u * self.probability[bins], np.nextafter(1.0, 0.0))


def allocate(total: int, importance: Floats, even_share: float, floor: int = 2) -> Ints:
    """Return each stratum's count of `total` samples, in the shape of `importance`.

    Each gets `floor`, even if that exceeds the total. Of the rest, `even_share` is shared evenly, and the remainder in
    proportion to `importance`.
    """
    even = np.full(importance.shape, 1 / importance.size)
    share = even_share * even + (1 - even_share) * (importance / importance.sum() if importance.any() else even)
    running = np.rint(np.cumsum(share) * max(total - floor * importance.size, 0)).astype(np.int64)
    return np.asarray(floor + np.diff(running, prepend=0).reshape(importance.shape))


class Round(NamedTuple, Generic[Sampled]):
    """A sample after one round of simulation."""

    sample: Sampled
    events: int
    excess: float
    """Its widest interval over the tolerance: 1 or less once it has converged."""


def sample_until_converged(
    enlarge: Callable[[int], Round[Sampled]], most: int, events: int | None, stored: Round[Sampled] | None = None
) -> Sampled:
    """Enlarge a sample in rounds until its intervals are narrow enough, or it has `most` events, and return it.

    `enlarge(total)` brings the sample to about that many events. `events`, if given, is the size of the first round,
    and a `stored` sample takes that round's place. An interval narrows with the square root of the events, so each
    round asks for 1.2 excess² times as many, but for no less than 1.5 times and no more than 8.
    """
    last = stored or enlarge(events or min(FIRST_ROUND, most))
    while last.events < most and last.excess > 1:
        last = enlarge(min(most, int(last.events * np.clip(1.2 * last.excess**2, 1.5, 8))))
    return last.sample

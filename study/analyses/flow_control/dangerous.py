"""The smallest dangerous combinations of faults, guarded against chance among very many scenarios."""

import numpy as np
from scipy.special import bdtrc, betaincinv

from damrisk.core.arrays import Flags, Ints
from damrisk.study.dam.controls.scenarios import Space

FALSE_ALARM = 0.05
"""The most that the chance may be of calling any one of a dam's harmless scenarios dangerous."""


def smallest_dangerous(
    space: Space, indices: Ints, failures: Ints, iterations: int, threshold: float
) -> tuple[Ints, Flags]:
    """The ranks of the scenarios that fail credibly more often than `threshold`, though no part of them does; and
    whether each also fails credibly more often than it does with any one fault mended.

    Where it does not, a part of it may be dangerous alone, and have missed the test by chance. Both tests are exact
    and one-sided. `FALSE_ALARM` is split evenly among the numbers of faults, then among the scenarios of each.
    """
    faults = space.faults(indices)
    sizes = np.bincount(faults)
    level = FALSE_ALARM / max(len(sizes) - 1, 1) / sizes[faults]
    counts, which = np.unique(failures, return_inverse=True)
    dangerous = (faults > 0) & (bdtrc(counts - 1, iterations, threshold)[which] <= level)
    holds, rival = np.zeros(len(indices), bool), np.zeros_like(failures)
    for component in range(len(space.radices)):
        faulty, mended = space.mended(indices, component)
        holds[faulty] |= holds[mended] | dangerous[mended]
        rival[faulty] = np.maximum(rival[faulty], failures[mended])
    ranks = np.flatnonzero(dangerous & ~holds)
    return ranks, bdtrc(failures[ranks] - 1, failures[ranks] + rival[ranks], 0.5) <= level[ranks]


def worst(space: Space, indices: Ints, failures: Ints, iterations: int) -> int | None:
    """The rank of the fewest faults that reach the lower limit of the highest frequency, allowing for its being the
    highest of many. That very scenario has, by chance, faults which do not matter."""
    if not (most := failures[1:].max(initial=0)):
        return None
    least = iterations * betaincinv(most, iterations - most + 1, FALSE_ALARM / len(indices))
    ranks = 1 + np.flatnonzero(failures[1:] >= least)
    return int(ranks[np.lexsort((-failures[ranks], space.faults(indices[ranks])))[0]])

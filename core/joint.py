"""How loads on several dams go together (Montgomery, Yaw and Schwartz 2024, sections 2.5 and 2.6)."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from damrisk.core.arrays import Floats, Ints
from damrisk.core.estimates import at_least_one


class Loads(NamedTuple):
    """The loads of one storm type's events on a group of dams.

    `weight` (events) is the annual probability that each event stands for. `reached` has an array (events) for each
    dam: the index of the last threshold of load that the event reached.
    """

    weight: Floats
    reached: Sequence[Ints]


def joint_exceedance(loads: Loads, thresholds: int) -> Floats:
    """Return the annual probability of reaching each combination of thresholds in one storm (eq. 2).

    The result has an axis of length `thresholds` for each dam.
    """
    shape = (thresholds,) * len(loads.reached)
    cells = np.bincount(np.ravel_multi_index(tuple(loads.reached), shape), loads.weight, np.prod(shape).item())
    surface = np.flip(cells.reshape(shape).astype(np.float64))
    for axis in range(len(shape)):
        surface = surface.cumsum(axis)
    return np.flip(surface)


def threshold_maximum(storm_types: Sequence[Loads], fragilities: Sequence[Floats]) -> float:
    """Return the largest value of eq. 3: the joint exceedance times each dam's fragility at its own threshold.

    `fragilities` has an array for each dam, of its chance of failure at each threshold.

    The search is exhaustive over two dams' thresholds at a time while the others are held. That is exact for one or two
    dams; for more it climbs from each dam's own best threshold until no neighbouring pair improves it, which may stop
    at a lower peak. Either way the value is a lower bound on the probability of joint failure.
    """
    dams, thresholds = range(len(fragilities)), len(fragilities[0])

    def best_over(free: Sequence[int], held: dict[int, int]) -> tuple[float, dict[int, int]]:
        surfaces = []
        for weight, reached in storm_types:
            kept = np.logical_and.reduce([reached[d] >= k for d, k in held.items()]) if held else slice(None)
            surfaces.append(joint_exceedance(Loads(weight[kept], [reached[d][kept] for d in free]), thresholds))
        failure = at_least_one(surfaces) * np.prod([fragilities[d][k] for d, k in held.items()])
        for fragility in np.ix_(*(fragilities[d] for d in free)):
            failure = failure * fragility
        at = np.unravel_index(np.argmax(failure), failure.shape)
        return float(failure[at]), held | {d: int(k) for d, k in zip(free, at, strict=True)}

    if len(dams) <= 2:
        return best_over(dams, {})[0]
    best, at = -1.0, {d: best_over([d], {})[1][d] for d in dams}
    while True:
        before = best
        for free in zip(dams, [*dams[1:], 0], strict=True):
            value, found = best_over(free, {d: k for d, k in at.items() if d not in free})
            if value > max(best, 0.0):
                best, at = value, found
        if best <= before * (1 + 1e-12) or best <= 0:
            return max(best, 0.0)


def moments(values: Floats, weight: Floats) -> tuple[Floats, Floats, Floats]:
    """Return the means, covariances and correlations of the rows of `values` (variables, events), with these weights.

    A constant row has no correlation, and gets NaN.
    """
    share = weight / weight.sum()
    mean = np.einsum("ij,j->i", values, share)
    centred = values - mean[:, None]
    covariance = np.einsum("ik,jk->ij", centred * share, centred)
    deviation = np.where(np.ptp(values, axis=1) > 0, np.sqrt(np.diag(covariance)), np.nan)
    return mean, covariance, covariance / np.outer(deviation, deviation)

"""Weighted partitioning around medoids, and the silhouette that judges it."""

import numpy as np

from damrisk.core.arrays import Floats, Ints


def medoids(distance: Floats, weights: Floats, count: int) -> Ints:
    """Return the sorted indices of `count` members that make the weighted distance to the nearest of them small.

    `distance` is (members, members) and `weights` is (members). Medoids are added greedily, then swapped while that
    helps. There are fewer than `count` if fewer members differ.
    """
    chosen: list[int] = []

    def best_beside(others: list[int]) -> tuple[int, float]:
        cost = weights @ np.minimum(distance, distance[:, others].min(axis=1, initial=np.inf)[:, None])
        return int(cost.argmin()), float(cost.min())

    cost = np.inf
    while len(chosen) < count and cost > 1e-9 * weights.sum():
        member, cost = best_beside(chosen)
        chosen.append(member)
    before = np.inf
    while cost < before:
        before = cost
        for place in range(len(chosen)):
            member, swapped = best_beside(chosen[:place] + chosen[place + 1 :])
            if swapped < cost * (1 - 1e-12):
                chosen[place], cost = member, swapped
    return np.sort(chosen)


def silhouette(distance: Floats, weights: Floats, chosen: Ints) -> float:
    """Return the weighted mean silhouette of the clusters around the medoids `chosen`.

    It is near 1 where members are far closer to their own cluster than to the next. A member that is alone in its
    cluster counts as 0, and a single cluster gives 0.
    """
    if len(chosen) < 2:
        return 0.0
    member = distance[:, chosen].argmin(axis=1)[:, None] == np.arange(len(chosen))
    weighted = member * weights[:, None]
    others = weighted.sum(axis=0) - weighted
    mean = distance @ weighted / np.where(others > 0, others, 1)
    own, next_best = mean[member], np.where(member, np.inf, mean).min(axis=1)
    widths = np.where(others[member] > 0, (next_best - own) / np.maximum(own, next_best), 0)
    return float(np.average(widths, weights=weights))

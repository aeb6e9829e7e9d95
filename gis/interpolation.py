"""Interpolating between gauges, by inverse distance or by the nearest gauge."""

import numpy as np

from damrisk.core.arrays import Floats
from damrisk.gis.thiessen import reporting_sets

_SAME_M = 0.01
"""The difference below which two distances count as equal. It is also the least distance to a gauge."""


def distances(places: Floats, gauges: Floats) -> Floats:
    """Return the distances (places, gauges) in m between two sets of points, each given as rows of x and y in m."""
    return np.asarray(np.abs((places @ (1, 1j))[:, None] - gauges @ (1, 1j)))


def interpolate(values: Floats, distance: Floats, power: float | None) -> Floats:
    """Return `values` (steps, gauges) interpolated to (steps, places), from the gauges that report in each step.

    Weights fall with this `power` of `distance` (places, gauges), in m. If `power` is None the nearest gauge has all
    the weight. A gauge at an infinite distance is not used, and a place with no gauge is NaN.
    """
    found = np.full((len(values), len(distance)), np.nan)
    for reporting, rows in reporting_sets(values):
        if reporting.any():
            far = np.maximum(distance[:, reporting], _SAME_M)
            least = far.min(axis=1, keepdims=True)
            with np.errstate(invalid="ignore"):
                weights = (far - least < _SAME_M) * 1.0 if power is None else (least / far) ** power
                found[rows] = values[rows][:, reporting] @ (weights / weights.sum(axis=1, keepdims=True)).T
    return found

"""The lines of a cross-section at a reservoir level. No solver is imported, so checks and the editor can use it."""

from itertools import combinations

import numpy as np

from damrisk.core.arrays import Floats
from damrisk.study.model.slopes import Slope

PIEZOMETRIC, SURFACE, GROUND = range(3)
"""Rows of `lines`, as the Bishop kernel takes them."""


def reservoir_is_left(slope: Slope) -> bool:
    """Return whether the reservoir lies on the left: as set, or else if that end of the ground is no higher."""
    assert slope.ground
    lower = "left" if slope.ground.values[0, 1] <= slope.ground.values[-1, 1] else "right"
    return (slope.reservoir_side or lower) == "left"


def shore(slope: Slope, level: float) -> float:
    """Return the x in m at which a reservoir at `level` meets the ground, or the top's far edge if submerged."""
    assert slope.ground
    x, y = slope.ground.values[:: 1 if reservoir_is_left(slope) else -1].T
    if level > y.max():
        return float(x[np.flatnonzero(y == y.max())[-1]])
    k = int(np.argmax(y >= level))
    return float(np.interp(level, y[k - 1 : k + 1], x[k - 1 : k + 1]) if k else x[0])


def lines(slope: Slope, level: float | None = None) -> tuple[Floats, Floats]:
    """Return every x at which a line bends, and the levels (lines, x) there, in m, with the reservoir at `level`.

    The rows are the piezometric line, the surface of standing water, the ground, and the top of each soil after the
    first. A line that is absent lies on the base.
    """
    assert slope.ground and slope.base_level is not None
    ground, base = slope.ground.values, slope.base_level
    nothing = np.array([[ground[0, 0], base]])
    table = slope.water_table.values if slope.water_table else nothing
    pool, seepage = (nothing, nothing) if level is None else _reservoir(slope, level, table)
    tops = [soil.top.values if soil.top else ground for soil in list(slope.soils.values())[1:]]
    given = [ground, table, pool, seepage, *tops]
    x = np.unique(np.clip(np.concatenate([each[:, 0] for each in given]), ground[0, 0], ground[-1, 0]))
    crossings = [_crossings(x, np.interp(x, *a.T) - np.interp(x, *b.T)) for a, b in combinations(given, 2)]
    x = np.unique(np.concatenate([x, *crossings]))
    x = x[np.diff(x, append=np.inf) > 1e-9 * np.ptp(x)]
    earth, water, pond, seep, *soils = (np.interp(x, *each.T) for each in given)
    surface = np.maximum(water, pond)
    piezometric = np.maximum(water, np.minimum(seep, np.maximum(earth, surface)))
    stacked = [np.clip(np.max(soils[k:], axis=0), base, earth) for k in range(len(soils))]
    return x, np.array([piezometric, surface, earth, *stacked])


def _reservoir(slope: Slope, level: float, table: Floats) -> tuple[Floats, Floats]:
    """Return the reservoir's surface and the piezometric line that it feeds, each as rows of x and level."""
    assert slope.ground and slope.base_level is not None
    inward, base, edge = 1 if reservoir_is_left(slope) else -1, slope.base_level, shore(slope, level)
    step = 1e-6 * inward * np.ptp(slope.ground.values[:, 0])
    pool = np.array([[edge, level], [edge + step, min(base, level)]])[::inward]
    if slope.sealed_face or slope.seepage_end is None:
        return pool, np.array([[edge, base if slope.sealed_face else level]])
    start = inward * max(inward * each for each in (edge, slope.seepage_start) if each is not None)
    end = inward * max(inward * slope.seepage_end, inward * (start + step))
    return pool, np.array([[start, level], [end, min(level, np.interp(end, *table.T))], [end + step, base]])[::inward]


def _crossings(x: Floats, gap: Floats) -> Floats:
    """Return each x at which `gap`, straight between its points, changes sign."""
    k = np.flatnonzero(gap[:-1] * gap[1:] < 0)
    return np.asarray(x[k] + np.diff(x)[k] * gap[k] / (gap[k] - gap[k + 1]))

"""Depth-area-duration: the largest mean depth of a storm over a given area and time."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pyproj import Proj

from damrisk.core.arrays import Floats
from damrisk.gis.grid import Grid, Lattice


def cell_areas_km2(lattice: Lattice) -> Floats:
    """Return the true area (rows, columns) of each cell, on the ellipsoid of the grid's projection."""
    rows, columns = np.indices(lattice.shape, float)
    x, y = lattice.centres(rows, columns)
    size = abs(lattice.transform.a * lattice.transform.e) * lattice.crs.axis_info[0].unit_conversion_factor ** 2 / 1e6
    if lattice.crs.is_geographic:
        earth, latitude = lattice.crs.get_geod(), np.radians(y)
        assert earth
        return np.asarray(size * earth.b**2 * np.cos(latitude) / (1 - earth.es * np.sin(latitude) ** 2) ** 2)
    projection = Proj(lattice.crs)
    return np.asarray(size / projection.get_factors(*projection(x, y, inverse=True)).areal_scale)


def running_totals(values: NDArray[np.floating], steps: int) -> Iterator[Floats]:
    """Yield, in order, the sum of each `steps` consecutive entries on the first axis. Missing values count as 0."""
    total = np.nansum(values[: steps - 1], axis=0, dtype=np.float64)
    for last in range(steps - 1, len(values)):
        total = total + np.nan_to_num(values[last])
        yield total
        total = total - np.nan_to_num(values[last - steps + 1])


def depth_area(storm: Grid, steps: int, areas_km2: ArrayLike) -> Floats:
    """Return, for each of `areas_km2`, the storm's largest mean depth in any `steps` consecutive steps.

    The depth is in the storm's unit, and is NaN if less than that area has data. The area is that within an isohyet:
    the wettest cells, whether or not they touch. So no basin of that size, whatever its shape, can have had more. An
    area smaller than one cell has the depth of the wettest cell.
    """
    if not 1 <= steps <= len(storm.values):
        raise ValueError(f"A storm of {len(storm.values)} steps has no run of {steps}.")
    known = ~np.isnan(storm.total.values[0])
    cells, areas = cell_areas_km2(storm.lattice)[known], np.maximum(np.asarray(areas_km2, float), 1e-9)
    volume = np.zeros(areas.shape)
    for depth in running_totals(storm.values[:, known], steps):
        wet = np.flatnonzero(depth > 0)
        order = wet[np.argsort(-depth[wet])]
        within, fallen = (np.append(0, np.cumsum(each[order])) for each in (cells, cells * depth))
        volume = np.maximum(volume, np.interp(areas, within, fallen))
    return np.where(areas <= cells.sum() * (1 + 1e-9), volume / areas, np.nan)

"""The mean density of something, such as people, over zones: from a grid, or from polygons."""

from typing import NamedTuple

import geopandas as gpd
import numpy as np
import shapely
from pyproj import CRS

from damrisk.core.arrays import Floats
from damrisk.gis.areal import BasinCells, cell_values
from damrisk.gis.grid import Grid, Lattice
from damrisk.gis.projections import Geometry, areas_km2, reproject
from damrisk.gis.vectors import tidy


class Density(NamedTuple):
    """A `mean` per km² over the part of a zone that has data. `covered` is that part's share of the zone."""

    mean: float
    covered: float


NO_DATA = Density(np.nan, 0.0)


def grid_density(zone: Geometry, crs: CRS, grid: Grid, counts: bool) -> Density:
    """Return the mean density of a grid of one step over the polygon `zone`, whose projection is `crs`.

    A cell holds a count if `counts`, and otherwise a density per km². It is weighted by the exact share of it that the
    zone covers.
    """
    cells = BasinCells.of(np.array([zone]), crs, grid.lattice)
    values, known = cell_values(grid, cells.rows, cells.columns)
    if counts:
        values /= _cell_areas(grid.lattice)[cells.rows.clip(0, grid.lattice.shape[0] - 1)]
    mean, covered = (each.item() for each in cells.mean(values, known))
    return Density(mean, covered) if covered else NO_DATA


def _cell_areas(lattice: Lattice) -> Floats:
    """Return the ground area (rows) of the middle cell of each row, in km²."""
    (rows, columns), width, height = lattice.shape, lattice.transform.a, -lattice.transform.e
    x, y = lattice.centres(np.arange(rows, dtype=np.float64), np.full(rows, columns // 2))
    boxes = shapely.box(x - width / 2, y - height / 2, x + width / 2, y + height / 2)
    return areas_km2(shapely.segmentize(boxes, width / 4), lattice.crs)


def polygon_density(zone: Geometry, crs: CRS, frame: gpd.GeoDataFrame, values: Floats, counts: bool) -> Density:
    """Return the mean density over the polygon `zone`, in `crs`, of `values`, one for each polygon of `frame`.

    A value is a count spread evenly over its polygon if `counts`, and otherwise a density per km². NaN is no data.
    Polygons that overlap can take `covered` above 1.
    """
    outline = tidy([reproject(zone, crs, frame.crs)], "polygon")[0]
    rows = frame.sindex.query(outline, "intersects")
    rows = rows[~np.isnan(values[rows])]
    polygons = frame.geometry.to_numpy()[rows]
    pieces = tidy(shapely.intersection(polygons, outline), "polygon")
    if not (inside := ~shapely.is_missing(pieces)).any():
        return NO_DATA
    density = values[rows][inside] / (areas_km2(polygons[inside], frame.crs) if counts else 1)
    areas = areas_km2(pieces[inside], frame.crs)
    return Density(float(density @ areas / areas.sum()), float(areas.sum() / areas_km2([outline], frame.crs)[0]))

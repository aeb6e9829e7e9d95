"""Exact area-weighted means of a grid over basins."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy
import shapely
from exactextract import exact_extract
from exactextract.feature import Feature, FeatureSource
from exactextract.raster import NumPyRasterSource
from pyproj import CRS

from damrisk.core.arrays import Floats, Ints
from damrisk.gis.grid import Grid, Lattice
from damrisk.gis.projections import Geometry, reproject


class BasinRain(NamedTuple):
    """The mean rainfall over basins in each time step.

    `depth` (steps, basins) is the mean over the part of the basin that has data, in the grid's unit, and is 0 where no
    part has. `covered` (steps, basins) is that part's share of the basin's area.
    """

    depth: Floats
    covered: Floats

    @property
    def total(self) -> Floats:
        """The depth (basins) summed over the steps that have data. It is NaN for a basin that has none."""
        return np.where(self.covered.any(axis=0), self.depth.sum(axis=0), np.nan)

    @property
    def coverage(self) -> Floats:
        """The share (basins) of each basin's area that has data, averaged over the steps."""
        return np.asarray(self.covered.mean(axis=0).round(12))


@dataclass(frozen=True, eq=False)
class BasinCells:
    """The grid cells that basins touch, and the weight of each cell in each basin.

    `rows` and `columns` (cells) may lie beyond the lattice's edges. `weights` (basins, cells) is each cell's share of
    each basin's area, so each row sums to 1.
    """

    rows: Ints
    columns: Ints
    weights: "scipy.sparse.csr_array"

    @classmethod
    def of(cls, basins: Geometry, crs: CRS, lattice: Lattice) -> "BasinCells":
        """Return the cells of `lattice` that the polygons `basins`, in the projection `crs`, touch.

        The basins are moved to the grid's projection; the grid is never resampled.
        """
        polygons = reproject(np.asarray(basins), crs, lattice.crs)
        rows, columns = lattice.span(tuple(shapely.total_bounds(polygons)), lattice.crs, margin=1)
        window = lattice.window(rows, columns)
        blank = NumPyRasterSource(np.zeros(window.shape, np.uint8), *window.bounds)
        found = [each["properties"] for each in exact_extract(blank, _Polygons(polygons), ["cell_id", "coverage"])]
        basin = np.repeat(np.arange(len(found)), [len(each["cell_id"]) for each in found])
        cells, cell = np.unique(
            np.concatenate([each["cell_id"] for each in found]).astype(np.int64), return_inverse=True
        )
        row, column = np.divmod(cells, window.shape[1])
        share = np.concatenate([each["coverage"] for each in found]).astype(np.float64)
        if lattice.crs.is_geographic:
            share *= np.cos(np.radians(window.centres(row, column)[1]))[cell]
        share /= np.bincount(basin, share)[basin]
        weights = scipy.sparse.csr_array((share, (basin, cell)), shape=(len(found), len(cells)))
        return cls(row + rows.start, column + columns.start, weights)

    def mean(self, depth: Floats, covered: Floats) -> BasinRain:
        """Return the basin means, given each cell's `depth` and the share of it `covered` by data (steps, cells)."""
        total, share = (self.weights @ (depth * covered).T).T, (self.weights @ covered.T).T
        return BasinRain(np.divide(total, share, out=np.zeros_like(total), where=share > 0), share)


def cell_values(grid: Grid, rows: Ints, columns: Ints) -> tuple[Floats, Floats]:
    """Return the values (steps, cells) at these rows and columns, and a like array that is 1 where there is data.

    A cell that is missing or off the grid has 0 in both.
    """
    height, width = grid.lattice.shape
    values = grid.values[:, rows.clip(0, height - 1), columns.clip(0, width - 1)].astype(np.float64)
    known = ~np.isnan(values) & (rows >= 0) & (rows < height) & (columns >= 0) & (columns < width)
    return np.where(known, values, 0.0), known.astype(np.float64)


def areal_rain(basins: Geometry, crs: CRS, grid: Grid) -> BasinRain:
    """Return the area-weighted mean of each step of `grid` over the polygons `basins`, whose projection is `crs`."""
    cells = BasinCells.of(basins, crs, grid.lattice)
    return cells.mean(*cell_values(grid, cells.rows, cells.columns))


class _Polygon(Feature):  # type: ignore[misc]
    def __init__(self, wkb: bytes) -> None:
        super().__init__()
        self.wkb = wkb

    def geometry(self) -> bytes:
        return self.wkb

    def fields(self) -> list[str]:
        return []


class _Polygons(FeatureSource):  # type: ignore[misc]
    """Bare geometries for exactextract, which otherwise wants a table or GeoJSON."""

    def __init__(self, polygons: Geometry) -> None:
        super().__init__()
        self.features = [_Polygon(wkb) for wkb in shapely.to_wkb(polygons)]

    def __iter__(self) -> object:
        return iter(self.features)

    def count(self) -> int:
        return len(self.features)

    def srs_wkt(self) -> None:
        return None

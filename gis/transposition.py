"""Isopercental transposition: divide a storm by a base grid where it fell, and multiply by it where it lands."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
import scipy
from numpy.typing import ArrayLike

from damrisk.core.arrays import Flags, Floats, Ints
from damrisk.core.errors import InputError
from damrisk.gis.areal import BasinCells, BasinRain, cell_values
from damrisk.gis.grid import Grid

RATIO_RANGE = (0.5, 1.5)
"""The default range of the transposition ratio. The area where the ratio leaves it is reported."""
FILL_RULE = "the nearest cell with data stands in"


class Placement(NamedTuple):
    """Where a storm is moved to.

    The storm is turned anticlockwise about its centre by `rotation` degrees, and then shifted `east` and `north` in the
    units of its projection.
    """

    east: float = 0.0
    north: float = 0.0
    rotation: float = 0.0


class Landing(NamedTuple):
    """A transposed storm on a set of cells.

    `depth` (steps, cells) is in the storm's unit, and `covered` (steps, cells) is the share of each cell that has data.
    `ratio` (cells) is the base grid where the rain lands divided by the base grid where it fell. `filled` (cells) is
    the share of each cell for which a gap in the base grid had to be filled.
    """

    depth: Floats
    covered: Floats
    ratio: Floats
    filled: Floats


@lru_cache(maxsize=16)
def storm_centre(storm: Grid) -> tuple[float, float]:
    """Return the x and y of the storm's wettest place, in its projection.

    The total is lightly smoothed first, so that one stray radar cell does not decide it.
    """
    smooth = scipy.ndimage.gaussian_filter(np.nan_to_num(storm.total.values[0]), 1.5, mode="constant")
    x, y = storm.lattice.centres(*np.array(np.unravel_index(np.argmax(smooth), smooth.shape)))
    return float(x), float(y)


class Transposer:
    """The transposition of one storm onto fixed `rows` and `columns` (cells) of its lattice, even beyond its edges.

    A shift by part of a cell shares each cell's rain among those it then overlaps. With no base grid depths are moved
    unchanged. The base grid is averaged over the storm's cells; where it has no positive value, `FILL_RULE` applies.
    """

    def __init__(self, storm: Grid, base: Grid | None, rows: Ints, columns: Ints) -> None:
        self.storm, self.rows, self.columns = storm, rows, columns
        height, width = storm.lattice.shape
        self._top, self._left = min(int(rows.min()), 0), min(int(columns.min()), 0)
        span = slice(self._top, max(int(rows.max()) + 1, height)), slice(self._left, max(int(columns.max()) + 1, width))
        lattice = storm.lattice.window(*span)
        values = base.total.resampled(lattice).values[0] if base else np.ones(lattice.shape, np.float32)
        self._lacking = ~(values > 0)
        if self._lacking.all():
            raise InputError("The base grid has no data under the storm or where it lands. Use one that covers both.")
        if self._lacking.any():
            nearest = scipy.ndimage.distance_transform_edt(self._lacking, return_distances=False, return_indices=True)
            values = values[tuple(nearest)]
        self._base = values.astype(np.float64)

    @cached_property
    def centre(self) -> tuple[float, float]:
        """The x and y about which the storm is turned, in its projection."""
        return storm_centre(self.storm)

    def land(self, placement: Placement) -> Landing:
        """Return the storm on the fixed cells after it has been moved by `placement`."""
        here, lacking_here = self._base_at(self.rows, self.columns)
        (rows,), (columns,) = self.origins(placement, self.rows, self.columns)
        depth, covered = np.zeros((2, len(self.storm.values), len(rows)))
        ratio, filled = np.zeros((2, len(rows)))
        for row, column, share in _overlaps(rows, columns):
            values, known = cell_values(self.storm, row, column)
            there, lacking_there = self._base_at(row, column)
            depth += values * (share * here / there)
            covered += known * share
            ratio += share * here / there
            filled += share * (lacking_here | lacking_there)
        return Landing(np.divide(depth, covered, out=depth, where=covered > 0), covered, ratio, filled)

    def means(self, weights: "scipy.sparse.csr_array", placements: ArrayLike) -> BasinRain:
        """Return the basin means (steps, placements, basins) for `placements`, rows of east, north and rotation.

        `weights` is (basins, cells), as in `BasinCells`. The means equal those from `land`, but are found as one sparse
        product, without forming any moved storm. Memory grows with placements times weights.
        """
        height, width = self.storm.lattice.shape
        overlaps = _overlaps(*self.origins(placements, self.rows, self.columns))
        row, column, share = (np.stack(each, axis=-1) for each in zip(*overlaps, strict=True))
        share *= (row >= 0) & (row < height) & (column >= 0) & (column < width)
        source, used = np.where(share > 0, row * width + column, 0), np.zeros(height * width, bool)
        used[source] = True
        sources = np.divmod(np.flatnonzero(used), width)
        values, known = cell_values(self.storm, *sources)
        count, corners = len(share), share.shape[-1]
        indices = (np.cumsum(used) - 1)[source][:, weights.indices].ravel()
        starts = np.append(weights.indptr[:-1] + weights.nnz * np.arange(count)[:, None], weights.nnz * count)
        share = share[:, weights.indices] * weights.data[:, None]

        def summed(shares: Floats, field: Floats) -> Floats:
            matrix = scipy.sparse.csr_array(
                (shares.ravel(), indices, starts * corners), (len(starts) - 1, field.shape[1])
            )
            return np.asarray(matrix @ field.T).T.reshape(len(field), count, -1)

        here = self._base_at(self.rows, self.columns)[0][weights.indices, None]
        total = summed(share * here, values / self._base_at(*sources)[0])
        covered = np.broadcast_to(summed(share, known[:1] if (known == known[0]).all() else known), total.shape)
        return BasinRain(np.divide(total, covered, out=np.zeros_like(total), where=covered > 0), covered)

    def _base_at(self, rows: Ints, columns: Ints) -> tuple[Floats, Flags]:
        """Return the base grid at these cells, and whether each was filled from the nearest cell with data."""
        height, width = self._base.shape
        at = (rows - self._top).clip(0, height - 1), (columns - self._left).clip(0, width - 1)
        return self._base[at], self._lacking[at]

    def origins(self, placements: ArrayLike, rows: Ints, columns: Ints) -> tuple[Floats, Floats]:
        """Return the fractional rows and columns (placements, cells) from which the rain of these cells comes."""
        lattice = self.storm.lattice
        east, north, rotation = np.asarray(placements, np.float64).reshape(-1, 3).T[..., None]
        x, y = lattice.centres(rows.astype(float), columns.astype(float))
        x, y = x - east, y - north
        if rotation.any():
            cx, cy = self.centre
            turned = ((x - cx) * self.squeeze + 1j * (y - cy)) * np.exp(-1j * np.radians(rotation))
            x, y = cx + turned.real / self.squeeze, cy + turned.imag
        down, across = (np.where(np.abs(v - v.round()) < 2e-3, v.round(), v) for v in lattice.position(x, y))
        return down, across

    @property
    def squeeze(self) -> float:
        """The ground length of one unit of x divided by that of one unit of y, at the storm's centre."""
        return math.cos(math.radians(self.centre[1])) if self.storm.lattice.crs.is_geographic else 1.0


def _overlaps(rows: Floats, columns: Floats) -> Iterator[tuple[Ints, Ints, Floats]]:
    """Yield the row, column and share of each of up to four cells that a cell at a fractional position overlaps."""
    top, left = np.floor(rows).astype(np.int64), np.floor(columns).astype(np.int64)
    for row, column in (top, left), (top, left + 1), (top + 1, left), (top + 1, left + 1):
        if (share := (1 - np.abs(rows - row)) * (1 - np.abs(columns - column))).any():
            yield row, column, share


class MovedRain(NamedTuple):
    """A transposed storm over basins.

    `filled` (basins) is the share of each basin's area where the base grid was filled, and `out_of_range` (basins) the
    share where the ratio left the stated range. `ratios` are the lowest and highest ratio over all the basins.
    """

    rain: BasinRain
    filled: Floats
    out_of_range: Floats
    ratios: tuple[float, float]


def move_onto_basins(
    transposer: Transposer, cells: BasinCells, placement: Placement, ratio_range: tuple[float, float] = RATIO_RANGE
) -> MovedRain:
    """Return the rain on basins from the storm at `placement`. `transposer` must have been made for `cells`."""
    depth, covered, ratio, filled = transposer.land(placement)
    wet = covered.any(axis=0)
    lowest, highest = ratio_range
    outside = wet & ((ratio < lowest) | (ratio > highest))
    extremes = (float(ratio[wet].min()), float(ratio[wet].max())) if wet.any() else (1.0, 1.0)
    share_filled, share_outside = cells.weights @ (filled * wet), cells.weights @ outside.astype(np.float64)
    return MovedRain(cells.mean(depth, covered), share_filled, share_outside, extremes)


def move_total(storm: Grid, base: Grid | None, placement: Placement) -> tuple[Grid, Grid, Grid]:
    """Return the storm's total depth after transposition, and on the same cells `Landing.ratio` and `.filled`.

    A cell of which less than half has data is NaN.
    """
    west, south, east, north = storm.lattice.bounds
    moved = west + placement.east, south + placement.north, east + placement.east, north + placement.north
    margin = max(storm.lattice.shape) // 2 if placement.rotation else 0
    rows, columns = storm.lattice.span(moved, storm.lattice.crs, margin)
    lattice = storm.lattice.window(rows, columns)
    cell_rows, cell_columns = np.mgrid[rows, columns].reshape(2, -1)
    depth, covered, ratio, filled = Transposer(storm.total, base, cell_rows, cell_columns).land(placement)

    def on_lattice(values: Floats, unit: str) -> Grid:
        values = np.where(covered >= 0.5, values, np.nan).reshape(1, *lattice.shape)
        return replace(storm.total, values=values.astype(np.float32), lattice=lattice, unit=unit)

    return on_lattice(depth, storm.unit), on_lattice(ratio, ""), on_lattice(filled, "")

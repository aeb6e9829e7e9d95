"""Opening a grid file of any format, reading it as a north-up `Grid`, and converting rain to depths in mm."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np
from affine import Affine
from pyproj import CRS

from damrisk.core.errors import InputError, NeedsChoice
from damrisk.gis.grid import Grid, Lattice, refuse_too_large
from damrisk.gis.grid_files.dss import open_dss_grids
from damrisk.gis.grid_files.folder import is_timed_archive, open_folder
from damrisk.gis.grid_files.gdal import open_gdal
from damrisk.gis.grid_files.rain_units import parse_rain_unit
from damrisk.gis.grid_files.source import GridOptions, Source
from damrisk.gis.grid_files.times import timeline
from damrisk.gis.projections import LON_LAT, Bounds, reproject_bounds

Unstated = Literal["ask", "assume", "keep"]
"""What to do with rain that states no unit: ask the user, assume mm and say so, or keep the numbers as they are."""

_UNITS = ("mm", "in", "in/1000", "mm/h", "in/h")
_NO_DEPTH = 1e19
"""The limit above which a value is a code for missing data."""
_MOST_LIKELY_MM = 1900  # the world's wettest recorded day had 1,825 mm


class Area(NamedTuple):
    """The part of a grid to read."""

    bounds: Bounds
    crs: CRS


def _open(path: Path, options: GridOptions) -> AbstractContextManager[Source]:
    if path.is_dir() or is_timed_archive(path, options.variable):
        return open_folder(path, options, _open_file)
    return _open_file(path, options)


def _open_file(path: Path, options: GridOptions) -> AbstractContextManager[Source]:
    if not path.is_file():
        raise InputError(f"{path} does not exist. Check the name and folder.")
    with path.open("rb") as file:
        magic = file.read(4)
    if magic[:3] == b"CDF" or magic == b"\x89HDF":
        from damrisk.gis.grid_files.netcdf import open_netcdf  # xarray is slow to import

        return open_netcdf(path, options)
    return open_dss_grids(path, options) if magic == b"ZDSS" else open_gdal(path, options)


class GridFile:
    """An open grid file or folder, from which any part can be read north up and in order of time.

    `lattice` and `times` describe the whole of it, and `notes` are for the user.
    """

    def __init__(self, source: Source, path: Path, options: GridOptions) -> None:
        self._source, self._path, self._unit = source, path, options.grid_units or source.unit
        self.lattice, self._rows, self._columns = _north_up(source.lattice)
        self.times = timeline(source, path, options)
        self.notes = [*source.notes, *self.times.notes]

    def span(self, area: Area | None) -> tuple[slice, slice]:
        """Return the file's rows and columns that cover `area` with two more on every side, or all if it is None."""
        lattice = self.lattice
        wanted = lattice.span(*area, margin=2) if area else (slice(0, n) for n in lattice.shape)
        r, c = (slice(max(s.start, 0), min(s.stop, n)) for s, n in zip(wanted, lattice.shape, strict=True))
        if area and (r.start >= r.stop or c.start >= c.stop):
            raise InputError(
                f"{self._path} covers {_extent(lattice.bounds, lattice.crs)}, which does not reach "
                f"{_extent(*area)}. Check both projections, or use a grid of the right place."
            )
        return r, c

    def read(self, area: Area | None = None, steps: slice = slice(0, None)) -> Grid:
        """Return these `steps` over `area`, or over the whole file, in the file's unit. An absent step is NaN."""
        (r, c), stored = self.span(area), self.times.stored[steps]
        rows, columns, present = self._rows[r], self._columns[c], stored >= 0
        refuse_too_large(len(stored) * len(rows) * int(np.ptp(columns) + 1), str(self._path))
        values = np.full((len(stored), len(rows), len(columns)), np.nan, np.float32)
        if present.any():
            window = slice(rows.min(), rows.max() + 1), slice(columns.min(), columns.max() + 1)
            block = self._source.read(stored[present].tolist(), *window)
            values[present] = block[:, rows - rows.min()][:, :, columns - columns.min()]
        grid = Grid(values, self.lattice.window(r, c), self._unit, self.times.step_hours, self.times.first_stamp)
        return replace(grid, first_stamp=grid.stamp(steps.start))


@contextmanager
def open_grid(path: Path, options: GridOptions) -> Iterator[GridFile]:
    """Open a grid file of any supported format, or a folder or zip archive of timed grids."""
    with _open(path, options) as source:
        yield GridFile(source, path, options)


def grid_size(path: Path, options: GridOptions) -> tuple[int, int, int]:
    """Return the numbers of steps, rows and columns, without reading the values."""
    with open_grid(path, options) as file:
        return len(file.times.stored), *file.lattice.shape


def read_grid(path: Path, options: GridOptions, area: Area | None = None) -> tuple[Grid, list[str]]:
    """Return the file's values unconverted, over `area` alone if one is given, and notes for the user."""
    with open_grid(path, options) as file:
        return file.read(area), file.notes


def _extent(bounds: Bounds, crs: CRS) -> str:
    west, south, east, north = reproject_bounds(bounds, crs, LON_LAT)
    return f"longitude {west:.2f} to {east:.2f}, latitude {south:.2f} to {north:.2f}"


def _north_up(stored: Lattice) -> tuple[Lattice, np.ndarray, np.ndarray]:
    """Return the lattice north up, with longitudes within ±180, and the file's index of each row and column."""
    t, (height, width) = stored.transform, stored.shape
    refuse_too_large(max(height, width), "One row or column of the grid")
    rows, columns, west = np.arange(height), np.arange(width), t.c
    if stored.crs.is_geographic and t.c + width * t.a > 180 + t.a:
        whole_globe = abs(width * t.a - 360) < t.a / 2
        first = int(np.ceil((180 - t.c) / t.a - 0.5)) if whole_globe else 0
        if whole_globe or t.c >= 180 - t.a:
            columns, west = np.roll(columns, -first), t.c + first * t.a - 360
    north = t.f + height * t.e if t.e > 0 else t.f
    lattice = replace(stored, transform=Affine(t.a, 0, west, 0, -abs(t.e), north))
    return lattice, rows[::-1] if t.e > 0 else rows, columns


def read_rain(
    path: Path, options: GridOptions, area: Area | None = None, unstated: Unstated = "ask"
) -> tuple[Grid, list[str]]:
    """Return the depth of rain in each step, in mm, over `area` alone if one is given, and notes for the user.

    `unstated` says what to do if the file states no unit: ask, assume mm and say so, or keep the numbers.
    """
    grid, notes = read_grid(path, options, area)
    if not ((grid.values >= 0) & (grid.values <= _NO_DEPTH)).any():
        raise InputError(f"{path} has only missing values{' over this area' if area else ''}. Use another grid.")
    grid, more = as_rain(grid, path, unstated)
    return grid, notes + more


def as_rain(grid: Grid, path: Path, unstated: Unstated = "ask") -> tuple[Grid, list[str]]:
    """Return a grid that was just read from `path` as depths in mm, with notes. `unstated` is as in `read_rain`.

    Values that cannot be rain are set to NaN, in `grid` itself too.
    """
    notes = []
    if (impossible := (grid.values < 0) | (grid.values > _NO_DEPTH)).any():
        marks = ", ".join(f"{value:g}" for value in np.unique(grid.values[impossible])[:3])
        notes.append(
            f"{path.name}: {impossible.mean():.1%} of the values read ({marks}) are no rain depth: taken as missing."
        )
        grid.values[impossible] = np.nan
    if not grid.unit:
        largest = np.nanmax(grid.values, initial=0)
        if unstated == "keep":
            return grid, notes
        if unstated == "ask" or largest > _MOST_LIKELY_MM:
            hint = " NOAA Atlas 14 grids are in in/1000." if largest > _MOST_LIKELY_MM else ""
            raise NeedsChoice(f"{path} does not state its unit; values reach {largest:g}.{hint}", "grid_units", _UNITS)
        notes.append(f"{path.name} does not state its unit: mm is ASSUMED. If that is wrong, give --grid-units.")
    if (unit := parse_rain_unit(grid.unit or "mm")) is None:
        raise NeedsChoice(f"{path}: '{grid.unit}' is not a depth or rate of rain.", "grid_units", _UNITS)
    millimetres, per_hours = unit
    if per_hours is not None:
        if grid.step_hours is None:
            raise NeedsChoice(f"{path} holds rates in {grid.unit} but has no even step length.", "step_hours")
        millimetres *= grid.step_hours / per_hours
    return replace(grid, values=grid.values * np.float32(millimetres), unit="mm"), notes

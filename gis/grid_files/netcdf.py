"""NetCDF cubes, including those that stray from the CF conventions."""

import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from affine import Affine
from numpy.typing import NDArray
from pyproj import CRS
from pyproj.exceptions import CRSError
from scipy.io import netcdf_file

from damrisk.core.arrays import Floats
from damrisk.core.errors import InputError, NeedsChoice, suggestion
from damrisk.core.units import TIME
from damrisk.gis.grid import Lattice
from damrisk.gis.grid_files.source import GridOptions, Source
from damrisk.gis.projections import LON_LAT, resolve_crs, transformer

_RAIN = re.compile(r"prec|prcp|rain|apcp|qpe|^pr\b|^tp\b|^ppt\b", re.IGNORECASE)

# Grids that are often published with nothing but each cell's longitude and latitude: HRAP, the US National Water
# Model's, and the Standard Hydrologic Grid.
_USUAL_PROJECTIONS = (
    "+proj=stere +lat_0=90 +lat_ts=60 +lon_0=-105 +R=6371200",
    "+proj=lcc +lat_1=30 +lat_2=60 +lat_0=40 +lon_0=-97 +R=6370000",
    "EPSG:5070",
)


def open_dataset(path: Path) -> xr.Dataset:
    """Open a NetCDF file with its values unpacked and masked, but its times left as numbers for `time_stamps`."""
    try:
        _refuse_cut_short(path)
        return xr.open_dataset(path.resolve(), engine="netcdf4", decode_times=False, decode_timedelta=False)
    except (OSError, ValueError) as error:
        raise _damaged(path, error) from error


def _refuse_cut_short(path: Path) -> None:
    """Raise OSError if a classic NetCDF file is truncated.

    The NetCDF library would read the lost end as zeros, but SciPy's reader notices.
    """
    with path.open("rb") as file:
        if file.read(4) in (b"CDF\x01", b"CDF\x02"):
            file.seek(0)
            try:
                with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
                    netcdf_file(file, mmap=True).close()
            except (ValueError, IndexError, TypeError, KeyError):
                raise OSError("it is cut short") from None


def _damaged(path: Path, error: Exception) -> InputError:
    return InputError(f"{path} is a damaged NetCDF file ({error}). Download it again.")


@contextmanager
def open_netcdf(path: Path, options: GridOptions) -> Iterator[Source]:
    """Open one gridded variable of a NetCDF file. `options.storm` chooses the storm if the file is a catalogue."""
    with open_dataset(path) as dataset:
        name = _variable(dataset, path, options.variable)
        lattice, (row_dim, column_dim), notes = _lattice(dataset, name, path, options)
        time = next((v for v in map(str, dataset.variables) if _is_time(dataset[v], dataset[name])), None)
        time_dim = dataset[time].dims[-1] if time and dataset[time].ndim else None
        others = [d for d in dataset[name].dims if d not in (row_dim, column_dim, time_dim)]
        if time_dim is None and others:
            time_dim = others.pop()
        dataset = dataset.isel({dim: _storm(dataset.sizes[dim], path, options.storm) for dim in others})
        cube = dataset[name]
        order = [cube.dims.index(dim) for dim in (time_dim, row_dim, column_dim) if dim]

        def read(steps: Sequence[int], rows: slice, columns: slice) -> NDArray[np.float32]:
            part = cube.isel({row_dim: rows, column_dim: columns})
            try:
                values = (
                    (part.isel({time_dim: list(steps)}) if time_dim else part)
                    .to_numpy()
                    .astype(np.float32)
                    .transpose(order)
                )
            except RuntimeError as error:
                raise _damaged(path, error) from error
            return values if time_dim else values[None]

        stamps = time_stamps(dataset[time], path) if time else []
        period = time_stamps(dataset[time], path, dataset.get(dataset[time].attrs.get("bounds"))) if time else []
        # Bounds are often written to end a second short of the next period.
        step = round((period[1] - period[0]) / timedelta(minutes=1)) / 60 if len(period) == 2 * len(stamps) > 0 else 0
        steps = cube.sizes[time_dim] if time_dim else 1
        unit = str(cube.attrs.get("units", ""))
        yield Source(lattice, steps, read, unit, stamps, step if step and steps == 1 else None, notes)


def _variable(dataset: xr.Dataset, path: Path, wanted: str | None) -> str:
    """Return the name of the variable to read: `wanted`, else the one that looks like rain, else the only grid."""
    places = [axis.name for axis in (coordinate(dataset, "lon"), coordinate(dataset, "lat")) if axis is not None]
    grids = [str(n) for n, v in dataset.data_vars.items() if v.ndim >= 2 and n not in places and "bnds" not in str(n)]
    grids = [name for name in grids if not name.endswith("bounds") and not _is_time(dataset[name], dataset[name])]
    if wanted is not None and wanted not in grids:
        raise InputError(f"{path} has no grid '{wanted}'. {suggestion(wanted, grids)}")
    if not grids:
        raise InputError(f"{path} holds no grid. Choose a file with a variable over rows and columns.")
    labels = {
        n: " ".join([n, *(str(dataset[n].attrs.get(a, "")) for a in ("standard_name", "long_name"))]) for n in grids
    }
    likely = [wanted] if wanted else [name for name in grids if _RAIN.search(labels[name])] or grids
    if len(likely) > 1:
        raise NeedsChoice(f"{path} holds {len(likely)} grids.", "variable", likely)
    return likely[0]


def _storm(count: int, path: Path, index: int | None) -> int:
    if count == 1:
        return 0
    if index is None or not 0 <= index < count:
        raise NeedsChoice(f"{path} is a catalogue of {count} storms, counted from 0.", "storm", map(str, range(count)))
    return index


def _is_time(variable: xr.DataArray, cube: xr.DataArray) -> bool:
    return " since " in str(variable.attrs.get("units", "")) and set(variable.dims) <= set(cube.dims)


def time_stamps(time: xr.DataArray, path: Path, values: xr.DataArray | None = None) -> list[datetime]:
    """Return, to the second, the times of a variable in units like 'hours since 2000-01-01'.

    If `values` are given, such as the variable's bounds, they are converted instead, in the same unit.
    """
    spelling, _, since = str(time.attrs["units"]).partition(" since ")
    unit, origin = TIME.find(spelling), re.match(r"\s*(\d+)-(\d+)-(\d+)(?:[ T]+(\d+):(\d+)(?::(\d+))?)?", since)
    hours = np.ravel(time if values is None else values).astype(np.float64)
    if unit is None or origin is None or not np.isfinite(hours).all():
        raise InputError(f"{path}: cannot read times in '{time.attrs['units']}'. Use 'hours since 2000-01-01'.")
    start = pd.Timestamp(*(int(part or 0) for part in origin.groups())).to_pydatetime()
    return [start + timedelta(seconds=round(each * unit.size * 3600)) for each in hours]


def coordinate(dataset: xr.Dataset, axis: str) -> xr.DataArray | None:
    """Return the variable that holds `axis`, which is 'lon', 'lat', 'x' or 'y', or None if there is none."""
    names, unit = {
        "lon": (("lon", "longitude", "xlong"), "degrees?.?e"),
        "lat": (("lat", "latitude", "xlat"), "degrees?.?n"),
        "x": (("x", "projection_x_coordinate", "easting"), "$^"),
        "y": (("y", "projection_y_coordinate", "northing"), "$^"),
    }[axis]
    for name, variable in dataset.variables.items():
        named = str(name).lower() in names or variable.attrs.get("standard_name") in names
        measured = re.match(unit, str(variable.attrs.get("units", "?")), re.IGNORECASE)
        if variable.ndim and (named or (measured and not str(name).endswith(("bnds", "bounds")))):
            return dataset[name]
    return None


def _declared_crs(dataset: xr.Dataset) -> CRS | None:
    mappings = [
        v.attrs for v in dataset.variables.values() if {"grid_mapping_name", "crs_wkt", "spatial_ref"} & {*v.attrs}
    ]
    try:
        return CRS.from_cf(mappings[0]) if mappings else CRS.from_user_input(dataset.attrs["proj_string"])
    except (CRSError, KeyError):
        return None


def _lattice(
    dataset: xr.Dataset, name: str, path: Path, options: GridOptions
) -> tuple[Lattice, tuple[str, str], list[str]]:
    """Return where the cells lie, the names of the row and column dimensions, and notes on how that was found."""
    x, y, declared, notes = coordinate(dataset, "lon"), coordinate(dataset, "lat"), _declared_crs(dataset), []
    if x is not None and y is not None and x.ndim == y.ndim == 2:
        dims = str(x.dims[0]), str(x.dims[1])
        first = [resolve_crs(declared, options.crs, (0, 0, 0, 0), str(path))] if declared or options.crs else []
        for crs in (*first, LON_LAT, *map(CRS.from_user_input, _USUAL_PROJECTIONS)):
            if transform := _fit(*transformer(LON_LAT, crs).transform(x.to_numpy(), y.to_numpy())):
                if crs not in (*first, LON_LAT):
                    fitted = crs.srs.removesuffix(" +type=crs")
                    notes.append(f"{path.name} states no projection; its cells fit a regular grid in {fitted}.")
                break
        else:
            raise NeedsChoice(f"{path}: its longitudes and latitudes fit no regular grid in a known projection.", "crs")
    else:
        if x is not None and y is not None:
            declared = declared if declared and declared.is_geographic else LON_LAT
        else:
            x, y = coordinate(dataset, "x"), coordinate(dataset, "y")
        if x is None or y is None or x.dims == y.dims or not {*x.dims, *y.dims} <= set(dataset[name].dims):
            raise InputError(f"{path}: '{name}' is not a grid over x and y. Series at points are imported as gauges.")
        dims = str(y.dims[0]), str(x.dims[0])
        xs, ys = (axis.to_numpy().astype(float) * (1000 if axis.attrs.get("units") == "km" else 1) for axis in (x, y))
        crs = resolve_crs(declared, options.crs, (xs.min(), ys.min(), xs.max(), ys.max()), str(path))
        if not (transform := _fit(xs[None, :], ys[:, None])):
            raise InputError(f"{path}: its cells are not evenly spaced. Resample it to a regular grid.")
    if options.coordinates is None and {"rainrate", "gridmask"} <= set(dataset.variables):
        question = f"{path} is a RainyDay catalogue and does not say whether its coordinates are cell centres or "
        raise NeedsChoice(
            question + "north-west corners; they are usually corners.", "coordinates", ["corner", "centre"]
        )
    if options.coordinates == "corner":
        transform = Affine.translation(transform.a / 2, -abs(transform.e) / 2) @ transform
    return Lattice(transform, crs, (dataset.sizes[dims[0]], dataset.sizes[dims[1]])), dims, notes


def _fit(x: Floats, y: Floats) -> Affine | None:
    """Return the transform of the unrotated grid whose centres are within 2 % of a cell of `x` and `y`, or None.

    `x` and `y` broadcast to (rows, columns).
    """
    if min(x.shape[1], y.shape[0]) < 2 or not (np.isfinite(x).all() and np.isfinite(y).all()):
        return None
    columns, rows = np.arange(x.shape[1]), np.arange(y.shape[0])
    (dx, x0), (dy, y0) = np.polyfit(columns, x.mean(axis=0), 1), np.polyfit(rows, y.mean(axis=1), 1)
    if np.abs(x - x0 - dx * columns).max() > 0.02 * dx or np.abs(y.T - y0 - dy * rows).max() > 0.02 * abs(dy):
        return None
    return Affine(float(dx), 0, float(x0 - dx / 2), 0, float(dy), float(y0 - dy / 2))

"""Series at stations in a NetCDF file, with the stations' places."""

from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import xarray as xr

from damrisk.core.errors import InputError
from damrisk.gis.projections import resolve_crs
from damrisk.study.importing.records.readings import Readings, RecordOptions, columns_to_read, kinds_named

_NAMES = "station_name", "station_id", "name", "id", "station"


def _open(path: Path) -> xr.Dataset:
    try:
        return xr.open_dataset(path, engine="netcdf4", decode_timedelta=False)
    except (OSError, ValueError) as error:
        raise InputError(f"{path} cannot be read as NetCDF ({error}). Check the name, or export it again.") from error


def _offered(data: xr.Dataset) -> dict[str, Any]:
    """Return the names of the variables that are series, each with its dimension of time."""
    clocks = [name for name in data.dims if name in data.coords and data[name].dtype.kind == "M"]
    numeric = {str(name): each for name, each in data.data_vars.items() if each.dtype.kind in "fiu" and each.ndim <= 2}
    return {name: clock for name, each in numeric.items() for clock in clocks if clock in each.dims}


def holds_stations(path: Path) -> bool:
    """Return whether a NetCDF file holds series at stations and no grids in time. An unreadable file does not."""
    try:
        with _open(path) as data:
            return bool(_offered(data)) and all(each.ndim <= 2 for each in data.data_vars.values())
    except InputError:
        return False


def read_netcdf(path: Path, kind: str, options: RecordOptions) -> Readings:
    """Return one variable's series at each station, with the stations' locations if the file gives them."""
    with _open(path) as data:
        if not (offered := _offered(data)):
            raise InputError(f"{path} has no variable by station and calendar time. Import a grid as a storm.")
        clear = len(offered) == 1 and kinds_named(next(iter(offered))) <= {kind}
        (variable,) = columns_to_read(path, list(offered), options.column, clear, several=False)
        array, time = data[variable].transpose(offered[variable], ...), data[offered[variable]]
        along = array.dims[1:]
        names = _names(data, along) or [variable]
        times = pd.DatetimeIndex(time.to_numpy()).round("s").as_unit("s")
        found = Readings({}, dict.fromkeys(names, str(array.attrs.get("units", ""))))
        if (bounds := time.attrs.get("bounds")) in data.variables:
            starts, ends = (pd.DatetimeIndex(each).round("s").as_unit("s") for each in data[bounds].to_numpy().T)
            if (lengths := ends - starts).nunique() > 1:
                raise InputError(f"{path}: the steps in {bounds} differ in length. Give even steps.")
            times, found.stamps, found.step_hours = starts, "start", lengths[0].total_seconds() / 3600
        if times.hasnans or len(set(names)) < len(names):
            raise InputError(f"{path} has a blank time, or two stations of one name. Correct it.")
        values = array.to_numpy().astype(np.float64).reshape(len(times), -1)
        found.series = {name: pd.Series(values[:, k], times) for k, name in enumerate(names)}
        x, y = (_coordinate(data, along, *axis) for axis in (("lon", "longitude"), ("lat", "latitude")))
        if x is not None and y is not None and (placed := np.isfinite(x + y)).any():
            x, y = x[placed], y[placed]
            crs = resolve_crs("EPSG:4326", None, (x.min(), y.min(), x.max(), y.max()), str(path))
            points = gpd.points_from_xy((x + 180) % 360 - 180, y)
            found.sites = gpd.GeoDataFrame({"name": np.array(names)[placed]}, geometry=points, crs=crs)
        return found


def _names(data: xr.Dataset, along: tuple[Any, ...]) -> list[str]:
    """Return the names of the stations on the dimension `along`, or numbered names if the file has none."""
    labels = {name: each for name, each in data.variables.items() if each.dims == along}
    marked = [name for name, each in labels.items() if each.attrs.get("cf_role") == "timeseries_id"]
    for name in (name for name in (*marked, *along, *_NAMES) if name in labels):
        texts = np.atleast_1d(labels[name].to_numpy()).tolist()
        return [(each.decode(errors="replace") if isinstance(each, bytes) else str(each)).strip() for each in texts]
    return [f"Gauge {k + 1}" for name in along for k in range(data.sizes[name])]


def _coordinate(data: xr.Dataset, along: tuple[Any, ...], short: str, standard: str) -> np.ndarray | None:
    for name, each in data.variables.items():
        if each.dims == along and {short, standard} & {str(name).lower(), each.attrs.get("standard_name")}:
            return np.atleast_1d(each.to_numpy()).astype(np.float64)
    return None

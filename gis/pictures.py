"""Base maps from local rasters, including MBTiles. Only the part that is in view is read."""

import html
import math
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import rasterio
from affine import Affine
from numpy.typing import NDArray
from pyproj import CRS
from rasterio.enums import ColorInterp, Resampling
from rasterio.errors import RasterioError
from rasterio.warp import reproject
from rasterio.windows import Window

from damrisk.core.errors import InputError
from damrisk.gis.grid import Lattice
from damrisk.gis.guards import open_raster
from damrisk.gis.projections import LON_LAT, Bounds, reproject_bounds, resolve_crs

_COLOURS = ColorInterp.red, ColorInterp.green, ColorInterp.blue
_SAMPLE = 512
_SLOW_CELLS = 50_000_000


class Picture(NamedTuple):
    """The description of a raster that serves as a base map.

    `crs` is its projection as WKT, `bounds` are in degrees, and `credit` is its attribution. A `ramped` picture has one
    band of values instead of colours. `low` and `high` are the values at the ends of the range of colours. A `slow`
    picture is large and has no overviews.
    """

    path: str
    crs: str
    bounds: Bounds
    credit: str
    ramped: bool
    low: float
    high: float
    slow: bool


def survey_picture(path: Path, crs: str | None = None) -> Picture:
    """Return the description of a raster file, reading at most a sample. `crs` overrides the file's projection."""
    with _opened(path) as file:
        if not file.count:
            raise InputError(f"{path} holds several rasters or none. Save the one you want as a GeoTIFF.")
        if file.transform.is_identity or file.transform.is_degenerate:
            raise InputError(f"{path} has no place on the map. Georeference it in a GIS, or give it a world file.")
        bounds = _transformed_bounds((0, 0, file.width, file.height), file.transform)
        own = resolve_crs(file.crs, crs, bounds, str(path))
        bands, low, high = _bands(file), 0.0, 255.0
        ramped = len(bands) == 1 and file.colorinterp[0] != ColorInterp.palette
        if ramped or file.dtypes[0] != "uint8":
            shape = len(bands), min(file.height, _SAMPLE), min(file.width, _SAMPLE)
            sample = np.ma.masked_invalid(file.read(bands, out_shape=shape, masked=True)).compressed()
            if sample.size:
                ends = np.percentile(sample, (0, 100) if ramped else (2, 98)) * file.scales[0] + file.offsets[0]
                low, high = sorted(ends.tolist())
        credit = html.unescape(re.sub(r"<[^>]*>", "", file.tags().get("attribution", "")))
        slow = file.width * file.height > _SLOW_CELLS and not file.overviews(1)
    return Picture(
        str(path.resolve()), own.to_wkt(), reproject_bounds(bounds, own, LON_LAT), credit, ramped, low, high, slow
    )


def read_picture(picture: Picture, view: Lattice) -> NDArray[Any] | None:
    """Return the picture on the cells of `view`, or None if it lies outside.

    The result is RGBA bytes (rows, columns, 4), or values (rows, columns) if the picture is `ramped`.
    """
    crs = CRS.from_wkt(picture.crs)
    seen = reproject_bounds(view.bounds, view.crs, crs)
    seen_west, _, seen_east, _ = seen
    with _opened(Path(picture.path)) as file:
        transform = file.transform
        west, _, east, _ = _transformed_bounds((0, 0, file.width, file.height), transform)
        if crs.is_geographic and east > 181 and seen_east < west:  # longitudes from 0 to 360
            transform = Affine.translation(-360, 0) @ transform
        whole = not np.isfinite(seen).all() or seen_west > seen_east
        left, top, right, bottom = (0, 0, file.width, file.height) if whole else _transformed_bounds(seen, ~transform)
        step = math.sqrt((right - left) * (bottom - top) / math.prod(view.shape))
        left, top = max(math.floor(left) - 1, 0), max(math.floor(top) - 1, 0)
        width, height = min(math.ceil(right) + 1, file.width) - left, min(math.ceil(bottom) + 1, file.height) - top
        if width <= 0 or height <= 0:
            return None
        shape = math.ceil(height / max(step, 1)), math.ceil(width / max(step, 1))
        bands = _read(file, picture, Window(left, top, width, height), shape)
    transform = transform @ Affine.translation(left, top) @ Affine.scale(width / shape[1], height / shape[0])
    shown = warp(bands, transform, crs, view, smooth=step > 0.5 and not picture.ramped)
    return shown[..., 0] if picture.ramped else shown


def warp(bands: NDArray[Any], transform: Affine, crs: CRS, view: Lattice, smooth: bool) -> NDArray[Any]:
    """Return `bands` (bands, rows, columns) reprojected onto `view`, as (rows, columns, bands).

    `transform` and `crs` place the bands. Beyond their edges, bytes are 0 and floats are NaN. Resampling is bilinear if
    `smooth`, and otherwise takes the nearest cell.
    """
    blank = np.nan if bands.dtype.kind == "f" else 0
    shown = np.full((len(bands), *view.shape), blank, bands.dtype)
    reproject(
        bands,
        shown,
        src_transform=transform,
        src_crs=crs,
        dst_transform=view.transform,
        dst_crs=view.crs,
        resampling=Resampling.bilinear if smooth else Resampling.nearest,
        init_dest_nodata=False,
    )
    return np.moveaxis(shown, 0, -1)


@contextmanager
def _opened(path: Path) -> Iterator[rasterio.DatasetReader]:
    if not path.exists():
        raise InputError(f"{path} is not there. Put it back, or remove the base map.")
    try:
        with open_raster(path) as file:
            yield file
    except RasterioError as error:
        raise InputError(
            f"{path} cannot be read as a picture. Use a GeoTIFF, raster MBTiles, or a PNG or JPEG with a world file."
        ) from error


def _transformed_bounds(bounds: Bounds, transform: Affine) -> Bounds:
    """Return the bounds of a box after an affine transform."""
    left, bottom, right, top = bounds
    xs, ys = zip(*(transform @ (x, y) for x in (left, right) for y in (bottom, top)), strict=True)
    return min(xs), min(ys), max(xs), max(ys)


def _bands(file: rasterio.DatasetReader) -> list[int]:
    """Return the numbers, from 1, of the red, green and blue bands, or else of the first band alone."""
    if set(_COLOURS) <= set(file.colorinterp):
        return [file.colorinterp.index(colour) + 1 for colour in _COLOURS]
    return [1, 2, 3] if file.count >= 3 and file.dtypes[0] in ("uint8", "uint16") else [1]


def _read(file: rasterio.DatasetReader, picture: Picture, window: Window, shape: tuple[int, int]) -> NDArray[Any]:
    """Return one band of values, or four of RGBA. GDAL takes them from the overview that suits `shape`."""
    bands = _bands(file)
    cells = file.read(bands, window=window, out_shape=(len(bands), *shape))
    alpha = file.read_masks(bands, window=window, out_shape=cells.shape).max(axis=0)
    if file.colorinterp[0] == ColorInterp.palette:
        palette = file.colormap(1)
        colours = np.array([palette.get(k, (0, 0, 0, 0)) for k in range(max(palette) + 2)], np.uint8)
        rgba = colours.T.take(cells[0], axis=1, mode="clip")
        rgba[3] = np.minimum(rgba[3], alpha)
        return np.asarray(rgba)
    if picture.ramped or cells.dtype != np.uint8:
        values = cells.astype(np.float32) * file.scales[0] + file.offsets[0]
        if picture.ramped:
            return np.where(alpha > 0, values, np.nan)
        cells = np.interp(np.nan_to_num(values), (picture.low, picture.high), (0, 255)).round().astype(np.uint8)
    return np.concatenate([cells, alpha[None]])

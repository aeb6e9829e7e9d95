"""Joining XYZ tiles into one picture in the map's projection."""

import math
from typing import NamedTuple

import numpy as np
from affine import Affine
from numpy.typing import NDArray
from PIL import Image
from pyproj import CRS

from damrisk.gis.grid import Lattice
from damrisk.gis.pictures import warp
from damrisk.gis.projections import LON_LAT, reproject_bounds
from damrisk.gis.tile_server import Tile, TileServer

_MERCATOR = CRS.from_epsg(3857)
_EQUATOR_M = 2 * math.pi * 6378137
_LAST_LATITUDE = 85.0511
_PIXELS = 256
_MOST_TILES = 120
_STAND_IN_LEVELS = 6


class Mosaic(NamedTuple):
    """The picture of a view that the cached tiles give.

    `rgba` is (rows, columns, 4), or None if the cache has nothing of the view. `lacking` lists the tiles to fetch:
    those that the cache does not have, or holds only old copies of.
    """

    rgba: NDArray[np.uint8] | None
    lacking: list[Tile]


def mosaic(server: TileServer, view: Lattice, most_zoom: int, density: float = 1.0) -> Mosaic:
    """Return the mosaic on the cells of `view` from the cache alone, at a zoom level of at most `most_zoom`.

    A coarser tile stands in for one that is not there. `density` is the number of the view's cells across one pixel of
    a tile, as on a high-resolution screen.
    """
    west, south, east, north = bounds = reproject_bounds(view.bounds, view.crs, LON_LAT)
    if not np.isfinite(bounds).all():
        west, south, east, north = -180, -90, 180, 90
    top, bottom = _share_down(north), _share_down(south)
    metres = view.transform.a * density / math.cos(math.radians((south + north) / 2))
    zoom = min(max(round(math.log2(_EQUATOR_M / _PIXELS / metres)), 0), most_zoom)
    rgba = None
    lacking: list[Tile] = []
    for start, end in [(west, east)] if west <= east else [(west, 180), (-180, east)]:
        for z in range(zoom, -1, -1):
            columns, rows = _span(start / 360 + 0.5, end / 360 + 0.5, z), _span(top, bottom, z)
            if len(columns) * len(rows) <= _MOST_TILES:
                break
        if sheet := _pasted(server, z, columns, rows, lacking):
            side = _EQUATOR_M / 2**z
            corner = Affine.translation(columns[0] * side - _EQUATOR_M / 2, _EQUATOR_M / 2 - rows[0] * side)
            bands = np.ascontiguousarray(np.moveaxis(np.asarray(sheet), -1, 0))
            part = warp(bands, corner @ Affine.scale(side / _PIXELS, -side / _PIXELS), _MERCATOR, view, smooth=True)
            rgba = part if rgba is None else np.maximum(rgba, part)
    return Mosaic(rgba, lacking)


def _share_down(latitude: float) -> float:
    """Return how far down the Web Mercator world a latitude lies, from 0 at the top to 1 at the bottom."""
    latitude = min(max(latitude, -_LAST_LATITUDE), _LAST_LATITUDE)
    return 0.5 - math.asinh(math.tan(math.radians(latitude))) / (2 * math.pi)


def _span(first: float, last: float, z: int) -> range:
    """Return the tiles at zoom `z` between two shares of the world's width or height."""
    return range(max(int(first * 2**z), 0), min(int(last * 2**z) + 1, 2**z))


def _pasted(server: TileServer, z: int, columns: range, rows: range, lacking: list[Tile]) -> Image.Image | None:
    """Return the cached tiles of these columns and rows as one image, or None if there are none.

    The tiles to fetch are added to `lacking`, from the middle outwards. For a tile that the server does not have, the
    coarser one above it is added.
    """
    sheet, found = Image.new("RGBA", (len(columns) * _PIXELS, len(rows) * _PIXELS)), False
    middle = (columns.start + columns.stop - 1) / 2, (rows.start + rows.stop - 1) / 2
    images: dict[Tile, Image.Image | None] = {}
    tiles = (Tile(z, x, y) for x in columns for y in rows)
    for tile in sorted(tiles, key=lambda each: math.dist((each.x, each.y), middle)):
        fallbacks = [tile.above(levels) for levels in range(min(z, _STAND_IN_LEVELS) + 1)]
        for levels, source in enumerate(fallbacks):
            if source not in images:
                images[source] = server.cached(source)
            if image := images[source]:
                parts = 2**levels
                left, top, (width, height) = tile.x % parts, tile.y % parts, image.size
                box = np.array([left, top, left + 1, top + 1]) * (width, height, width, height) / parts
                piece = image.resize((_PIXELS, _PIXELS), Image.Resampling.BILINEAR, tuple(box))
                sheet.paste(piece, ((tile.x - columns.start) * _PIXELS, (tile.y - rows.start) * _PIXELS))
                found = True
                break
        best = next((each for each in fallbacks if each not in server.absent), None)
        if best and not (images.get(best) and server.is_fresh(best)):
            lacking.append(best)
    return sheet if found else None

"""Local pictures and web tiles as layers of the map."""

from contextlib import suppress
from functools import lru_cache, partial
from pathlib import Path
from typing import Any, NamedTuple

from affine import Affine
from numpy.typing import NDArray
from pyproj import CRS

from damrisk.app.desktop.map.frame import Frame
from damrisk.app.desktop.map.rasters import draw_picture
from damrisk.app.desktop.map.sheet import MapLayer, Ramp, Sheet
from damrisk.app.desktop.map.stack import BaseMap
from damrisk.core.errors import InputError
from damrisk.gis.grid import Lattice
from damrisk.gis.pictures import Picture, read_picture
from damrisk.gis.tile_server import TileServer
from damrisk.gis.tiles import Mosaic, mosaic
from damrisk.study.base.display import number_text
from damrisk.study.output.palette import ramp_rgba


class Tiles(NamedTuple):
    """A source of web tiles: its XYZ address, its title, the attribution to show and its highest zoom level."""

    address: str
    title: str
    credit: str
    most_zoom: int


def picture_layer(picture: Picture) -> BaseMap:
    """Return a map layer that paints a local picture."""
    return BaseMap(
        f"file:{picture.path}",
        Path(picture.path).name,
        partial(_paint_picture, picture),
        ramp="grey" if picture.ramped else None,
        about=picture.path,
        bounds=picture.bounds,
        picture=picture,
    )


def tile_layer(tiles: Tiles, server: TileServer) -> BaseMap:
    """Return a map layer that paints web tiles. It starts hidden, so nothing is fetched until the user ticks it."""
    about = f"While this is ticked, tiles of the area in view are fetched from {server.host}."
    paint = partial(_paint_tiles, tiles, server)
    return BaseMap(f"tiles:{tiles.address}", tiles.title, paint, visible=False, about=about, online=True)


def _view(frame: Frame, crs: CRS) -> Lattice:
    """Return a lattice that covers the view with one cell for each dot of the screen."""
    (west, _, _, north), size = frame.bounds, frame.scale / frame.density
    shape = round(frame.height * frame.density), round(frame.width * frame.density)
    return Lattice(Affine(size, 0, west, 0, -size, north), crs, shape)


@lru_cache(maxsize=6)
def _picture_in_view(picture: Picture, frame: Frame, crs: CRS, _changed: int) -> NDArray[Any] | None:
    """Read the part of a picture that is in view. `_changed`, the file's modification time, only keys the cache."""
    return read_picture(picture, _view(frame, crs))


def _paint_picture(picture: Picture, sheet: Sheet, style: MapLayer) -> None:
    changed = 0
    with suppress(OSError):
        changed = Path(picture.path).stat().st_mtime_ns
    try:
        shown = _picture_in_view(picture, sheet.frame, sheet.scene.snapshot.layers.crs, changed)
    except InputError as fault:
        sheet.notes.append(str(fault))
        return
    if shown is None:
        return
    if style.ramp:
        shown = ramp_rgba(shown, picture.low, picture.high, style.ramp)
        if style.ramp != "grey":
            sheet.legend.append(Ramp(style.title, style.ramp, number_text(picture.low), number_text(picture.high)))
    draw_picture(sheet, shown, sheet.frame.bounds)
    if picture.credit:
        sheet.notes.append(picture.credit)


@lru_cache(maxsize=3)
def _tiles_in_view(server: TileServer, most_zoom: int, frame: Frame, crs: CRS, _news: int) -> Mosaic:
    """Join the tiles that are in view. `_news` only keys the cache, so that newly fetched tiles are shown."""
    return mosaic(server, _view(frame, crs), most_zoom, frame.density)


def _paint_tiles(tiles: Tiles, server: TileServer, sheet: Sheet, style: MapLayer) -> None:
    rgba, lacking = _tiles_in_view(server, tiles.most_zoom, sheet.frame, sheet.scene.snapshot.layers.crs, server.news)
    server.want(lacking)
    if rgba is not None:
        draw_picture(sheet, rgba, sheet.frame.bounds)
    sheet.notes.append(tiles.credit or f"Tiles from {server.host}")
    if lacking and server.fault:
        sheet.notes.append(f"{style.title}: {server.fault}. Only tiles fetched before are shown.")
    elif rgba is None and not lacking:
        sheet.notes.append(f"{style.title}: {server.host} has no tiles here.")

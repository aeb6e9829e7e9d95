"""Painting what analyses add to the map: the transposition domain and ratio, downstream zones and Thiessen polygons."""

from functools import lru_cache

import numpy as np
import shapely

from damrisk.app.desktop.map.rasters import draw_picture
from damrisk.app.desktop.map.sheet import Classes, MapLayer, Ramp, Sheet, draw_shapes
from damrisk.app.desktop.painting import pen
from damrisk.app.desktop.qt import Qt
from damrisk.core.errors import InputError
from damrisk.gis.projections import LON_LAT, reproject
from damrisk.gis.relief import on_map
from damrisk.gis.thiessen import Thiessen
from damrisk.gis.transposition import move_total
from damrisk.study.consequences.downstream_zones import zone_of
from damrisk.study.output.palette import ramp_rgba
from damrisk.study.output.symbols import Symbol
from damrisk.study.rain.transposition.domain import domain_of
from damrisk.study.rain.transposition.templates import placement_of

_DOMAIN, _LOW, _HIGH, _FILLED = "#7a3fb0", "#ff9d00", "#e0002a", "#555555"
_moved = lru_cache(maxsize=2)(move_total)
_ZONE = "#b3541e"


def paint_domain(sheet: Sheet, style: MapLayer) -> None:
    """Paint the outline of the transposition domain."""
    if (domain := domain_of(sheet.scene.snapshot)) and (crs := sheet.scene.snapshot.layers.crs):
        outline = reproject(shapely.segmentize(domain.boundary, 0.05), LON_LAT, crs)
        draw_shapes(sheet.painter, sheet.frame, outline, pen(_DOMAIN, 2, Qt.DashLine))
        sheet.legend.append(Classes("Transposition", [("Domain", None, Symbol(_DOMAIN, 2))]))


def paint_ratio(sheet: Sheet, style: MapLayer) -> None:
    """Paint the transposition ratio of the template on show.

    The colours span the study's lowest to highest ratio. Cells outside that range take a colour of their own, and cells
    where the base grid was filled are hatched.
    """
    snapshot, key, frame = sheet.scene.snapshot, sheet.scene.rain, sheet.frame
    template = snapshot.settings.at(key) if key[:1] == ("storm_types",) else None
    if not template or template.base_grid not in snapshot.grids:
        sheet.notes.append("To see a transposition ratio, show a template that has a base grid.")
        return
    try:
        storm, base = snapshot.grids[template.storm], snapshot.grids[template.base_grid]
        _, moved_ratio, moved_filled = _moved(storm, base, placement_of(template))
    except InputError as fault:
        sheet.notes.append(str(fault))
        return
    crs, most = snapshot.layers.crs, max(frame.width, frame.height)
    ratio, filled = (crs and on_map(each, crs, frame.bounds, most, "nearest") for each in (moved_ratio, moved_filled))
    if not ratio or not filled or not style.ramp:
        return
    low, high = snapshot.settings.transposition.lowest_ratio, snapshot.settings.transposition.highest_ratio
    rgba = ramp_rgba(values := ratio.values[0], low, high, style.ramp)
    marks = {
        f"Below {low:g}": (_LOW, values < low),
        f"Above {high:g}": (_HIGH, values > high),
        "Base grid filled": (_FILLED, filled.values[0] > 0),
    }
    stripes = np.indices(values.shape).sum(axis=0) % 4 < 2
    for colour, where in marks.values():
        rgba[where & stripes if colour == _FILLED else where] = list(bytes.fromhex(colour[1:] + "ff"))
    draw_picture(sheet, rgba, ratio.lattice.bounds)
    if rows := [(name, Symbol(colour, 9), None) for name, (colour, where) in marks.items() if where.any()]:
        sheet.legend.append(Classes("Marked ratios", rows))
    assumed = "\n(assumed or synthetic)" if snapshot.settings.grids[template.base_grid].assumed else ""
    sheet.legend.append(Ramp(f"Transposition ratio{assumed}", style.ramp, f"{low:g}", f"{high:g}"))


def paint_zones(sheet: Sheet, style: MapLayer) -> None:
    """Paint the outlines of the dams' downstream zones."""
    snapshot = sheet.scene.snapshot
    zones = [zone for dam in snapshot.settings.ranking.zones if (zone := zone_of(snapshot, dam))]
    for zone in zones:
        draw_shapes(sheet.painter, sheet.frame, zone.boundary, pen(_ZONE, 2, Qt.DashLine))
    if zones:
        sheet.legend.append(Classes("Ranking", [("Downstream zone", None, Symbol(_ZONE, 2))]))


def paint_thiessen(sheet: Sheet, _: MapLayer) -> None:
    """Paint the Thiessen polygons of all the gauges on the map."""
    layers = sheet.scene.snapshot.layers
    crs, basins, gauges = layers.crs, layers.shapes("basins"), layers.shapes("gauges")
    if crs and len(basins) and len(gauges):
        polygons = layers.remember("thiessen", lambda: Thiessen(basins, crs, gauges, crs).polygons(crs))
        draw_shapes(sheet.painter, sheet.frame, polygons, pen("#8a3b12", 1.2, Qt.SolidLine))

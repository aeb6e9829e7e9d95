"""Painting basins, rivers, dams and gauges, with the drainage between them and their problems."""

import numpy as np
import shapely

from damrisk.app.desktop.map.paths import Outlines, painter_path, polyline
from damrisk.app.desktop.map.sheet import PIXELS_A_POINT, Classes, Label, MapLayer, Sheet, draw_shapes
from damrisk.app.desktop.painting import ink, pen
from damrisk.app.desktop.qt import Qt, QtCore
from damrisk.app.desktop.widgets import ERROR, WARNING
from damrisk.core.arrays import Floats
from damrisk.study.model.layers import Layers
from damrisk.study.output.palette import BASIN_EDGE, DAM, NO_VALUE, RIVER
from damrisk.study.output.symbols import (
    MOST_LABELLED,
    Symbol,
    Thematic,
    arrow_head,
    basin_colours,
    bowed,
    crowding,
    not_drawn,
    projected_lines,
)

SELECTED = "#ffd400"
_FEW = 150
"""The number of shapes below which a broad pen, which is slow, is used."""
_FEW_NAMES, _MOST_LABELS = 15, 400
_MOST_ARROWS = 600


def anchors(layers: Layers, layer: str) -> Floats:
    """Return a point on each feature of a layer, (features, 2) in the study's projection, or NaN where it has none."""
    if layer == "dams":
        return layers.points("dams")

    def find() -> Floats:
        shapes = layers.shapes(layer)
        if layer == "rivers":
            return np.asarray(shapely.get_coordinates(shapely.line_interpolate_point(shapes, 0.5, normalized=True)))
        return np.asarray(shapely.get_coordinates(shapely.point_on_surface(shapes)))

    return layers.remember(("anchors", layer), find)


def _add_labels(sheet: Sheet, style: MapLayer, offset: float, rank: int, colour: str = DAM) -> None:
    """Add the names of a layer's features in view to the labels. A line or polygon must span over 60 pixels."""
    if not style.labels:
        return
    layers, theme = sheet.scene.snapshot.layers, sheet.scene.theme
    pixels, names = sheet.frame.to_screen(anchors(layers, style.name)), layers.names(style.name)
    bounds = shapely.bounds(layers.shapes(style.name)).reshape(-1, 4)
    span = (bounds[:, 2:] - bounds[:, :2]).max(axis=1) / sheet.frame.scale
    rows = np.flatnonzero(sheet.in_view(pixels, 0) & ((span == 0) | (span > 60)))
    for row in rows if len(rows) <= _MOST_LABELS else ():
        if not theme or names[row] not in theme.points:
            sheet.labels.append(Label(names[row], pixels[row], offset, rank, colour))


def paint_basins(sheet: Sheet, style: MapLayer) -> None:
    """Paint the basins' outlines and names, and tint them unless rain is on show."""
    layers, known = sheet.scene.snapshot.layers, basin_colours(sheet.scene.checked.snapshot)
    colours = np.array([known.get(name, NO_VALUE) for name in layers.names("basins")])
    outlines = Outlines.of(layers, "basins")
    edge = pen(DAM if sheet.scene.rain else BASIN_EDGE, 1.1 if len(colours) < _FEW else 0.0)
    for colour in np.unique(colours):
        for path in outlines.paths(sheet.frame, colours == colour):
            if not sheet.scene.rain:  # a tint would falsify the rain's colours
                sheet.painter.fillPath(path, ink(colour, 0.55))
            sheet.painter.strokePath(path, edge)
    _add_labels(sheet, style, 0, 1, "#4a4f55")


def paint_rivers(sheet: Sheet, style: MapLayer) -> None:
    """Paint the rivers and their names."""
    layers = sheet.scene.snapshot.layers
    line = pen(RIVER, 1.7 if len(layers["rivers"]) < _FEW else 0)
    for path in Outlines.of(layers, "rivers").paths(sheet.frame):
        sheet.painter.strokePath(path, line)
    _add_labels(sheet, style, 3, 0, RIVER)


def paint_gauges(sheet: Sheet, style: MapLayer) -> None:
    """Paint the gauges as triangles, with their names."""
    sheet.markers(sheet.frame.to_screen(anchors(sheet.scene.snapshot.layers, "gauges")), Symbol(RIVER, 11), corners=3)
    _add_labels(sheet, style, 6, 2, "#1d5688")


def paint_dams(sheet: Sheet, style: MapLayer) -> None:
    """Paint the dams. Those of a theme take its symbols, the gravest on top, with its lines and links."""
    layers, theme = sheet.scene.snapshot.layers, sheet.scene.theme
    pixels, names = sheet.frame.to_screen(anchors(layers, "dams")), layers.names("dams")
    shown = np.flatnonzero(sheet.in_view(pixels))
    shrink = crowding(len(shown))
    groups: dict[Symbol | None, list[int]] = {}
    for row in shown.tolist():
        groups.setdefault(theme.points.get(names[row]) if theme else None, []).append(row)
    sheet.notes += not_drawn(theme, layers)
    if theme:
        for line, each in projected_lines(theme, layers):
            _outlined_line(sheet, sheet.frame.to_screen(line), each)
        _links(sheet, pixels)
        sheet.legend += _legends(theme)[::-1]
    few = len(shown) - len(groups.get(None, ())) <= MOST_LABELLED
    for symbol in sorted(groups, key=lambda each: each.size if each else 0):
        drawn = symbol or Symbol(DAM, 5 if theme else 9.5)
        sheet.markers(pixels[groups[symbol]], drawn._replace(size=drawn.size * shrink), DAM if symbol else "white")
        radius = drawn.size * shrink * PIXELS_A_POINT / 2
        for row in groups[symbol] if len(groups[symbol]) <= _MOST_LABELS and ((symbol and few) or not theme) else ():
            sheet.obstacles.append((*(pixels[row] - radius), *(pixels[row] + radius)))
            if theme and symbol and style.labels:
                text = f"{names[row]}\n{theme.labels[names[row]]}"
                sheet.labels.append(Label(text, pixels[row], radius + 2, 10 + round(symbol.size), plate=True))
    if not theme or len(shown) <= _FEW_NAMES:
        _add_labels(sheet, style, 7, 3 if len(shown) <= _FEW_NAMES and not theme else 2)


def _legends(theme: Thematic) -> list[Classes]:
    """Return the parts of a theme's legend. Links share the dams' part if they have the same classes."""
    links, parts = dict(theme.link_legend), []
    if links and links.keys() == dict(theme.legend).keys() and theme.legend_title not in theme.link_legend_title:
        title = f"{theme.legend_title}\n{'Arrows' if theme.directed else 'Lines'}: {theme.link_legend_title.lower()}"
        parts.append(Classes(title, [(name, symbol, links[name]) for name, symbol in theme.legend]))
    else:
        parts.append(Classes(theme.legend_title, [(name, symbol, None) for name, symbol in theme.legend]))
        parts.append(Classes(theme.link_legend_title, [(name, None, symbol) for name, symbol in links.items()]))
    parts.append(Classes(theme.line_legend_title, [(name, None, symbol) for name, symbol in theme.line_legend]))
    return [part for part in parts if part.rows]


def _outlined_line(sheet: Sheet, pixels: Floats, symbol: Symbol) -> None:
    for colour, width in (DAM, symbol.size + 1.2), (symbol.colour, symbol.size):
        sheet.painter.strokePath(polyline(pixels), pen(colour, width * PIXELS_A_POINT))


def _links(sheet: Sheet, pixels: Floats) -> None:
    """Paint a theme's links between pairs of dams, as arcs.

    They bow away from the middle of the dams, so that the links of dams in a row do not hide each other. A lone link
    bows towards the middle of the study.
    """
    theme, places = sheet.scene.theme, sheet.scene.snapshot.layers.places
    assert theme
    links = [link for link in theme.links if all(places.get(dam, ("",))[0] == "dams" for dam in link[:2])]
    links = [link for link in links if all(np.isfinite(pixels[places[dam][1], 0]) for dam in link[:2])]
    ends = np.array([[pixels[places[dam][1]] for dam in link[:2]] for link in links])
    inland = sheet.frame.to_screen(np.reshape(sheet.scene.snapshot.layers.bounds or [0] * 4, (2, 2)).mean(axis=0))
    for (first, second, symbol), (start, end) in zip(links, ends, strict=True):
        middle = (start + end) / 2
        arc = bowed(start, end, middle - ends.mean(axis=(0, 1)) if len(links) > 1 else inland - middle)
        _outlined_line(sheet, arc, symbol)
        if theme.directed:
            sheet.painter.setPen(pen(DAM, 0.9))
            sheet.painter.setBrush(ink(symbol.colour))
            sheet.painter.drawPolygon(*(QtCore.QPointF(*corner) for corner in arrow_head(arc, symbol, PIXELS_A_POINT)))
        place = arc[15 if theme.directed else 20]  # the middle of its 41 points, or further from the arrow's head
        rank = 4 if len(links) > 3 else 40
        sheet.labels.append(Label(theme.labels[f"{first}+{second}"], place, 0, rank, plate=True))


def paint_drainage(sheet: Sheet, _: MapLayer) -> None:
    """Paint an arrow from each basin, reach and dam to the next, if they are far enough apart to be read."""
    layers = sheet.scene.checked.snapshot.layers

    def pairs() -> Floats:
        every = layers.drainage.elements
        return np.array([(e.point, every[e.downstream].point) for e in every.values() if e.downstream]).reshape(
            -1, 2, 2
        )

    ends = sheet.frame.to_screen(layers.remember("arrows", pairs))
    length = np.hypot(*(ends[:, 1] - ends[:, 0]).T)
    shown = sheet.in_view(ends).any(axis=1) & (length > 22)
    if not 0 < shown.sum() <= _MOST_ARROWS:
        return
    start, end = ends[shown].transpose(1, 0, 2)
    along = (end - start) / length[shown, None]
    tip, aside = end - 7 * along, along[:, ::-1] * (-1, 1)
    strokes = np.stack([start, tip, tip - 8 * along + 4 * aside, tip, tip - 8 * along - 4 * aside], axis=1)
    path = painter_path(strokes.reshape(-1, 2), np.tile([True, False, True, False, False], len(strokes)))
    sheet.painter.strokePath(path, pen("#5b3f8c", 1.3))


def paint_problems(sheet: Sheet, _: MapLayer) -> None:
    """Mark the places of the study's warnings and errors."""
    for severity, colour in ("warning", WARNING), ("error", ERROR):
        places = [p.place for p in sheet.scene.checked.problems if p.severity == severity and p.place is not None]
        draw_shapes(sheet.painter, sheet.frame, places, pen(colour, 2, Qt.DashLine), ink(colour, 0.3))


def paint_selection(sheet: Sheet) -> None:
    """Highlight the selected features."""
    layers = sheet.scene.snapshot.layers
    shapes = [layers.geometry(name) for name in sheet.scene.selected]
    line = pen(SELECTED, 3 if len(shapes) < _FEW else 0)
    draw_shapes(sheet.painter, sheet.frame, shapes, line, ink(SELECTED, 0.25))

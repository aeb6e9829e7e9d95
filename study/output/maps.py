"""A printed map of the study, with one or two themes of any results over it."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import compress
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patheffects import withStroke
from matplotlib.transforms import Bbox
from pyproj import CRS

from damrisk.core.arrays import Floats
from damrisk.core.errors import InputError
from damrisk.study.base.results import Result
from damrisk.study.model.layers import Layers
from damrisk.study.model.layout import MapLayout
from damrisk.study.model.snapshot import Snapshot
from damrisk.study.output import map_furniture, map_grid, map_ground
from damrisk.study.output.compass import compass_at
from damrisk.study.output.figures import save
from damrisk.study.output.film import Frames
from damrisk.study.output.fonts import letter_plainly
from damrisk.study.output.map_labels import Labeller
from damrisk.study.output.map_sheet import Entries, PrintSheet
from damrisk.study.output.palette import DAM, RIVER
from damrisk.study.output.provenance import assumed_caveats, result_source
from damrisk.study.output.symbols import (
    Backdrop,
    Symbol,
    Thematic,
    arrow_head,
    bowed,
    crowding,
    not_drawn,
    projected,
    projected_lines,
)
from damrisk.study.output.themes import STUDY, find_themes, together

_PLAIN_DAM = Symbol(DAM, 5.5)
_MOST_VECTORS = 5000
"""The most dams that are drawn as vectors. More are rasterised, or a PDF would be slow to open."""


def write_map(
    snapshot: Snapshot,
    results: Mapping[str, Result],
    theme_name: str,
    choices: Mapping[str, str],
    path: Path,
    layout: MapLayout | None = None,
    backdrops: Sequence[Backdrop] = (),
) -> list[str]:
    """Save the map of `draw_map` as a PNG, PDF, SVG or GeoTIFF, and return warnings about missing fonts."""
    layout = layout or MapLayout()
    return save(
        draw_map(snapshot, results, theme_name, choices, layout, backdrops), path, layout.dpi, snapshot.layers.crs
    )


def draw_map(
    snapshot: Snapshot,
    results: Mapping[str, Result],
    theme_name: str,
    choices: Mapping[str, str],
    layout: MapLayout | None = None,
    backdrops: Sequence[Backdrop] = (),
) -> Figure:
    """Return a figure of the study's map with the theme `theme_name`, on the default sheet unless `layout` is given.

    The name may be `STUDY`, one theme of `results`, or two joined by +. `choices` gives the value to show of each
    column that a theme lets the user choose. The map is the figure's first axes, and the figure's label holds the
    sheet's titles, caveats and credits.
    """
    layers, layout = snapshot.layers, layout or MapLayout()
    if not layers.bounds:
        raise InputError("The study has nothing to put on a map. Import basins, rivers or dams first.")
    theme, source = _theme(snapshot, results, theme_name, choices)
    sheet = PrintSheet(layout)
    _letter(sheet, snapshot, theme, layout, _credits(snapshot, layout, backdrops, source))
    axes = sheet.figure.add_axes((0, 0, 1, 1))
    key = map_ground.basins(axes, snapshot, 0.3 if backdrops else 0.62) + map_ground.rivers(axes, snapshot)
    lines = []
    for line, symbol in projected_lines(theme, layers):
        axes.plot(*line.T, zorder=2.2, **_pen(symbol))
        lines.append(line)
    placed = layers.placed("dams")
    places = dict(compress(zip(layers.names("dams"), layers.points("dams"), strict=True), placed))
    if places.keys() - theme.points.keys():
        key.append(("Dam with no value" if theme.points else "Dam", _marker(_PLAIN_DAM)))
    if len(gauges := shapely.get_coordinates(layers.shapes("gauges"))):
        key.append(("Rain gauge", axes.plot(*gauges.T, "^", color=RIVER, markeredgecolor="white", zorder=5)[0]))
    if layout.legend:
        sheet.add_legends(_legends(theme) | {"Layers": key}, spare=len(theme.labels) > 1)
    valued = [places[dam] for dam in theme.points if dam in places]
    subjects = np.vstack([np.empty((0, 2)), *(valued + lines or places.values())])
    furniture = map_furniture.fit(axes, sheet.frame(), _extent(layers, theme), subjects, layout)
    map_ground.pictures(axes, snapshot, backdrops, layout.dpi)
    _furnish(axes, snapshot, layout, furniture)
    arcs = _links(axes, theme, places)
    symbols = {dam: theme.points.get(dam, _PLAIN_DAM) for dam in places}
    _dams(axes, layers.points("dams")[placed], list(symbols.values()))
    covered = [box.transformed(sheet.figure.dpi_scale_trans) for box in furniture.values()]
    labeller = Labeller(axes, [(box.x0, box.y0, box.x1, box.y1) for box in covered])
    labeller.keep_clear(gauges, 4)
    written = labeller.dams(theme, places, symbols, arcs, lines, projected(theme.line_labels, layers))
    if not theme.points and not theme.lines:
        labeller.basins(layers)
    others = {dams: text for dams, text in theme.labels.items() if dams not in written}
    sheet.list_values({dams.replace("+", " → ") if theme.directed else dams: text for dams, text in others.items()})
    letter_plainly(sheet.figure)
    return sheet.figure


def _theme(
    snapshot: Snapshot, results: Mapping[str, Result], name: str, choices: Mapping[str, str]
) -> tuple[Thematic, str]:
    """Return the theme, and a line on the run that it comes from. A theme that changes with time shows its peaks."""
    if name != STUDY:
        themes, system = find_themes(results, name), snapshot.settings.units
        sources = dict.fromkeys(result_source(result) for result, _ in themes if result.input_hash)
        drawn = together(themes, choices, system)
        if len(themes) == 1 and themes[0][1].film:
            drawn = Frames(*themes[0], snapshot.layers, system).at(None)
        return drawn, " ".join(sources)
    if choices:
        raise InputError(f"The theme '{STUDY}' has no choice of {next(iter(choices))}. Leave it out.")
    shown = [("dams",), *(("grids", terrain) for terrain in snapshot.grid_names("terrain"))]
    return Thematic("Study area", "", [], "", [], {}, [], {}, assumed_caveats(snapshot, shown)), ""


def _letter(sheet: PrintSheet, snapshot: Snapshot, theme: Thematic, layout: MapLayout, credits: list[str]) -> None:
    """Write the sheet's head and foot. Under a title of the user's, the theme's title becomes the subtitle."""
    title, *rest = filter(None, (layout.title.strip(), theme.title, snapshot.settings.name))
    caveats = theme.caveats + not_drawn(theme, snapshot.layers)
    sheet.head(title, " · ".join(rest))
    sheet.foot(caveats, credits)
    sheet.figure.set_label("\n".join([title, *rest, *caveats, *credits]))


def _credits(snapshot: Snapshot, layout: MapLayout, backdrops: Sequence[Backdrop], source: str) -> list[str]:
    settings, crs = snapshot.settings, snapshot.layers.crs
    assert crs
    terrain = [settings.grids[name].note for name in snapshot.grid_names("terrain")]
    data = [f"Terrain: {note}" for note in terrain if note and note != settings.note]
    data += [f"Base map: {each.picture.credit or Path(each.picture.path).name}" for each in backdrops]
    if layout.locator:
        data.append("Locator: Natural Earth")
    grid = "graticule on WGS 84" if layout.graticule else "grid in km"
    true = " and ".join(name for name, shown in (("scale", layout.scale_bar), ("north", layout.north_arrow)) if shown)
    accuracy = f"; {true} true at the centre" if true else ""
    made = f"Projection: {_projection(crs)}; {grid}{accuracy}."
    return [settings.note, " ".join(f"{each.rstrip('.')}." for each in data), made, source and f"Result: {source}"]


def _projection(crs: CRS) -> str:
    if code := crs.to_authority(min_confidence=100):
        return f"{crs.name} ({':'.join(code)})"
    if crs.name != "unknown" or not (operation := crs.coordinate_operation):
        return crs.name
    origin = ", ".join(
        f"{each.name.lower()} {each.value:g}°" for each in operation.params if each.unit_name == "degree"
    )
    return f"{operation.method_name} ({origin})"


def _furnish(axes: Axes, snapshot: Snapshot, layout: MapLayout, places: Mapping[str, Bbox]) -> None:
    crs = snapshot.layers.crs
    assert crs
    compass = compass_at(crs, *axes.viewLim.get_points().mean(axis=0))
    if layout.graticule:
        map_grid.graticule(axes, crs, compass.lon)
    else:
        map_grid.kilometres(axes)
    if layout.scale_bar:
        map_furniture.scale_bar(axes, places["scale_bar"], compass, snapshot.settings.units)
    if layout.north_arrow:
        map_furniture.north_arrow(axes, places["north_arrow"], compass)
    if layout.locator:
        map_furniture.locator(axes, places["locator"], compass, crs)


def _legends(theme: Thematic) -> dict[str, Entries]:
    legends: dict[str, Entries] = {theme.legend_title: [(name, _marker(symbol)) for name, symbol in theme.legend]}
    for title, entries in (theme.link_legend_title, theme.link_legend), (theme.line_legend_title, theme.line_legend):
        legends[title] = legends.get(title, []) + [(name, Line2D([], [], **_pen(symbol))) for name, symbol in entries]
    return legends


def _extent(layers: Layers, theme: Thematic) -> Floats:
    """Return the bounds of the theme's dams, the land above them and its lines, or else those of all the layers."""

    def at_or_above_one(name: str | None) -> bool:
        while name and name not in theme.points:
            name = layers.drainage.next_dam.get(name)
        return bool(name)

    shapes = [
        shape
        for layer in ("dams", "basins")
        for name, shape in zip(layers.names(layer), layers.shapes(layer), strict=True)
        if at_or_above_one(name)
    ]
    shapes += [shapely.LineString(line) for line, _ in projected_lines(theme, layers)]
    return np.asarray(layers.bounds if shapely.is_empty(shapes).all() else shapely.total_bounds(shapes))


def _pen(symbol: Symbol) -> dict[str, Any]:
    casing = withStroke(linewidth=symbol.size + 1.2, foreground=DAM)
    return {"color": symbol.colour, "linewidth": symbol.size, "path_effects": [casing], "solid_capstyle": "round"}


def _marker(symbol: Symbol, places: Floats | None = None, shrink: float = 1.0) -> Line2D:
    x, y = ([], []) if places is None else places.T
    edge = "white" if symbol == _PLAIN_DAM else DAM
    style: dict[str, Any] = {"marker": "o", "markersize": symbol.size * shrink, "markeredgewidth": shrink**1.5}
    if symbol.graver:
        style |= {"marker": "D", "fillstyle": "left", "markerfacecoloralt": symbol.graver}
        style["markersize"] *= 0.8
    return Line2D(x, y, linestyle="", color=symbol.colour, markeredgecolor=edge, **style)


def _dams(axes: Axes, places: Floats, symbols: list[Symbol]) -> None:
    """Draw the dams with the gravest on top. The more there are in view, the smaller the markers."""
    groups: dict[Symbol, list[int]] = defaultdict(list)
    for row, symbol in enumerate(symbols):
        groups[symbol].append(row)
    shrink = crowding(int(axes.viewLim.count_contains(places)))
    for symbol in sorted(groups, key=lambda each: each.size):
        markers = axes.add_line(_marker(symbol, places[groups[symbol]], shrink))
        markers.set(zorder=2.5 if symbol == _PLAIN_DAM else 6, rasterized=len(places) > _MOST_VECTORS)


def _links(axes: Axes, theme: Thematic, places: dict[str, Floats]) -> dict[str, Floats]:
    """Draw and return each pair's arc. Arcs bow away from the middle of the dams, so that links in a row stay apart."""
    arcs, point = {}, float(np.ptp(axes.get_xlim())) / axes.bbox.width * axes.figure.dpi / 72
    links = [link for link in theme.links if link[0] in places and link[1] in places]
    centre = np.mean([places[dam] for link in links for dam in link[:2]] or [np.zeros(2)], axis=0)
    for first, second, symbol in links:
        start, end = places[first], places[second]
        arcs[f"{first}+{second}"] = arc = bowed(start, end, (start + end) / 2 - centre)
        axes.plot(*arc.T, zorder=3, **_pen(symbol))
        if theme.directed:
            axes.fill(
                *arrow_head(arc, symbol, point).T, facecolor=symbol.colour, edgecolor=DAM, linewidth=0.7, zorder=4
            )
    return arcs

"""What stands within a printed map's frame: scale bar, north arrow and locator inset. Lengths are in inches."""

import math
from collections.abc import Sequence
from functools import cache
from importlib.resources import files
from itertools import permutations
from typing import Any

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.patches import PathPatch, Polygon, Rectangle
from matplotlib.path import Path as Outline
from matplotlib.transforms import Affine2D, Bbox
from pyproj import CRS

from damrisk.core.arrays import Floats
from damrisk.core.units import System
from damrisk.gis.projections import LON_LAT, Geometry, transformer
from damrisk.study.model.layout import MapLayout
from damrisk.study.output.compass import Compass
from damrisk.study.output.map_grid import degrees_text
from damrisk.study.output.palette import BASIN_EDGE, DAM, RAMPS

_SIZES = {"scale_bar": (2.2, 0.36), "north_arrow": (0.5, 0.7), "locator": (1.45, 1.2)}
_CORNERS = (0, 0), (1, 1), (0, 1), (1, 0)
"""The corners of the frame, as shares of its width and height, in the order in which they are given out."""
_INSET, _CLEAR, _BORDER = 0.08, 0.2, 0.5
_LEAST_SPAN_M = 2000.0
_LOCATOR_DEGREES = 42.0


def outline(polygon: Geometry) -> Outline:
    """Return a polygon, with its parts and holes, as a matplotlib path."""
    rings = shapely.get_rings(shapely.get_parts(shapely.orient_polygons(polygon)))
    return Outline.make_compound_path(*(Outline(shapely.get_coordinates(ring), closed=True) for ring in rings))


def fit(axes: Axes, frame: Bbox, bounds: Floats, subjects: Floats, layout: MapLayout) -> dict[str, Bbox]:
    """Fit `bounds` into `frame` at one scale both ways, and return a box in a corner for each piece of furniture.

    The map zooms out until the boxes cover none of the points `subjects`. Those and `bounds` are in map units.
    """
    pieces = [name for name in _SIZES if getattr(layout, name)]
    (low, high), size = np.reshape(bounds, (2, 2)), np.array(frame.size)
    scale = (np.maximum(high - low, _LEAST_SPAN_M) / (size - 2 * _BORDER)).max()
    choices = [
        {name: _in_corner(frame, _SIZES[name], corner) for name, corner in zip(pieces, corners, strict=True)}
        for corners in permutations(_CORNERS, len(pieces))
    ]
    while True:
        on_paper = (subjects - (low + high) / 2) / scale + frame.min + size / 2
        for places in choices:
            if not any(box.padded(_CLEAR).count_contains(on_paper) for box in places.values()):
                (west, south), (east, north) = (low + high) / 2 + np.outer((-0.5, 0.5), size * scale)
                axes.set_position(Bbox(frame.get_points() / layout.inches))
                axes.set(xlim=(west, east), ylim=(south, north), autoscale_on=False, facecolor="#fafaf8")
                return places
        scale *= 1.04


def _in_corner(frame: Bbox, size: Sequence[float], corner: Sequence[int]) -> Bbox:
    x, y = (np.subtract(frame.size, size) - 2 * _INSET) * corner + frame.min + _INSET
    return Bbox.from_bounds(x, y, *size)


def _on_top(axes: Axes) -> dict[str, Any]:
    return {"transform": axes.figure.dpi_scale_trans, "zorder": 8}


def _plate(axes: Axes, box: Bbox) -> None:
    """Draw a translucent white background in `box`."""
    axes.add_patch(Rectangle((box.x0, box.y0), *box.size, facecolor="white", alpha=0.85, gid="plate", **_on_top(axes)))


def scale_bar(axes: Axes, box: Bbox, compass: Compass, system: System) -> None:
    """Draw in `box` a scale bar of a round length, in the units of `system`."""
    per_inch = axes.viewLim.width / axes.bbox.width * axes.figure.dpi
    length, text = compass.scale_bar((box.width - 0.48) * per_inch, system)
    length /= per_inch
    at_right = box.x0 * axes.figure.dpi > axes.bbox.x0 + axes.figure.dpi
    left = box.x1 - length - 0.48 if at_right else box.x0
    _plate(axes, Bbox.from_bounds(left, box.y0, length + 0.48, box.height))
    x, y = left + 0.14, box.y0 + 0.08
    for part, colour in enumerate((DAM, "white")):
        style = {"facecolor": colour, "edgecolor": DAM, "linewidth": 0.6, **_on_top(axes)}
        axes.add_patch(Rectangle((x + part * length / 2, y), length / 2, 0.06, **style))
    for place, words in (x, "0"), (x + length, text):
        axes.text(place, y + 0.11, words, size=8, ha="center", **_on_top(axes))


def north_arrow(axes: Axes, box: Bbox, compass: Compass) -> None:
    """Draw in `box` an arrow to true north."""
    _plate(axes, box)
    turned = Affine2D().rotate(-compass.north).translate(*box.get_points().mean(axis=0)).transform
    for side, colour in (-0.09, DAM), (0.09, "white"):
        half = turned([(0, 0.12), (side, -0.28), (0, -0.19)])
        axes.add_patch(Polygon(half, facecolor=colour, edgecolor=DAM, linewidth=0.6, gid="north", **_on_top(axes)))
    x, y = turned((0, 0.22))
    axes.text(x, y, "N", size=10, weight="bold", ha="center", va="center", **_on_top(axes))


@cache
def _land() -> Geometry:
    return shapely.from_geojson((files("damrisk.resources") / "land.geojson").read_text("utf-8"))


def locator(axes: Axes, box: Bbox, compass: Compass, crs: CRS) -> None:
    """Draw in `box` the land around the map, with the map's outline, or a dot if that would be too small to see."""
    (west, south), (east, north) = axes.viewLim.get_points()
    edge = shapely.get_coordinates(shapely.segmentize(shapely.box(west, south, east, north), (east - west) / 20))
    lon, lat = transformer(crs, LON_LAT).transform(*edge.T)
    seen = np.isfinite(lon)
    lon, lat = compass.lon + (lon[seen] - compass.lon + 180) % 360 - 180, lat[seen]
    tall = np.ptp(lat) if seen.any() else 180.0
    up = min(max(_LOCATOR_DEGREES, 2.5 * tall), 180.0) / 2
    across = up * box.width / box.height / max(math.cos(math.radians(compass.lat)), 0.3)
    inset = axes.figure.add_axes(
        box.transformed(axes.figure.dpi_scale_trans - axes.figure.transFigure).bounds, gid="locator"
    )
    inset.set(xlim=(compass.lon - across, compass.lon + across), ylim=(compass.lat - up, compass.lat + up))
    inset.set(xticks=[], yticks=[], facecolor="#dceaf4", autoscale_on=False)
    for turn in -360, 0, 360:
        # Cut here, since Qt and so QGIS ignore the clipping in an SVG file.
        land = shapely.clip_by_rect(_land(), *inset.viewLim.translated(-turn, 0).extents)
        if not land.is_empty:
            shift = Affine2D().translate(turn, 0) + inset.transData
            inset.add_artist(PathPatch(outline(land), fc="#f4f1e8", ec=BASIN_EDGE, lw=0.3, transform=shift))
    if tall > up / 15:
        inset.plot(lon, lat, color=RAMPS["risk"][3], linewidth=1)
    else:
        inset.plot(compass.lon, compass.lat, "s", color=RAMPS["risk"][3], markersize=4, markeredgecolor="white")
    where = f"{degrees_text(round(compass.lat, 0), 'NS')} {degrees_text(round(compass.lon, 0), 'EW')}"
    inset.text(0.04, 0.05, where, size=6.5, transform=inset.transAxes, bbox={"fc": "white", "lw": 0, "pad": 1})

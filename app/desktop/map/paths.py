"""Turning many geometries into Qt painter paths, without a Python step for each vertex."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
import shapely

from damrisk.app.desktop.map.frame import Frame
from damrisk.app.desktop.qt import QtCore, QtGui
from damrisk.core.arrays import Flags, Floats, Ints
from damrisk.gis.projections import Geometry
from damrisk.study.model.layers import Layers

_VERTICES_A_PATH = 1500
"""The rough length of a path. Qt holds Python's lock while it paints one, so long ones make the window stutter."""
_FAR = 50
"""The distance in pixels beyond the edge of the view past which detail is left out."""


class Outlines:
    """The vertices of lines, or of polygons' rings, in flat arrays."""

    def __init__(self, shapes: Geometry) -> None:
        parts, owner = shapely.get_parts(np.atleast_1d(np.asarray(shapes, object)), return_index=True)
        if (shapely.get_dimensions(parts) == 2).any():
            parts, part = shapely.get_rings(parts, return_index=True)
            owner = owner[part]
        self._places, self._part = shapely.get_coordinates(parts, return_index=True)
        self._owner, self._bounds = owner, shapely.bounds(parts).reshape(-1, 4)

    @staticmethod
    def of(layers: Layers, layer: str) -> "Outlines":
        """Return the outlines of a layer's shapes, which are built once."""
        return layers.remember(("outlines", layer), lambda: Outlines(layers.shapes(layer)))

    def paths(self, frame: Frame, wanted: Flags | None = None) -> Iterator[QtGui.QPainterPath]:
        """Yield paths, in pixels, of the shapes that are in view and `wanted` (shapes). No shape is split in two."""
        view = frame.around(_FAR)
        shown = (self._bounds[:, :2] <= view[2:]).all(axis=1) & (self._bounds[:, 2:] >= view[:2]).all(axis=1)
        rows = np.flatnonzero((shown if wanted is None else shown & wanted[self._owner])[self._part])
        pixels, part = frame.to_screen(self._places[rows]), self._part[rows]
        keep = _needed_vertices(pixels, part, frame)
        pixels, part = pixels[keep], part[keep]
        starts = np.diff(part, prepend=-1) != 0
        shapes = np.flatnonzero(np.diff(self._owner[part], prepend=-1))
        cuts = shapes[np.diff(shapes // _VERTICES_A_PATH, prepend=-1) != 0]
        for first, last in pairwise([*cuts, len(part)]):
            yield painter_path(pixels[first:last], starts[first:last])


def _needed_vertices(pixels: Floats, part: Ints, frame: Frame) -> Flags:
    """Return which vertices change what is seen.

    They are the ends of each part, those that enter another screen dot, and the last before leaving a region off the
    screen. Within such a region a line is straightened.
    """
    beyond = (pixels > (frame.width + _FAR, frame.height + _FAR)).astype(np.int8) - (pixels < -_FAR)
    outside = np.asarray(beyond.any(axis=1))
    cell = np.where(outside[:, None], beyond * 1e6, np.floor(pixels * frame.density))
    new_part, new_cell = np.diff(part) != 0, (np.diff(cell, axis=0) != 0).any(axis=1)
    keep = np.ones(len(part), bool)
    keep[1:-1] = new_part[:-1] | new_part[1:] | new_cell[:-1] | (new_cell[1:] & outside[1:-1])
    return keep


def painter_path(pixels: Floats, starts: Flags) -> QtGui.QPainterPath:
    """Return a path through `pixels` (vertices, 2) that begins a new line wherever `starts` (vertices) is true.

    For speed, the path is written in Qt's own stream format and read back.
    """
    elements = np.empty(len(pixels), [("kind", ">i4"), ("place", ">f8", 2)])
    elements["kind"], elements["place"] = ~starts, pixels
    data = QtCore.QByteArray(len(pixels).to_bytes(4, "big") + elements.tobytes() + bytes(8))
    QtCore.QDataStream(data) >> (path := QtGui.QPainterPath())
    return path


def polyline(pixels: Floats) -> QtGui.QPainterPath:
    """Return a path of one line through `pixels` (vertices, 2)."""
    return painter_path(pixels, np.arange(len(pixels)) == 0)

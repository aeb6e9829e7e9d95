"""What the editing tools share: snapping, measuring and committing."""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np
import shapely

from damrisk.app.desktop.document import Document, Noted
from damrisk.app.desktop.map.canvas import REACH, TOPMOST_FIRST, Canvas, Pointer, Tool
from damrisk.app.desktop.map.sheet import draw_shapes
from damrisk.app.desktop.painting import ink, pen
from damrisk.app.desktop.qt import Qt, QtCore, QtGui, QtWidgets
from damrisk.gis.coverage import Place, outline_of
from damrisk.gis.projections import Geometry
from damrisk.study.model.snapshot import Snapshot
from damrisk.study.watershed.drawing import Edit

RUBBER, SNAPPED = "#d1342f", "#d400d4"


class Hit(NamedTuple):
    """A place on a feature's outline, in the study's projection: a vertex, or else a point on an edge."""

    place: Place
    layer: str
    row: int
    is_vertex: bool


def commit(document: Document, title: str, edit: Edit) -> None:
    """Commit an edit of the map, and select the features that it made or changed."""
    document.commit(title, edit.snapshot, edit.notes)
    document.select_features(edit.names)


def commit_later(document: Document, title: str, change: Callable[[Snapshot], Edit]) -> None:
    """Work out an edit of the map in the background, commit it, and select its features.

    This is for an edit that needs the drainage or the gaps between basins, or may touch many neighbours.
    """
    names: list[str] = []

    def work(snapshot: Snapshot, _: object) -> Noted:
        snapshot, notes, names[:] = change(snapshot)
        return snapshot, notes

    document.commit_later(title, work, lambda: document.select_features(names))


def selected(document: Document, layer: str) -> list[str]:
    """Return the names of the selected features that belong to `layer`."""
    return [name for name in document.features if document.snapshot.layers.places[name][0] == layer]


class Editor(Tool):
    """The base of the tools that edit the map. `snapping` is the Snap switch that all of them share."""

    def __init__(self, canvas: Canvas, snapping: QtWidgets.QAction) -> None:
        self.snapping = snapping
        super().__init__(canvas)

    def reset(self) -> None:
        self.hit: Hit | None = None

    def nearest(self, pointer: Pointer, among: Iterable[str] = TOPMOST_FIRST) -> Hit | None:
        """Return the nearest vertex or edge within reach in the visible layers of `among`, or None.

        A vertex is preferred to an edge. At equal distances, a selected feature is preferred to others.
        """
        layers, point = self.document.snapshot.layers, shapely.Point(pointer.place)
        reach, found = REACH * self.canvas.frame.scale, []
        for layer in (layer for layer in among if self.canvas.stack[layer].visible):
            for row in layers.index(layer).query(point, "dwithin", reach).tolist():
                outline = outline_of(layers.shapes(layer)[row])
                places = shapely.get_coordinates(outline)
                distances = np.hypot(*(places - pointer.place).T)
                if is_vertex := bool(distances.min() <= reach):
                    distance, (x, y) = distances.min(), places[distances.argmin()].tolist()
                else:
                    step = shapely.shortest_line(outline, point)
                    distance, (x, y) = step.length, step.coords[0]
                if distance <= reach:
                    rank = not is_vertex, distance, layers.names(layer)[row] not in self.document.features
                    found.append((rank, Hit((x, y), layer, row, is_vertex)))
        return min(found, key=lambda each: each[0])[1] if found else None

    def snap(self, pointer: Pointer) -> Place:
        """Return the pointer's place, moved to the nearest vertex or edge if snapping is on."""
        self.hit = self.nearest(pointer) if self.snapping.isChecked() else None
        return self.hit.place if self.hit else pointer.place

    def paint(self, painter: QtGui.QPainter) -> None:
        """Mark the snapped place: with a square on a vertex, and with a cross on an edge."""
        if self.hit:
            box = QtCore.QRectF(-5, -5, 10, 10).translated(self.canvas.frame.point(self.hit.place))
            painter.setPen(pen(SNAPPED, 2))
            painter.setBrush(Qt.NoBrush)
            if self.hit.is_vertex:
                painter.drawRect(box)
            else:
                painter.drawLine(box.topLeft(), box.bottomRight())
                painter.drawLine(box.topRight(), box.bottomLeft())

    def band(self, painter: QtGui.QPainter, shapes: Geometry) -> None:
        """Draw `shapes` as a rubber band, the outline of an edit in progress."""
        width = 1.6 if shapely.get_num_coordinates(shapes).sum() < 300 else 0.0
        draw_shapes(painter, self.canvas.frame, shapes, pen(RUBBER, width), ink(RUBBER, 0.15))

    def handles(self, painter: QtGui.QPainter, places: Sequence[Place]) -> None:
        """Draw a small square at each of `places` that is in view, at most one in each cell of 5 by 5 pixels."""
        frame = self.canvas.frame
        pixels = frame.to_screen(np.reshape(places, (-1, 2)))
        pixels = pixels[((pixels > 0) & (pixels < (frame.width, frame.height))).all(axis=1)]
        apart = np.unique(pixels // 5 @ (1, 1e5), return_index=True)[1]
        painter.setPen(pen(RUBBER))
        painter.setBrush(ink("white"))
        for x, y in pixels[apart].tolist():
            painter.drawRect(QtCore.QRectF(round(x) - 2.5, round(y) - 2.5, 5, 5))

    def caption(self, painter: QtGui.QPainter, place: Place, text: str) -> None:
        """Write `text` beside `place`, keeping it within the map."""
        box = QtCore.QRectF(QtCore.QPointF(), QtCore.QSizeF(painter.fontMetrics().size(0, text) + QtCore.QSize(10, 6)))
        at, frame = self.canvas.frame.point(place), self.canvas.frame
        box.moveTo(min(at.x() + 14, frame.width - box.width()), min(at.y() + 14, frame.height - box.height()))
        painter.fillRect(box, ink("white", 0.9))
        painter.setPen(pen("#22262a"))
        painter.drawText(box, Qt.AlignCenter, text)

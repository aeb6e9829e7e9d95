"""The map tools that pan, zoom and select, and do not change the study."""

import shapely

from damrisk.app.desktop.map.canvas import SLIP, TOPMOST_FIRST, Pointer, Tool
from damrisk.app.desktop.painting import ink, pen
from damrisk.app.desktop.qt import Qt, QtCore, QtGui
from damrisk.gis.projections import Geometry
from damrisk.study.output.palette import SERIES

_ADDING = Qt.ShiftModifier | Qt.ControlModifier


class Dragging(Tool):
    """The base of the tools that tell a click from a drag. It shows the box that is dragged."""

    def reset(self) -> None:
        self.start: Pointer | None = None
        self.last: Pointer | None = None

    def press(self, pointer: Pointer) -> None:
        self.start, self.last = pointer, None

    def move(self, pointer: Pointer) -> None:
        if self.start and (self.last or (pointer.pixel - self.start.pixel).manhattanLength() > SLIP):
            self.dragging(pointer.pixel - (self.last or self.start).pixel)
            self.last = pointer

    def release(self, pointer: Pointer) -> None:
        self.move(pointer)
        start, last = self.start, self.last
        self.reset()
        if start and last:
            self.dragged(shapely.LineString([start.place, last.place]).envelope, pointer)
        elif start:
            self.clicked(pointer)

    def paint(self, painter: QtGui.QPainter) -> None:
        if self.start and self.last:
            painter.setPen(pen(SERIES[0]))
            painter.setBrush(ink(SERIES[0], 0.15))
            painter.drawRect(QtCore.QRectF(self.start.pixel, self.last.pixel).normalized())

    def dragging(self, by: QtCore.QPointF) -> None:
        """Handle one movement of a drag, `by` some pixels."""

    def dragged(self, box: Geometry, pointer: Pointer) -> None:
        """Handle the end of a drag over `box`, which is in the study's projection."""

    def clicked(self, pointer: Pointer) -> None:
        """Select the clicked feature. With Shift or Ctrl, add it to the selection or take it out."""
        name, held = self.feature_at(pointer), self.document.features if pointer.keys & _ADDING else ()
        others = [each for each in held if each != name]
        self.document.select_features(others if name in held else [*others, name or ""])


class Pan(Dragging):
    """The default tool, which pans by dragging and selects by clicking."""

    title, picture, shortcut, cursor = "Pan and identify", "hand-back-right-outline", "P", Qt.OpenHandCursor
    hint = "Drag to pan, and turn the wheel to zoom. Click a feature to see it; Shift-click to add another."

    def dragging(self, by: QtCore.QPointF) -> None:
        self.canvas.look(self.canvas.frame.dragged(by))

    def double_click(self, pointer: Pointer) -> None:
        self.canvas.look(self.canvas.frame.zoomed(2, pointer.pixel))

    def paint(self, painter: QtGui.QPainter) -> None: ...


class Select(Dragging):
    """The tool that selects by clicking, or by dragging a box over the features of one layer."""

    title, picture, shortcut, cursor = "Select", "select-drag", "S", Qt.ArrowCursor
    hint = "Click a feature, or drag a box over several of the layer chosen in the study tree. Shift adds."

    def dragged(self, box: Geometry, pointer: Pointer) -> None:
        layers, key = self.document.snapshot.layers, self.document.selection
        for layer in key[:1] if key and key[0] in TOPMOST_FIRST else reversed(TOPMOST_FIRST):
            rows = layers.index(layer).query(box, "intersects") if self.canvas.stack[layer].visible else ()
            if len(rows):
                held = self.document.features if pointer.keys & _ADDING else ()
                self.document.select_features([*held, *(layers.names(layer)[row] for row in sorted(rows))])
                return


class Zoom(Dragging):
    """The tool that zooms to a dragged box, or in and out by clicking."""

    title, picture, shortcut = "Zoom to a box", "magnify-scan", "Z"
    hint = "Drag a box or click to zoom in. Right-click to zoom out."

    def dragged(self, box: Geometry, pointer: Pointer) -> None:
        self.canvas.look(self.canvas.frame.fitting(box.bounds))

    def clicked(self, pointer: Pointer) -> None:
        self.canvas.look(self.canvas.frame.zoomed(2, pointer.pixel))

    def right_click(self, pointer: Pointer) -> None:
        self.canvas.look(self.canvas.frame.zoomed(0.5, pointer.pixel))

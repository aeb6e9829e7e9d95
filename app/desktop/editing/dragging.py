"""The tools that edit existing features by dragging or clicking them."""

from typing import NamedTuple

import numpy as np
import shapely

from damrisk.app.desktop.editing.base import RUBBER, Editor, Hit, commit, commit_later
from damrisk.app.desktop.map.canvas import SLIP, Pointer
from damrisk.app.desktop.map.paths import Outlines
from damrisk.app.desktop.painting import ink, pen
from damrisk.app.desktop.qt import Qt, QtGui
from damrisk.gis.coverage import Corner, Place
from damrisk.gis.drainage import OUTLET
from damrisk.study.watershed import drawing

_OUTLINED = "rivers", "basins"
_DRAINING = "dams", "rivers", "basins"


class _Held(NamedTuple):
    """The place that the user took hold of, with the vertex there, which neighbouring shapes may share."""

    hit: Hit
    corner: Corner


class Drag(Editor):
    """The base of the tools that take hold of something and drag it.

    `start` is where the drag began. `to` is where it now leads, and is None until the cursor has left `start`. Any
    other edit of the layers abandons the drag.
    """

    def reset(self) -> None:
        super().reset()
        self.start: Pointer | None = None
        self.to: Place | None = None
        self._layers = self.document.snapshot.layers

    def _reset_if_edited(self) -> None:
        if self._layers is not self.document.snapshot.layers:
            self.reset()

    def take(self, pointer: Pointer) -> bool:
        """Take hold of what is under the pointer, and return whether there was anything."""
        raise NotImplementedError

    def drop(self, to: Place) -> None:
        """Make the edit for a drag that ended at `to`."""
        raise NotImplementedError

    def aim(self, pointer: Pointer) -> Place:
        """Return the place to which the drag would lead if it ended now."""
        return self.snap(pointer)

    def hover(self, pointer: Pointer) -> None:
        """Follow the pointer while nothing is held."""

    def press(self, pointer: Pointer) -> None:
        self.reset()
        self.start = pointer if self.take(pointer) else None

    def move(self, pointer: Pointer) -> None:
        self._reset_if_edited()
        if not self.start:
            self.hover(pointer)
        elif self.to or (pointer.pixel - self.start.pixel).manhattanLength() > SLIP:
            self.to = self.aim(pointer)

    def release(self, pointer: Pointer) -> None:
        self.move(pointer)
        self.start = None
        if self.to:
            self.canvas.look(self.canvas.frame)  # keeps the view, even if the study's extent grows
            self.drop(self.to)
            self.reset()

    def paint(self, painter: QtGui.QPainter) -> None:
        self._reset_if_edited()
        self.show(painter)
        super().paint(painter)

    def show(self, painter: QtGui.QPainter) -> None:
        """Draw the drag in progress."""


class Move(Drag):
    """The tool that moves the selected features."""

    title, picture, shortcut, cursor = "Move", "cursor-move", "M", Qt.SizeAllCursor
    hint = "Drag a feature, or all that are selected. A basin is trimmed to its neighbours."

    def take(self, pointer: Pointer) -> bool:
        if not (name := self.feature_at(pointer)):
            return False
        if name not in self.document.features:
            self.document.select_features([name])
        layer, row = self._layers.places[name]
        hit = self.nearest(pointer, [layer])
        self._grip = hit.place if hit and hit.is_vertex and hit.row == row else pointer.place
        self._snaps = self._grip is not pointer.place
        self._names = self.document.features
        shapes = np.array([self._layers.geometry(each) for each in self._names], object)
        sizes = shapely.get_dimensions(shapes)
        self._outlines = [Outlines(shapes[sizes == size]) for size in (1, 2)]
        self._points = shapely.get_coordinates(shapes[sizes == 0])
        return True

    def aim(self, pointer: Pointer) -> Place:
        """Return the drag's end, which snaps only if the feature is held by a vertex."""
        return self.snap(pointer) if self._snaps else pointer.place

    def drop(self, to: Place) -> None:
        if to != self._grip:
            names, (east, north) = self._names, np.subtract(to, self._grip)
            commit_later(self.document, "move", lambda snapshot: drawing.moved(snapshot, names, east, north))

    def show(self, painter: QtGui.QPainter) -> None:
        if self.to:
            by, frame = np.subtract(self.to, self._grip), self.canvas.frame
            for outlines in self._outlines:
                for path in outlines.paths(frame._replace(x=frame.x - by[0], y=frame.y - by[1])):
                    painter.strokePath(path, pen(RUBBER))
            self.handles(painter, self._points + by)


class Vertices(Drag):
    """The tool that moves, adds and deletes the vertices of rivers and basins."""

    title, picture, shortcut = "Edit vertices", "vector-polyline-edit", "V"
    hint = "Drag a vertex, or an edge to add one. Right-click or Del deletes one."

    def reset(self) -> None:
        super().reset()
        self._held: _Held | None = None
        self._shown: str | None = None

    def hover(self, pointer: Pointer) -> None:
        self.hit = hit = self.nearest(pointer, _OUTLINED)
        self._shown = self._layers.names(hit.layer)[hit.row] if hit else self.feature_at(pointer, _OUTLINED)

    def take(self, pointer: Pointer) -> bool:
        self.hover(pointer)
        if hit := self.hit:
            self._held = _Held(hit, drawing.corner_at(self._layers, hit.layer, hit.place, self.document.features))
        else:
            self.document.select_features([self._shown or ""])
        return bool(hit)

    def _commit(self, title: str, layer: str, shapes: dict[int, object]) -> None:
        edit = drawing.reshaped(self.document.snapshot, layer, shapes)
        self.document.commit(title, edit.snapshot, edit.notes)

    def drop(self, to: Place) -> None:
        if self._held and to != self._held.hit.place:
            self._commit("move of a vertex", self._held.hit.layer, self._held.corner.moved(to))

    def double_click(self, pointer: Pointer) -> None:
        self.reset()
        if self.take(pointer) and self._held and not self._held.hit.is_vertex:
            self._commit("adding of a vertex", self._held.hit.layer, self._held.corner.shapes)

    def right_click(self, pointer: Pointer) -> None:
        dragging = self.start
        self.reset()
        if not dragging and self.take(pointer):
            self.key(Qt.Key_Delete)

    def key(self, key: int) -> bool:
        """Delete the held vertex on Del or Backspace. A whole feature is never deleted here, as a vertex was meant."""
        self._reset_if_edited()
        if key not in (Qt.Key_Delete, Qt.Key_Backspace):
            return False
        if self._held and self._held.hit.is_vertex:
            self._commit("deletion of a vertex", self._held.hit.layer, self._held.corner.removed())
        else:
            self.canvas.said.emit("Click a vertex to delete it.")
        return True

    def show(self, painter: QtGui.QPainter) -> None:
        if self._shown:
            self.handles(painter, shapely.get_coordinates(self._layers.geometry(self._shown)))
        if self._held:
            place = self.to or self._held.hit.place
            if self.to:
                self.band(painter, [shapely.LineString([place, end]) for end in self._held.corner.beside])
            painter.setBrush(ink(RUBBER))
            painter.drawEllipse(self.canvas.frame.point(place), 4, 4)


class Repoint(Drag):
    """The tool that sets what a dam, river or basin drains to."""

    title, picture = "Re-point drainage", "arrow-decision-outline"
    hint = "Drag a feature to its target, or to empty ground. Right-click unlinks."

    def begin(self) -> None:
        self.canvas.stack.restyle("drainage", visible=True)

    def take(self, pointer: Pointer) -> bool:
        self._source = self.feature_at(pointer, _DRAINING) or ""
        return bool(self._source)

    def aim(self, pointer: Pointer) -> Place:
        self._target = self.feature_at(pointer, _DRAINING) or OUTLET
        return pointer.place

    def _link(self, target: str | None) -> None:
        commit(self.document, "re-pointing", drawing.repointed(self.document.snapshot, self._source, target))

    def drop(self, to: Place) -> None:
        if self._target != self._source:
            self._link(self._target)

    def right_click(self, pointer: Pointer) -> None:
        dragging = self.start
        self.reset()
        if not dragging and self.take(pointer):
            self._link(None)

    def show(self, painter: QtGui.QPainter) -> None:
        if self.start and self.to:
            self.band(painter, [shapely.LineString([self.start.place, self.to])])
            self.caption(painter, self.to, f"{self._source} → {self._target}")


class DeleteRing(Editor):
    """The tool that deletes a hole or a separate part of a basin."""

    title, picture = "Delete a hole or part", "vector-square-remove"
    hint = "Click in a hole of a basin, or in one of its separate parts."

    def press(self, pointer: Pointer) -> None:
        commit(self.document, "deletion of a hole or part", drawing.without_ring(self.document.snapshot, pointer.place))

    def double_click(self, pointer: Pointer) -> None: ...


class FillGap(Editor):
    """The tool that gives a gap between basins to one of its neighbours."""

    title, picture = "Fill a gap", "format-color-fill"
    hint = "Click in a gap to give it to the selected, or else the main, neighbour."

    def press(self, pointer: Pointer) -> None:
        chosen = self.document.features
        commit_later(self.document, "filling of a gap", lambda now: drawing.gap_filled(now, pointer.place, chosen))

    def double_click(self, pointer: Pointer) -> None: ...

"""The tools that draw a shape by clicking its vertices one by one."""

import shapely
from pydantic import Field

from damrisk.app.desktop.editing.base import Editor, commit, commit_later, selected
from damrisk.app.desktop.forms.fields import FieldsDialog
from damrisk.app.desktop.map.canvas import SLIP, Pointer
from damrisk.app.desktop.qt import Qt, QtGui
from damrisk.app.desktop.widgets import Notice, tell
from damrisk.core.errors import InputError
from damrisk.core.units import AREA, DISTANCE
from damrisk.gis import coverage
from damrisk.gis.coverage import Place
from damrisk.gis.projections import LON_LAT, areas_km2, lengths_km, transformer
from damrisk.study.base.display import quantity_text
from damrisk.study.model.features import LAYERS
from damrisk.study.model.fields import Settings
from damrisk.study.shapes import placed
from damrisk.study.watershed import dividing, drawing

_HOW = "Right-click finishes, Backspace goes back."
_FIRST_SCALE = 50.0
"""The scale of the first view of a study that has just been placed, in metres per pixel."""


class Whereabouts(Settings):
    """Where is the study? A place near its middle sets the map's projection."""

    longitude: float | None = Field(None, ge=-180, le=180, description="In degrees; west is negative.")
    latitude: float | None = Field(None, ge=-90, le=90, description="In degrees; south is negative.")


class _WhereDialog(FieldsDialog):
    """The dialog that asks where the study is, and is accepted only with both coordinates."""

    def accept(self) -> None:
        self.setFocus()  # commits the field that is being typed in
        blank = [name for name, value in self.values if value is None]
        if not blank:
            super().accept()
            return
        self.fields.editors[blank[0]].field.setFocus()
        if not any(notice.isVisible() for notice in self.findChildren(Notice)):
            self.fields.findChildren(Notice)[list(self.fields.editors).index(blank[0])].say(f"Give the {blank[0]}.")


class Sketch(Editor):
    """The base of the tools that collect a shape's vertices. A subclass uses the shape in `done`.

    `kind` is "point", "line", "polygon" or "line and area". `places` are the vertices so far and `ahead` is the cursor,
    in the study's projection.
    """

    kind = "polygon"

    def reset(self) -> None:
        super().reset()
        self.places: list[Place] = []
        self.ahead: Place | None = None

    def done(self, places: list[Place]) -> None:
        """Use the finished shape. Raising `InputError` refuses it."""
        raise NotImplementedError

    def press(self, pointer: Pointer) -> None:
        place = self.snap(pointer)
        if self.places[-1:] != [place]:
            self.places.append(place)
        self.move(pointer)
        if self.kind == "point":
            self.finish()

    def move(self, pointer: Pointer) -> None:
        self.ahead = self.snap(pointer)
        if text := self.measures():
            self.canvas.said.emit(text.replace("\n", "; "))

    def double_click(self, pointer: Pointer) -> None:
        """Finish the shape, unless the two clicks were in different places, in which case they are two vertices."""
        last = self.places and self.canvas.frame.point(self.places[-1])
        if last and (last - pointer.pixel).manhattanLength() > SLIP and self.snap(pointer) != self.places[-1]:
            self.press(pointer)
        else:
            self.finish()

    def right_click(self, pointer: Pointer) -> None:
        self.finish()

    def key(self, key: int) -> bool:
        if self.places and key in (Qt.Key_Return, Qt.Key_Enter):
            self.finish()
        elif self.places and key in (Qt.Key_Backspace, Qt.Key_Delete):
            self.places.pop()
        else:
            return False
        return True

    def finish(self) -> None:
        """Pass the shape to `done`. If it is refused, it stays on the map to be corrected."""
        if not (places := self.places):
            return
        try:
            self.done(places)
        except InputError as fault:
            tell(self.canvas, str(fault))
        else:
            self.reset()
            self.canvas.said.emit(self.hint)

    def _places_with_cursor(self) -> list[Place]:
        return [*self.places, self.ahead] if self.ahead and self.places[-1:] != [self.ahead] else self.places

    def measures(self) -> str:
        """Return the length or perimeter of the shape so far, and its area if it has one, as text."""
        places, crs, system = self._places_with_cursor(), self.document.snapshot.layers.crs, self.document.system
        if len(places) < 2 or not crs:
            return ""
        closed = self.kind == "polygon" and len(places) > 2
        length = lengths_km([shapely.LineString([*places, places[0]] if closed else places)], crs)[0]
        text = f"{'Perimeter' if closed else 'Length'} {quantity_text(length, DISTANCE, system)}"
        if self.kind != "line" and len(places) > 2 and (ring := shapely.Polygon(places)).is_valid:
            text += f"\nArea {quantity_text(areas_km2([ring], crs)[0], AREA, system)}"
        return text

    def paint(self, painter: QtGui.QPainter) -> None:
        if len(places := self._places_with_cursor()) > 1:
            closed = self.kind == "polygon" and len(places) > 2
            self.band(painter, [shapely.Polygon(places) if closed else shapely.LineString(places)])
            self.caption(painter, places[-1], self.measures())
        self.handles(painter, self.places)
        super().paint(painter)


class Draw(Sketch):
    """The base of the tools that add a feature to `layer`. In a study with no projection, it first asks for a place."""

    layer = ""

    def begin(self) -> None:
        self.kind = LAYERS[self.layer].shape
        if not self.document.snapshot.layers.crs:
            dialog = _WhereDialog(self.canvas.window(), self.document, "Where is the study?", Whereabouts())
            dialog.accepted.connect(lambda: self._start_at((dialog.values.longitude, dialog.values.latitude)))
            dialog.open()

    def _start_at(self, place: Place) -> None:
        snapshot = placed(self.document.snapshot, place)
        self.document.commit("placing of the study", snapshot)
        x, y = transformer(LON_LAT, snapshot.layers.crs).transform(*place)
        self.canvas.look(self.canvas.frame._replace(x=x, y=y, scale=_FIRST_SCALE))
        self.canvas.setFocus()

    def done(self, places: list[Place]) -> None:
        if self.document.snapshot.layers.crs:
            drawing.sketched(self.kind, places)  # refuses a bad shape now, while it can still be corrected
            self.canvas.stack.restyle(self.layer, visible=True)
            self.canvas.look(self.canvas.frame)  # keeps the view, even if the study's extent grows
            title = f"drawing of a {LAYERS[self.layer].singular}"
            if self.layer == "basins":
                commit_later(self.document, title, lambda snapshot: drawing.drawn(snapshot, "basins", places))
            else:
                commit(self.document, title, drawing.drawn(self.document.snapshot, self.layer, places))


class DrawBasin(Draw):
    """The tool that draws a basin."""

    title, picture, shortcut, layer = "Draw a basin", "shape-polygon-plus", "B", "basins"
    hint = f"Click each vertex. {_HOW}"


class DrawRiver(Draw):
    """The tool that draws a river, from upstream to downstream."""

    title, picture, shortcut, layer = "Draw a river", "vector-polyline-plus", "R", "rivers"
    hint = f"From upstream to downstream. {_HOW}"


class PlaceDam(Draw):
    """The tool that adds a dam, or places the selected dam if that has no place yet."""

    title, picture, shortcut, layer = "Place a dam", "map-marker-plus", "D", "dams"
    hint = "Click where the dam stands on its river. If the selected dam has no place, it is put there."

    def done(self, places: list[Place]) -> None:
        snapshot, dams = self.document.snapshot, selected(self.document, "dams")
        if len(dams) == 1 and snapshot.layers.geometry(dams[0]).is_empty:
            shapes = {snapshot.layers.row("dams", dams[0]): drawing.sketched("point", places)}
            commit(self.document, f"placing of {dams[0]}", drawing.reshaped(snapshot, "dams", shapes))
        else:
            super().done(places)


class PlaceGauge(Draw):
    """The tool that adds a rain gauge."""

    title, picture, shortcut, layer = "Place a gauge", "water-plus-outline", "G", "gauges"
    hint = "Click where the rain gauge stands."


class Split(Sketch):
    """The tool that splits basins along a line."""

    title, picture, kind = "Split a basin", "content-cut", "line"
    hint = f"Draw a line right across it. {_HOW}"

    def done(self, places: list[Place]) -> None:
        """Split the selected basins that the line cuts through or, if there are none, all that it cuts through."""
        layers, line = self.document.snapshot.layers, drawing.sketched("line", places)
        among = [n for n in selected(self.document, "basins") if len(coverage.pieces(layers.geometry(n), line)) > 1]
        commit_later(self.document, "splitting of a basin", lambda snapshot: dividing.split(snapshot, places, among))


class CutHole(Sketch):
    """The tool that cuts a hole in a basin."""

    title, picture, hint = "Cut a hole", "vector-difference-ba", f"Draw it inside a basin. {_HOW}"

    def done(self, places: list[Place]) -> None:
        commit(self.document, "cutting of a hole", drawing.with_hole(self.document.snapshot, places))


class AddPart(Sketch):
    """The tool that adds a part to the selected basin."""

    title, picture, hint = "Add a part", "shape-square-plus", f"It joins the selected basin. {_HOW}"

    def done(self, places: list[Place]) -> None:
        if len(basins := selected(self.document, "basins")) != 1:
            raise InputError("Select the one basin that gets this part in the study tree, then finish it.")
        commit(self.document, "adding of a part", drawing.with_part(self.document.snapshot, basins[0], places))


class Measure(Sketch):
    """The tool that measures a length and an area. A finished shape is `held` on the map until the next click."""

    title, picture, kind = "Measure", "ruler", "line and area"
    hint = "Click along a line or around an area. Right-click holds; Escape clears."

    def reset(self) -> None:
        super().reset()
        self.held = False

    def press(self, pointer: Pointer) -> None:
        if self.held:
            self.reset()
        super().press(pointer)

    def move(self, pointer: Pointer) -> None:
        if not self.held:
            super().move(pointer)

    def finish(self) -> None:
        self.held, self.ahead, self.hit = bool(self.places), None, None
        self.canvas.said.emit(self.measures().replace("\n", "; "))

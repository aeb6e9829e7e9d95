"""Dragging and turning a storm on the map, and drawing the domain that limits it."""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
import shapely

from damrisk.app.desktop.editing.base import RUBBER
from damrisk.app.desktop.editing.sketching import Sketch
from damrisk.app.desktop.map.canvas import REACH, SLIP, Canvas, Pointer, Tool
from damrisk.app.desktop.map.frame import Frame
from damrisk.app.desktop.painting import ink, pen
from damrisk.app.desktop.qt import Qt, QtCore, QtGui
from damrisk.app.desktop.rain.templates import usual_options
from damrisk.app.desktop.tasks import Latest
from damrisk.core.errors import InputError
from damrisk.core.units import DEPTH
from damrisk.gis.coverage import Place
from damrisk.gis.projections import Bounds, transformer
from damrisk.gis.relief import on_map
from damrisk.gis.transposition import move_total, storm_centre
from damrisk.study.base.display import quantity_text
from damrisk.study.model.editing import changed
from damrisk.study.model.snapshot import Snapshot
from damrisk.study.model.templates import Template
from damrisk.study.output.palette import ramp_rgba
from damrisk.study.rain.transposition.adding import how_moved, with_domain
from damrisk.study.rain.transposition.domain import centre_in_domain
from damrisk.study.rain.transposition.templates import basins_in_use, moved_rain, placed, placement_of, with_template
from damrisk.study.watershed import drawing

_ARM = 70
"""The distance in pixels from the storm's centre to the handle that turns it."""
_MOST_LABELS, _MOST_LINES = 200, 15


class Readings(NamedTuple):
    """Storm totals as text: one for each basin, with its place on the map, and summary lines for the watersheds."""

    basins: list[tuple[Place, str]]
    lines: list[str]


def readings(snapshot: Snapshot, template: Template) -> Readings:
    """Return the area-weighted totals of a template's storm over the basins and each dam's watershed.

    If the storm cannot be moved, the only line says why.
    """
    try:
        moved = moved_rain(snapshot, basins := basins_in_use(snapshot), template)
    except InputError as fault:
        return Readings([], [str(fault)])
    layers, total, coverage = snapshot.layers, np.nan_to_num(moved.rain.total), moved.rain.coverage
    areas = np.array([layers.areas[name] for name in basins])
    unit = DEPTH if snapshot.grids[template.storm or ""].unit == "mm" else None

    def text(among: list[int]) -> str:
        depth, covered = (float(np.average(each[among], weights=areas[among])) for each in (total, coverage))
        partly = f" ({math.floor(covered * 100)}% has data)" if covered < 1 - 1e-9 else ""
        return quantity_text(depth, unit, snapshot.settings.units) + partly if covered else "no data"

    places = layers.remember(
        ("middles", basins), lambda: [layers.geometry(n).point_on_surface().coords[0] for n in basins]
    )
    assumed = snapshot.assumed(
        ("grids", name) for name in (template.storm, template.base_grid) if name and name in snapshot.grids
    )
    lines = [
        "Storm totals (assumed or synthetic)" if assumed else "Storm totals",
        f"All watersheds: {text([*range(len(basins))])}",
    ]
    for dam in snapshot.settings.dams:
        above = set(layers.drainage.watersheds.get(dam, ()))
        if among := [k for k, name in enumerate(basins) if name in above]:
            lines.append(f"{dam}: {text(among)}")
    if len(lines) > _MOST_LINES:
        lines[_MOST_LINES:] = ["…"]
    if template.base_grid:
        warning = ", out of range" if moved.out_of_range.any() else ""
        lines.append("Ratio {:.2f} to {:.2f}".format(*moved.ratios) + warning)
    return Readings([(place, text([k])) for k, place in enumerate(places) if len(places) <= _MOST_LABELS], lines)


def storm_picture(
    snapshot: Snapshot, template: Template, frame: Frame, ramp: str
) -> tuple[QtGui.QImage, Bounds] | None:
    """Return a picture of the moved storm's total in the view, with its bounds, or None if there is none to show."""
    grids, crs = snapshot.grids, snapshot.layers.crs
    try:
        total = move_total(grids[template.storm or ""], grids.get(template.base_grid or ""), placement_of(template))[0]
    except InputError:  # the readings say why
        return None
    shown = crs and on_map(total, crs, frame.bounds, max(frame.width, frame.height) // 2, "nearest")
    if not shown or np.isnan(values := shown.values[0]).all():
        return None
    data = ramp_rgba(values, np.nanmin(values), np.nanmax(values), ramp).tobytes()
    return QtGui.QImage(data, *values.shape[::-1], QtGui.QImage.Format_RGBA8888).copy(), shown.lattice.bounds


class MoveStorm(Tool):
    """The tool that drags or turns the rain on show. Moving a storm makes a template, and moving a template edits it.

    During a drag, `moved` is the template at its new placement, and `ghost` is its picture.
    """

    title, picture, cursor = "Move a storm", "weather-hurricane", Qt.SizeAllCursor
    hint = "Drag the storm or template on show. To turn it, drag its handle or hold Shift. Escape cancels."

    def __init__(self, canvas: Canvas) -> None:
        super().__init__(canvas)
        self.readings: Readings | None = None
        self._read: object = None
        self._reading = Latest(self.document.tasks, self._to_read, partial(self._take, "readings"))
        self._drawing = Latest(self.document.tasks, self._to_draw, partial(self._take, "ghost"))
        canvas.painted.connect(self.begin)

    def reset(self) -> None:
        self.grip: Pointer | None = None
        self.moved: Template | None = None
        self.ghost: tuple[QtGui.QImage, Bounds] | None = None
        self.turning = False
        if self.canvas.tool is self:
            QtCore.QTimer.singleShot(0, self.begin)

    @property
    def shown(self) -> Template | None:
        """The template on show, or else a template of the storm on show where it fell."""
        snapshot, key = self.document.snapshot, self.canvas.scene.rain
        if not key or not snapshot.layers.crs:
            return None
        if key[0] == "storm_types":
            template: Template = snapshot.settings.at(key)
            return template
        is_storm = key[1] in snapshot.grid_names("storm")
        return Template(storm=key[1], base_grid=usual_options(snapshot, key[1]).base_grid) if is_storm else None

    def begin(self) -> None:
        if self.canvas.tool is self and self._read != (now := (self.document.snapshot, self.moved or self.shown)):
            self._read = now
            self._reading.request()

    def _to_read(self) -> Callable[[], object]:
        template = self.moved or self.shown
        return partial(readings, self.document.snapshot, template) if template else lambda: None

    def _to_draw(self) -> Callable[[], object]:
        style = self.canvas.frame, self.canvas.stack["rain"].ramp or "rain"
        return partial(storm_picture, self.document.snapshot, self.moved, *style) if self.moved else lambda: None

    def _take(self, name: str, value: object) -> None:
        setattr(self, name, value)
        self.canvas.update()

    def _handle(self, template: Template) -> tuple[QtCore.QPointF, QtCore.QPointF]:
        """Return the pixels of the storm's centre and of the handle that turns it."""
        storm, turn = self.document.snapshot.grids[template.storm or ""], math.radians(template.rotation)
        placement = placement_of(template)
        place = np.add(storm_centre(storm), (placement.east, placement.north)).tolist()
        centre = self.canvas.frame.point(
            transformer(storm.lattice.crs, self.document.snapshot.layers.crs).transform(*place)
        )
        return centre, centre - _ARM * QtCore.QPointF(math.sin(turn), math.cos(turn))

    def press(self, pointer: Pointer) -> None:
        if not (template := self.shown):
            raise InputError("No storm is on show. Choose a storm or template under Rain, above the map.")
        _, handle = self._handle(template)
        on_handle = (handle - pointer.pixel).manhattanLength() <= 1.5 * REACH
        self.grip, self.turning = pointer, on_handle or bool(pointer.keys & Qt.ShiftModifier)

    def move(self, pointer: Pointer) -> None:
        if not self.grip or not (start := self.shown):
            return
        if not self.moved and (pointer.pixel - self.grip.pixel).manhattanLength() <= SLIP:
            return
        snapshot, placement = self.document.snapshot, placement_of(start)
        if self.turning:
            centre, _ = self._handle(start)
            before, now = (QtCore.QLineF(centre, each.pixel) for each in (self.grip, pointer))
            placement = placement._replace(rotation=round((start.rotation + before.angleTo(now) + 180) % 360 - 180, 1))
        else:
            to_storm = transformer(snapshot.layers.crs, snapshot.grids[start.storm or ""].lattice.crs).transform
            dragged = np.subtract(to_storm(*pointer.place), to_storm(*self.grip.place))
            east, north = np.add(dragged, (placement.east, placement.north))
            placement = placement._replace(east=round(east, 5), north=round(north, 5))
        moved = start.model_copy(update=placed(placement))
        if not np.isfinite(placement).all() or not (self.turning or centre_in_domain(snapshot, moved)):
            self.canvas.said.emit("The storm's centre must lie inside the transposition domain.")
            return
        self.moved = moved
        self.canvas.said.emit("Shift {:g} east, {:g} north; turned {:g}°".format(*placement))
        self.begin()
        self._drawing.request()

    def release(self, pointer: Pointer) -> None:
        self.move(pointer)
        moved, snapshot, key = self.moved, self.document.snapshot, self.canvas.scene.rain
        self.reset()
        if moved and key[:1] == ("storm_types",):
            self.document.commit("move of a template", changed(snapshot, key, placed(placement_of(moved))))
        elif moved and key:
            snapshot, key = with_template(snapshot, usual_options(snapshot, key[1]).storm_type, **dict(moved))
            self.document.commit(
                "new template", snapshot, [f"{key[-1]} is a template of {key[1]}, moved {how_moved(moved)}."]
            )
            self.document.select(key)

    def paint(self, painter: QtGui.QPainter) -> None:
        if not (template := self.moved or self.shown):
            return
        frame = self.canvas.frame
        if self.moved and self.ghost:
            painter.save()
            painter.setOpacity(0.6)
            painter.setCompositionMode(QtGui.QPainter.CompositionMode_Multiply)  # the basins show through
            image, bounds = self.ghost
            painter.drawImage(frame.rect(bounds), image)
            painter.restore()
        font = painter.font()
        font.setPixelSize(11)
        painter.setFont(font)
        for place, text in self.readings.basins if self.readings else ():
            _plate(painter, text, frame.point(place) + QtCore.QPointF(0, 18), centred=True)
        centre, handle = self._handle(template)
        painter.setPen(pen(RUBBER, 2))
        painter.setBrush(ink("white"))
        painter.drawLine(centre, handle)
        painter.drawEllipse(handle, 6, 6)
        painter.setBrush(ink(RUBBER))
        painter.drawEllipse(centre, 3, 3)
        if self.readings:
            _plate(painter, "\n".join(self.readings.lines), QtCore.QPointF(8, 8))


def _plate(painter: QtGui.QPainter, text: str, at: QtCore.QPointF, centred: bool = False) -> None:
    box = QtCore.QRectF(at, QtCore.QSizeF(painter.fontMetrics().size(0, text) + QtCore.QSize(8, 4)))
    if centred:
        box.moveCenter(at)
    painter.fillRect(box, ink("white", 0.9))
    painter.setPen(pen("#22262a"))
    painter.drawText(box.adjusted(4, 2, 0, 0), Qt.AlignLeft, text)


class DrawDomain(Sketch):
    """The tool that outlines the transposition domain, within which storms' centres may be moved."""

    title, picture = "Draw the transposition domain", "selection-drag"
    hint = "Click round where storms' centres may be moved to. Right-click finishes, Backspace goes back."

    def done(self, places: list[Place]) -> None:
        if not (crs := self.document.snapshot.layers.crs):
            raise InputError("The study has no place yet. Import or draw its basins first.")
        shape: shapely.Geometry = drawing.sketched("polygon", places)
        self.canvas.stack.restyle("domain", visible=True)
        self.document.commit("drawing of the domain", *with_domain(self.document.snapshot, shape, crs))

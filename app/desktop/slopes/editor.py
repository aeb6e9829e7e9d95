"""The editor of a cross-section, whose lines are typed, pasted or dragged while its critical circle is shown."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import TYPE_CHECKING, Annotated, Any

import numpy as np
from pydantic import Field

from damrisk.app.desktop.document import Document
from damrisk.app.desktop.forms.fields import Fields
from damrisk.app.desktop.forms.table_dialog import TableDialog
from damrisk.app.desktop.menus import Menus
from damrisk.app.desktop.qt import Qt, QtCore, QtGui, QtWidgets
from damrisk.app.desktop.slopes.picture import draw_section, draw_slip
from damrisk.app.desktop.tasks import Latest
from damrisk.app.desktop.widgets import WARNING, Choice, Notice, boxed, button, column, label, row
from damrisk.core.errors import InputError
from damrisk.core.units import LENGTH
from damrisk.study.dam.slopes.checks import section_problems
from damrisk.study.dam.slopes.options import Loads
from damrisk.study.model import editing
from damrisk.study.model.fields import Key, describe
from damrisk.study.model.slopes import Slope, Strength
from damrisk.study.output.palette import DAM, SERIES

if TYPE_CHECKING:
    from damrisk.core.bishop import Slip

Answer = tuple["Slip | None", list[str]]
"""The critical circle, or None if there is none, with the warnings or errors to show."""

_REACH = 9
"""The distance in pixels within which the mouse counts as being on a point."""


class _Conditions(Loads):
    """The loads to try, and the base level of the cross-section."""

    base_level: Annotated[float | None, LENGTH] = Field(None, description="No slip circle goes below it.")


def _solve(slope: Slope, loads: Loads) -> Answer:
    from damrisk.study.dam.slopes.stability import critical

    problems = list(section_problems((), slope))
    if errors := [each.message for each in problems if each.severity == "error"]:
        return None, errors
    try:
        slip, warnings = critical(slope, loads.level, loads.seismic_k)
    except InputError as error:
        return None, [str(error)]
    return slip, warnings + [each.message for each in problems if loads.level is not None]


class SectionEditor(TableDialog):
    """The editor of the cross-section `name`, whose table holds one of its lines at a time.

    Changes gather in `slope`, and OK commits them as one edit of the study.
    """

    def __init__(self, parent: QtWidgets.QWidget, document: Document, name: str) -> None:
        self._document, self._name, self.slope = document, name, document.snapshot.settings.slopes[name]
        self._key: Key = ("ground",)
        self._conditions, self._ready = _Conditions(base_level=self.slope.base_level), False
        self._held: int | None = None
        self.slip: Slip | None = None
        super().__init__(parent, describe(Slope)["ground"], self.slope.ground, document.system)
        self.setWindowTitle(f"Cross-section: {name}" + (" (assumed)" if self.slope.assumed else ""))
        self._latest = Latest(document.tasks, self._prepare, self._solved)
        self.axes, self.line = self.plot.figure.add_subplot(), Choice()
        self.verdict, self.doubts = label(bold=True, size=1.2), Notice(WARNING)
        self.loads = Fields(document, _Conditions, lambda: self._conditions, self._set_conditions)
        self.soil = Fields(document, Strength, self._soil, lambda key, value: self._set((*self._key[:2], *key), value))
        self._arrange()
        self.line.activated.connect(lambda: self._choose(self._keys()[self.line.currentIndex()]))
        for event, slot in ("button_press", self._press), ("motion_notify", self._move), ("button_release", self._drop):
            self.plot.mpl_connect(f"{event}_event", slot)
        self.finished.connect(lambda: setattr(self, "_ready", False))
        self._ready = True
        self._choose(self._key)
        self._refresh()

    def _arrange(self) -> None:
        self.about.setText(
            "Type or paste a line's points, or drag them. Double-click the picture to add a point, and right-click a "
            "point to remove it. The reservoir level and seismic coefficient are only tried here, and are not saved."
        )
        side = boxed(
            column(row(self.line, button("Add soil", self._add_soil, "plus")), self.grid, self.soil, self.loads)
        )
        side.setFixedWidth(self.grid.minimumWidth() + 40)
        self.middle.removeWidget(self.plot)
        picture = column(self.verdict, self.plot, self.doubts)
        picture.setStretchFactor(self.plot, 1)
        self.middle.addWidget(side)
        self.middle.addLayout(picture)
        self.resize(1100, 660)

    def _keys(self) -> list[Key]:
        return [("ground",), ("water_table",), *(("soils", name, "top") for name in self.slope.soils)]

    def _soil(self) -> Strength | None:
        return self.slope.soils[self._key[1]] if self._key[0] == "soils" else None

    def _choose(self, key: Key) -> bool:
        """Show the line at `key` in the table, unless what is typed there is invalid. Return whether it was shown."""
        if valid := self._check_table():
            self._key, self._ready = key, False
            self._show(self.slope.at(key))
            self._first, self._ready = self._cells(), True
        with QtCore.QSignalBlocker(self.line):
            self.line.clear()
            self.line.addItems(["Ground", "Water table", *(f"Soil: {name}" for name in self.slope.soils)])
            self.line.setCurrentIndex(self._keys().index(self._key))
        self.soil.setVisible(self._key[0] == "soils")
        self.soil.refresh()
        self._paint()
        return valid

    def _check_table(self) -> bool:
        """Return whether the table is valid, and show the error if it is not."""
        try:
            self._table()
        except InputError as fault:
            self.fault.say(str(fault).replace(", line", ", row"))
            return False
        return True

    def _add_soil(self) -> None:
        name = editing.unique_name("Soil", self.slope.soils)
        self._set(("soils", name), {})
        self._choose(("soils", name, "top"))

    def _set(self, key: Key, value: object) -> None:
        self.slope = self.slope.changed(key, value)
        self.soil.refresh()
        self._refresh()

    def _set_conditions(self, key: Key, value: object) -> None:
        self._conditions = self._conditions.changed(key, value)
        self.loads.refresh()
        self._set(("base_level",), self._conditions.base_level)

    def _draw(self, values: np.ndarray) -> None:
        """Take a change of the table into `slope`, and redraw the section in place of the table's own plot."""
        if self._ready and self._cells() != self._first:
            self._first = self._cells()
            try:
                self._set(self._key, self._table())
            except InputError:
                self._refresh()

    def _refresh(self) -> None:
        self.verdict.setText("Searching…")
        self._latest.request()
        self._paint()

    def _prepare(self) -> Callable[[], Answer]:
        try:
            if self._ready:  # else the dialog has closed, and its table is gone
                self._table()
        except InputError:
            return lambda: (None, ["Finish or correct the table."])
        return partial(_solve, self.slope, self._conditions)

    def _solved(self, answer: Answer) -> None:
        if self._ready:
            self.slip, warnings = answer
            self.verdict.setText(f"Factor of safety {self.slip.factor:.3f}" if self.slip else "No factor of safety yet")
            self.doubts.say(*warnings[:3])
            self._paint(current=not self._latest.superseded)

    def _paint(self, current: bool = False) -> None:
        axes, size = self.axes, self._sizes[0]
        limits = axes.get_xlim(), axes.get_ylim()
        axes.clear()
        draw_section(axes, self.slope, self._conditions.level, size)
        if self.slip:
            draw_slip(axes, self.slip, size, stale=self._latest.busy and not current)
        for key in sorted(self._keys(), key=self._key.__eq__):
            style, colour = ("o-", SERIES[0]) if key == self._key else (".", DAM)
            axes.plot(*self._points(key).T, style, color=colour, lw=1)
        axes.set(xlabel=self._headings[0], ylabel=self._headings[1])
        if self._held is None:
            axes.set_aspect("equal", "datalim")
        else:  # the picture must not move under the mouse
            axes.set(aspect="auto", xlim=limits[0], ylim=limits[1])
        if axes.get_legend_handles_labels()[0]:
            axes.legend(fontsize="small", loc="upper left", ncols=3)
        self.plot.draw_idle()

    def _points(self, key: Key) -> np.ndarray:
        return table.values / self._sizes if (table := self.slope.at(key)) else np.empty((0, 2))

    def _place(self, event: Any) -> list[float]:
        """Return the point under the mouse in the units shown, rounded to about a pixel."""
        digits = 2 - int(np.floor(np.log10(np.ptp(self.axes.get_xlim()) / 3)))
        return [round(event.xdata, digits), round(event.ydata, digits)]

    def _press(self, event: Any) -> None:
        if not event.inaxes:
            return
        for key in self._key, *self._keys():
            gaps = np.hypot(*(self.axes.transData.transform(self._points(key)) - [event.x, event.y]).T)
            if (gaps < _REACH * self.plot.device_pixel_ratio).any():
                if self._choose(key) and event.button == 1:
                    self._held = int(gaps.argmin())
                elif self._check_table() and event.button == 3 and len(gaps) > 2:
                    self._replace(np.delete(self._points(key), gaps.argmin(), axis=0).tolist())
                return
        if event.dblclick:
            typed = [cells for cells in self._cells() if any(cells)]
            if len(typed) < 2:
                self._put([[f"{v:.10g}" for v in self._place(event)]], len(typed), 0)
            elif self._check_table():
                self._replace(sorted([*self._points(self._key).tolist(), self._place(event)]))

    def _move(self, event: Any) -> None:
        """Drag the held point. An end moves only up and down, and no point passes its neighbour."""
        if (k := self._held) is not None and event.inaxes:
            points, (x, y) = self._points(self._key).tolist(), self._place(event)
            between = 0 < k < len(points) - 1 and points[k - 1][0] < x < points[k + 1][0]
            points[k] = [x if between else points[k][0], y]
            self._replace(points)

    def _drop(self, _: Any) -> None:
        self._held = None
        self._paint()

    def _replace(self, points: list[list[float]]) -> None:
        self.grid.setRowCount(0)
        self._put([[f"{v:.10g}" for v in point] for point in points], 0, 0)

    def keyPressEvent(self, event: QtGui.QKeyEvent) -> None:
        """Keep the dialog open on Enter, so that the effect of the value just entered can be seen."""
        if event.key() not in (Qt.Key_Return, Qt.Key_Enter):
            super().keyPressEvent(event)

    def accept(self) -> None:
        self.grid.setCurrentCell(-1, -1)  # commits the cell that is being typed in
        self.setFocus()
        refused = [
            each for fields in (self.soil, self.loads) for each in fields.findChildren(Notice) if each.isVisible()
        ]
        if self._check_table() and not refused:
            snapshot = self._document.snapshot
            if self.slope != snapshot.settings.slopes[self._name]:
                changed = editing.changed(snapshot, ("slopes", self._name), self.slope)
                self._document.commit(f"change of {self._name}", changed)
            QtWidgets.QDialog.accept(self)


def add_commands(menus: Menus) -> None:
    """Add a button that opens the editor to the form of each cross-section."""

    def buttons(key: Key) -> Iterator[QtWidgets.QWidget]:
        if len(key) > 1 and key[0] == "slopes":
            yield button(
                "Edit the cross-section…",
                lambda: SectionEditor(menus.window, menus.document, key[1]).open(),
                "vector-polyline-edit",
            )

    menus.window.form.extras.append(buttons)

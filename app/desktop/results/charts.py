"""The charts of every result."""

from typing import Any

from damrisk.app.desktop.appearance import is_dark
from damrisk.app.desktop.document import Document
from damrisk.app.desktop.figure import PICTURES, figure_canvas
from damrisk.app.desktop.qt import Qt, QtCore, Signal
from damrisk.app.desktop.results.choices import Choices, Grouped
from damrisk.app.desktop.results.findings import title_of
from damrisk.app.desktop.results.pane import NO_RESULTS, Pane
from damrisk.app.desktop.widgets import ask_target, boxed, button, column, label, row
from damrisk.app.desktop.wrapping import Wrapping
from damrisk.study.base.results import Chart, Result


def dams_of(values: dict[str, Any]) -> list[str]:
    """Return the names of the dams that a row of a result is about, or [''] if it names none."""
    return str(values.get("dam") or values.get("dams") or "").split("+")


class Charts(Pane):
    """The Charts tab, which draws one chart of any result and highlights the selected dam."""

    clicked = Signal(str, dict)
    """An analysis, and the row of its result that was clicked."""

    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self.list, self.choices, self._empty = Grouped(), Choices(), label(NO_RESULTS)
        self.list.setMinimumContentsLength(20)
        self._empty.setAlignment(Qt.AlignCenter)
        self.canvas: Any = None
        self._drawn: Any = None
        self._shown: object = None
        self._tools = row(button("Save…", self._save, "content-save-outline"))
        self.setLayout(column(Wrapping(self.list, self.choices, boxed(self._tools))))
        self.layout().addWidget(self._empty, 1)
        self.list.activated.connect(self.fill)
        self.choices.picked.connect(self._picked)
        document.selected.connect(self.invalidate)
        document.finished.connect(self._show_first)

    def turn_to(self, analysis: str) -> None:
        if (self.list.currentData() or ("",))[0] != analysis:
            self._show_first(analysis)

    def _show_first(self, analysis: str) -> None:
        for chart in self.document.results[analysis].charts[:1]:
            self._offer((analysis, chart.name))
            self.invalidate()

    def _offer(self, chosen: object = ...) -> None:
        groups = (
            (
                title_of(result),
                [(each.name.replace("-", " ").capitalize(), (name, each.name)) for each in result.charts],
            )
            for name, result in self.document.results.items()
        )
        self.list.offer_groups(groups, chosen)

    def _current(self) -> tuple[Result, Chart] | None:
        if not self.list.currentData():
            return None
        analysis, name = self.list.currentData()
        result = self.document.results[analysis]
        return result, next(chart for chart in result.charts if chart.name == name)

    def fill(self) -> None:
        document = self.document
        self._offer()
        current = self._current()
        self._empty.setVisible(not current)
        if self.canvas:
            self.canvas.setVisible(bool(current))
        if not current:
            self.choices.offer(None)
            return
        from damrisk.study.output.charts import draw_chart

        result, chart = current
        dam = document.selection[1] if document.selection[:1] == ("dams",) and document.features else None
        self.choices.offer(result, chart.marks[0].table, chart.choose)
        self.choices.choose("dam", dam or "")
        shown = id(result.tables), result.out_of_date, chart, self.choices.chosen, document.system, is_dark()
        if shown != self._shown:
            self._shown, self._tables = shown, result.tables  # held, so that its id is not used again
            self.canvas = self.canvas or self._make_canvas()
            self.canvas.figure.clear()
            self._drawn = draw_chart(self.canvas.figure, result, chart, self.choices.chosen, document.system, is_dark())
        self._drawn.highlight(dam)
        self.canvas.draw_idle()

    def _make_canvas(self) -> Any:
        from matplotlib.backends.backend_qt import NavigationToolbar2QT

        canvas = figure_canvas(self._save)
        self._navigation = NavigationToolbar2QT(canvas, self, coordinates=False)
        self._navigation.setIconSize(QtCore.QSize(16, 16))
        self._navigation.layout().setContentsMargins(0, 0, 0, 0)
        for each in self._navigation.actions():
            each.setVisible(each.text() in ("Home", "Pan", "Zoom"))
        self._tools.insertWidget(0, self._navigation)
        canvas.mpl_connect("button_press_event", self._click)
        self.layout().addWidget(canvas, 1)
        return canvas

    def _picked(self, column: str) -> None:
        if column == "dam":
            self.document.select_features([self.choices.chosen["dam"]])
        self.fill()

    def _click(self, event: Any) -> None:
        """Select the dams at a click and send `clicked`. A linked point is preferred to a line through it."""
        if event.button != 1 or self._navigation.mode:
            return
        analysis = self.list.currentData()[0]
        linked = [link.table for link in self.document.results[analysis].links]
        if values := self._drawn.row_at(event.x, event.y, linked) or self._drawn.row_at(event.x, event.y):
            if any(dams_of(values)):
                self.document.select_features(dams_of(values))
            self.clicked.emit(analysis, values)

    def _save(self) -> None:
        if (current := self._current()) and (path := ask_target(self, "Save the chart", current[1].name, PICTURES)):
            from damrisk.study.output.charts import write_chart

            result, chart = current
            warnings = write_chart(result, chart.name, self.choices.chosen, self.document.system, path)
            self.document.noted.emit([*warnings, f"Wrote {path}."])

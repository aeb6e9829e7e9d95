"""The attribute table of each layer and the tables of every result, linked to the selection."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from damrisk.app.desktop.document import Document
from damrisk.app.desktop.qt import Qt, QtCore, QtGui, QtWidgets, Signal
from damrisk.app.desktop.results.charts import dams_of
from damrisk.app.desktop.results.choices import Grouped
from damrisk.app.desktop.results.findings import title_of
from damrisk.app.desktop.results.frame_model import FrameModel
from damrisk.app.desktop.results.pane import Pane
from damrisk.app.desktop.widgets import WARNING, Notice, action, ask_target, button, column, row, tell
from damrisk.core.errors import InputError
from damrisk.study.model.features import LAYERS
from damrisk.study.model.typed import setting_at, typed_value

_MOST_COPIED = 100_000
_MOST_MARKED = 2000
_WIDEST_LETTERS = 60


class _ViewState(NamedTuple):
    """How a table with these `columns` was filtered, sorted and scrolled when the user left it."""

    columns: list[str]
    filter_text: str
    sort_column: int
    sort_order: Qt.SortOrder
    scrolled: list[int]


class Tables(Pane):
    """The Tables tab, which filters, sorts, copies and saves any table, and edits those of layers."""

    activated = Signal(str, dict)
    """An analysis, and the row of its result that was double-clicked."""

    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self.list, self.caveats, self.fault, self._count = Grouped(), Notice(WARNING), Notice(), QtWidgets.QLabel()
        self.list.setMinimumWidth(200)
        self.filter = QtWidgets.QLineEdit(
            placeholderText="Filter: any text, or column > 5, column = name", clearButtonEnabled=True
        )
        self.view = QtWidgets.QTableView(
            alternatingRowColors=True, wordWrap=False, contextMenuPolicy=Qt.ActionsContextMenu
        )
        self.view.setSelectionBehavior(self.view.SelectRows)
        self.view.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 6)
        header = self.view.horizontalHeader()
        header.setResizeContentsPrecision(40)
        header.setSortIndicatorShown(True)
        header.sortIndicatorChanged.connect(self._arrange)
        copy = action(self, "Copy", self._copy, QtGui.QKeySequence.Copy)
        copy.setShortcutContext(Qt.WidgetShortcut)
        self.view.addActions([copy, action(self, "Save…", self._save)])
        bar = row(self.list, self.filter, self._count, button("Save…", self._save, "content-save-outline"))
        self.setLayout(column(bar, self.fault, self.view, self.caveats, margin=4))
        self.model = FrameModel(pd.DataFrame(), "si")
        self._source: tuple[str, str] = "", ""
        self._content: tuple[object, ...] = ()
        self._syncing = False
        self._left: dict[tuple[str, str], _ViewState] = {}
        self.list.activated.connect(self.fill)
        self.filter.editingFinished.connect(self._arrange)
        self.filter.textChanged.connect(lambda text: None if text else self._arrange())
        self.view.doubleClicked.connect(self._activate)
        document.selected.connect(self.invalidate)
        document.checked.connect(self.invalidate)
        document.opened.connect(self._left.clear)
        document.finished.connect(self._show_first)

    def turn_to(self, analysis: str) -> None:
        if (self.list.currentData() or ("",))[0] != analysis:
            self._show_first(analysis)

    def _show_first(self, analysis: str) -> None:
        self.show_table(analysis, next(iter(self.document.results[analysis])))

    def show_table(self, analysis: str, table: str) -> None:
        """Show a table of an analysis, or the attribute table of the layer `table` if `analysis` is ''."""
        self._offer((analysis, table))
        self.invalidate()

    def _offer(self, chosen: object = ...) -> None:
        own = [
            (title_of(result), [(table.replace("_", " ").capitalize(), (name, table)) for table in result])
            for name, result in self.document.results.items()
        ]
        self.list.offer_groups([*own, ("Layers", [(f"Layer: {layer}", ("", layer)) for layer in LAYERS])], chosen)

    def fill(self) -> None:
        self._offer()
        document, (analysis, table) = self.document, self.list.currentData()
        layers, measured = document.snapshot.layers, document.last_check.snapshot.layers
        self.caveats.say(*document.results[analysis].caveats if analysis else ())
        frame = document.results[analysis][table] if analysis else layers[table]
        is_measured = bool(analysis) or measured[table] is frame
        content = frame, document.system, is_measured
        if len(content) != len(self._content) or any(a is not b for a, b in zip(content, self._content, strict=True)):
            self._content, editable = content, []
            if not analysis:
                frame = pd.DataFrame(frame.drop(columns="geometry"))
                editable = list(frame.columns)
                for layer, name, sizes in (
                    ("basins", "area_km2", measured.areas),
                    ("rivers", "length_km", measured.lengths),
                ):
                    if table == layer and is_measured and name not in frame:
                        frame.insert(1, name, frame["name"].map(sizes).astype(float))
            self._show((analysis, table), FrameModel(frame, document.system, editable, self._edit))
        self._mark()

    def _show(self, source: tuple[str, str], model: FrameModel) -> None:
        """Show a table, filtered, sorted and scrolled as it was left if it still has the same columns."""
        header, bars = self.view.horizontalHeader(), (self.view.horizontalScrollBar(), self.view.verticalScrollBar())
        sorting, scrolled = (header.sortIndicatorSection(), header.sortIndicatorOrder()), [bar.value() for bar in bars]
        self._left[self._source] = _ViewState(list(self.model.frame), self.filter.text(), *sorting, scrolled)
        same, self._source = source == self._source, source
        cell = self.view.currentIndex()
        cursor = cell.row(), cell.column()
        self.view.setModel(model)
        header.setSelectionModel(QtCore.QItemSelectionModel(model, model))  # else it visits each selected row to paint
        self.model = model
        self.view.selectionModel().selectionChanged.connect(self._select)
        if not same:
            left = self._left.get(source)
            if not left or left.columns != list(model.frame):
                left = _ViewState(list(model.frame), "", -1, Qt.AscendingOrder, [0, 0])
            scrolled = left.scrolled
            self.filter.setText(left.filter_text)
            header.setSortIndicator(left.sort_column, left.sort_order)
        self._arrange()
        if same:  # so that the keys go on from the cell that was edited
            self.view.selectionModel().setCurrentIndex(model.index(*cursor), QtCore.QItemSelectionModel.NoUpdate)
        self.view.resizeColumnsToContents()
        for section in range(header.count()):
            widest = _WIDEST_LETTERS * self.fontMetrics().averageCharWidth()
            header.resizeSection(section, min(header.sectionSize(section), widest))
        self.view.updateGeometries()
        for bar, value in zip(bars, scrolled, strict=True):
            bar.setValue(value)

    def _arrange(self) -> None:
        header = self.view.horizontalHeader()
        try:
            self.model.arrange(self.filter.text(), header.sortIndicatorSection(), bool(header.sortIndicatorOrder()))
            self.fault.say()
        except InputError as fault:
            self.fault.say(str(fault))
        shown, total = len(self.model.order), len(self.model.frame)
        self._count.setText(f"{shown:,} of {total:,} rows" if shown < total else f"{total:,} rows")
        self._mark()

    def _rows(self) -> np.ndarray:
        """Return the positions in the frame of the selected rows."""
        spans = [self.model.order[part.top() : part.bottom() + 1] for part in self.view.selectionModel().selection()]
        return np.concatenate([self.model.order[:0], *spans])

    def _select(self) -> None:
        """Select on the map the features that the selected rows are about."""
        if self._syncing:
            return
        frame, rows = self.model.frame, self._rows()
        if self._source[0]:
            names = [dam for values in frame.iloc[rows[:50]].to_dict("records") for dam in dams_of(values) if dam]
        else:
            names = frame["name"].iloc[rows].tolist()
        if names or not self._source[0]:
            self._syncing = True
            self.document.select_features(names)
            self._syncing = False

    def _mark(self) -> None:
        """Select the rows that are about the features selected on the map."""
        frame, names = self.model.frame, self.document.features
        naming = next((name for name in ("name", "dam", "dams") if name in frame), None)
        if self._syncing or not naming:
            return
        rows = np.flatnonzero(frame[naming].isin([*names, "+".join(names)]).to_numpy()[self.model.order])
        if len(rows) > _MOST_MARKED:  # to mark some would lose the user's place, and Copy would take those alone
            return
        marked = QtCore.QItemSelection()
        for run in np.split(rows, np.flatnonzero(np.diff(rows) > 1) + 1) if len(rows) else ():
            marked.select(self.model.index(run[0], 0), self.model.index(run[-1], self.model.columnCount() - 1))
        if set(self._rows()) != set(self.model.order[rows]):
            self._syncing = True
            self.view.selectionModel().select(marked, QtCore.QItemSelectionModel.ClearAndSelect)
            self._syncing = False
            if len(rows):
                self.view.scrollTo(self.model.index(rows[0], max(self.view.columnAt(0), 0)))

    def _activate(self, index: QtCore.QModelIndex) -> None:
        if analysis := self._source[0]:
            values = self.model.frame.iloc[self.model.order[index.row()]].to_dict()
            self.activated.emit(analysis, values | {"table": self._source[1]})

    def _edit(self, place: int, name: str, text: str) -> None:
        key = self._source[1], self.model.frame["name"].iloc[place], name

        def commit() -> None:
            try:
                self.document.set(key, typed_value(setting_at(key), text, self.document.system))
            except InputError as fault:
                tell(self, str(fault))

        QtCore.QTimer.singleShot(0, commit)  # the edit replaces the model that is calling

    def _copy(self) -> None:
        from damrisk.study.output.export import table_text

        rows = self._rows() if self.view.selectionModel().hasSelection() else self.model.order
        if len(rows) > _MOST_COPIED:
            raise InputError(f"{len(rows):,} rows are too many to copy. Filter them, or save the table.")
        text = table_text(self.model.frame.iloc[rows], self.document.system, self.caveats.text().splitlines())
        QtWidgets.QApplication.clipboard().setText(text)

    def _save(self) -> None:
        from damrisk.study.output.export import write_table

        if path := ask_target(self, "Save the rows shown", self._source[1], {".xlsx": "Excel workbook", ".csv": "CSV"}):
            frame, system, caveats = self.model.frame.iloc[self.model.order], self.document.system, self.caveats.text()
            self.document.tasks.start(
                f"Writing {path.name}",
                lambda _: write_table(frame, system, path, caveats.splitlines()),
                lambda _: self.document.noted.emit([f"Wrote {path}."]),
            )

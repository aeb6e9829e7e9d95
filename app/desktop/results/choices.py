"""The drop-down lists by which a viewer picks what a chart or theme shows."""

from collections.abc import Iterable, Sequence

from damrisk.app.desktop.qt import QtCore, QtWidgets, Signal
from damrisk.app.desktop.widgets import Choice, captioned
from damrisk.app.desktop.wrapping import Wrapping
from damrisk.study.base.results import Result


class Grouped(Choice):
    """A drop-down list under headings, which are left out when there is only one."""

    def offer_groups(self, groups: Iterable[tuple[str, Sequence[tuple[str, object]]]], chosen: object = ...) -> None:
        """List `groups`, each a heading with its pairs of text and value. `chosen` is as in `Choice.offer`."""
        filled = [(title, items) for title, items in groups if items]
        entries: list[tuple[str, object]] = []
        for title, items in filled:
            if len(filled) > 1:
                entries.append((title, None))
            entries += items
        self.offer(entries, chosen)
        bold = self.font()
        bold.setBold(True)
        for place in (place for place, (_, value) in enumerate(entries) if value is None):
            self.model().item(place).setEnabled(False)
            self.model().item(place).setFont(bold)
        if entries and self.currentData() is None:
            self.setCurrentIndex(1)


class _Values(Choice):
    """A drop-down list of a column's values, which is quick even when they are all the dams of a country."""

    def __init__(self) -> None:
        super().__init__()
        self.setModel(QtCore.QStringListModel(self))
        self.setView(QtWidgets.QListView(uniformItemSizes=True))
        self.setStyleSheet("QComboBox { combobox-popup: 0; }")  # the other kind of list measures every row
        self.setMinimumWidth(50)
        self._source: object = None
        self._places: dict[str, int] = {}

    def list_column(self, result: Result, table: str, column: str) -> None:
        if result[table] is not self._source:
            current, values, self._source = self.currentText(), result.choices(table, column), result[table]
            self._places = {value: place for place, value in enumerate(values)}
            self.model().setStringList(values)
            self.setMinimumContentsLength(min(max(map(len, values), default=0), 24))
            self.view().setMinimumWidth((self.minimumContentsLength() + 6) * self.fontMetrics().averageCharWidth())
            self.setCurrentIndex(self._places.get(current, 0))

    def choose(self, value: str) -> None:
        if value in self._places:
            self.setCurrentIndex(self._places[value])


class Choices(QtWidgets.QWidget):
    """A row of drop-down lists, one for each column to choose by.

    A column's choice is kept when another chart has that column too.
    """

    picked = Signal(str)
    """The name of the column for which the user has picked a value."""

    def __init__(self) -> None:
        super().__init__()
        self.setLayout(Wrapping(margin=0))
        self.lists: dict[str, _Values] = {}
        self._captioned: dict[str, QtWidgets.QWidget] = {}
        self._columns: Sequence[str] = ()

    def offer(self, result: Result | None, table: str = "", columns: Sequence[str] = ()) -> None:
        """Show a list of values for each of `columns` in a result's `table`, and hide the other lists."""
        self._columns = columns
        for name in columns:
            assert result is not None
            if name not in self.lists:
                self.lists[name] = _Values()
                self._captioned[name] = captioned(name.replace("_", " ").capitalize(), self.lists[name])
                self.lists[name].activated.connect(lambda _, name=name: self.picked.emit(name))
                self.layout().addWidget(self._captioned[name])
            self.lists[name].list_column(result, table, name)
        for name, part in self._captioned.items():
            part.setVisible(name in columns)
        self.setVisible(bool(columns))

    @property
    def chosen(self) -> dict[str, str]:
        """The value that is picked for each column on offer."""
        return {name: self.lists[name].currentText() for name in self._columns}

    def choose(self, column: str, value: str) -> None:
        """Pick `value` for `column`, if it is listed."""
        if column in self.lists:
            self.lists[column].choose(value)

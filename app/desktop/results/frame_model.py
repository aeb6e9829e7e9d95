"""A DataFrame of any length for a table view: sorted and filtered by position, formatted only where it is seen."""

import operator
import re
from collections.abc import Callable, Container
from html import escape
from typing import Any

import numpy as np
import pandas as pd

from damrisk.app.desktop.qt import Qt, QtCore
from damrisk.core.arrays import Flags, Ints
from damrisk.core.errors import InputError, suggestion
from damrisk.core.units import System, split_column
from damrisk.study.base.display import heading, holds_whole_numbers, number_text

_LONG_TEXT = 50
_COMPARISONS = {
    ">=": operator.ge,
    "<=": operator.le,
    "!=": operator.ne,
    ">": operator.gt,
    "<": operator.lt,
    "=": operator.eq,
}


class FrameModel(QtCore.QAbstractTableModel):
    """A Qt table model that shows `frame` in the units of `system`.

    `order` holds the frame's row for each row shown. What is typed in a cell of the `editable` columns goes to
    `edit(row, column, text)`.
    """

    def __init__(
        self,
        frame: pd.DataFrame,
        system: System,
        editable: Container[str] = (),
        edit: Callable[[int, str, str], object] = lambda *_: None,
    ) -> None:
        super().__init__()
        self.frame, self._system, self._editable, self._edit = frame, system, editable, edit
        self._columns = [frame[name].array for name in frame.columns]
        self._numeric = [pd.api.types.is_any_real_numeric_dtype(each.dtype) for each in self._columns]
        self._sizes = [q.unit(system).size if (q := split_column(name)[1]) else 1 for name in frame.columns]
        self._whole = [holds_whole_numbers(values) for _, values in frame.items()]
        self.order: Ints = np.arange(len(frame))
        self._matches: dict[str, Flags] = {}

    def rowCount(self, parent: QtCore.QModelIndex | None = None) -> int:
        return len(self.order)

    def columnCount(self, parent: QtCore.QModelIndex | None = None) -> int:
        return len(self._columns)

    def headerData(self, section: int, orientation: int, role: int = Qt.DisplayRole) -> Any:
        if role != Qt.DisplayRole:
            return None
        return heading(self.frame.columns[section], self._system) if orientation == Qt.Horizontal else section + 1

    def data(self, index: QtCore.QModelIndex, role: int = Qt.DisplayRole) -> Any:
        column = index.column()
        if role == Qt.TextAlignmentRole:
            return int(Qt.AlignVCenter | (Qt.AlignRight if self._numeric[column] else Qt.AlignLeft))
        if role == Qt.ToolTipRole and len(text := self.data(index)) > _LONG_TEXT:
            return f"<p>{escape(text)}</p>"
        if role not in (Qt.DisplayRole, Qt.EditRole):
            return None
        value = self._columns[column][self.order[index.row()]]
        if pd.isna(value) or not self._numeric[column]:
            return "" if pd.isna(value) else str(value)
        if self._whole[column]:
            return str(int(value))
        value = value / self._sizes[column] if self._sizes[column] != 1 else value
        return number_text(value) if role == Qt.DisplayRole else f"{value:.12g}"

    def flags(self, index: QtCore.QModelIndex) -> Qt.ItemFlags:
        editable = self.frame.columns[index.column()] in self._editable
        return super().flags(index) | (Qt.ItemIsEditable if editable else Qt.NoItemFlags)

    def setData(self, index: QtCore.QModelIndex, value: str, role: int = Qt.EditRole) -> bool:
        if value != self.data(index, Qt.EditRole):
            self._edit(int(self.order[index.row()]), self.frame.columns[index.column()], value)
        return True

    def arrange(self, wanted: str, column: int, descending: bool) -> None:
        """Keep the rows that meet each comma-separated condition of `wanted`, sorted by `column` unless that is -1."""
        keep, conditions = np.ones(len(self.frame), bool), filter(None, map(str.strip, wanted.split(",")))
        self._matches = {
            each: self._matches[each] if each in self._matches else self._meets(each) for each in conditions
        }
        for matching in self._matches.values():
            keep &= matching
        order = np.flatnonzero(keep)
        if 0 <= column < len(self._columns):
            values = pd.Series(self._columns[column][order])
            order = order[values.sort_values(ascending=not descending, kind="stable").index]
        self.beginResetModel()
        self.order = order
        self.endResetModel()

    def _meets(self, condition: str) -> Flags:
        """Return which rows of the frame meet a condition.

        One such as 'peak level > 400' compares a column in the units shown. Any other is looked for in all the text.
        """
        if not (parts := re.fullmatch(r"(.+?)\s*(>=|<=|!=|>|<|=)\s*(.*)", condition)):
            texts = (self.frame[name] for name, numeric in zip(self.frame, self._numeric, strict=True) if not numeric)
            found = [_containing(each, condition) for each in texts]
            return np.asarray(np.any([np.zeros(len(self.frame), bool), *found], axis=0))
        names = [split_column(name)[0].replace("_", " ").lower() for name in self.frame.columns]
        if (name := parts[1].replace("_", " ").lower()) not in names:
            raise InputError(f"There is no column '{parts[1]}'. {suggestion(name, names)}")
        column, compare = names.index(name), _COMPARISONS[parts[2]]
        values = self.frame.iloc[:, column]
        if not self._numeric[column]:
            return np.asarray(compare(values.astype(str).str.lower(), parts[3].lower()), bool)
        try:
            return np.asarray(compare(values.astype(float) / self._sizes[column], float(parts[3])), bool)
        except ValueError:
            raise InputError(f"'{parts[3]}' is not a number.") from None


def _containing(values: pd.Series, text: str) -> pd.Series:
    """Return which of `values` contain `text`, ignoring case."""
    if isinstance(values.dtype, pd.StringDtype):
        return values.str.contains(text, case=False, regex=False, na=False)
    return values.isin([each for each in values.dropna().unique() if text.lower() in str(each).lower()])

"""A bar whose parts go on to another line where they would otherwise be squeezed."""

from damrisk.app.desktop.qt import Qt, QtCore, QtWidgets

_ACROSS, _DOWN = 10, 4


class Wrapping(QtWidgets.QLayout):
    """A layout that sets its parts from left to right, and starts a new line when the next does not fit."""

    def __init__(self, *parts: QtWidgets.QWidget, margin: int = 4) -> None:
        super().__init__()
        self._items: list[QtWidgets.QLayoutItem] = []
        self._margin = margin
        for part in parts:
            self.addWidget(part)

    def addItem(self, item: QtWidgets.QLayoutItem) -> None:
        self._items.append(item)

    def count(self) -> int:
        return len(self._items)

    def itemAt(self, place: int) -> QtWidgets.QLayoutItem | None:
        return self._items[place] if 0 <= place < len(self._items) else None

    def takeAt(self, place: int) -> QtWidgets.QLayoutItem | None:
        return self._items.pop(place) if 0 <= place < len(self._items) else None

    def expandingDirections(self) -> Qt.Orientations:
        return Qt.Orientations()

    def hasHeightForWidth(self) -> bool:
        return True

    def heightForWidth(self, width: int) -> int:
        return self._size(width).height()

    def sizeHint(self) -> QtCore.QSize:
        return self._size(QtWidgets.QWIDGETSIZE_MAX)

    def minimumSize(self) -> QtCore.QSize:
        return QtCore.QSize(0, self.sizeHint().height())

    def setGeometry(self, rect: QtCore.QRect) -> None:
        super().setGeometry(rect)
        for item, place in self._places(rect.width()):
            item.setGeometry(place.translated(rect.topLeft()))

    def _size(self, width: int) -> QtCore.QSize:
        places = [place for _, place in self._places(width)]
        right = max((place.x() + place.width() for place in places), default=0)
        bottom = max((place.y() + place.height() for place in places), default=0)
        return QtCore.QSize(right + self._margin, bottom + self._margin)

    def _places(self, width: int) -> list[tuple[QtWidgets.QLayoutItem, QtCore.QRect]]:
        places, room = [], width - 2 * self._margin
        x = y = tallest = 0
        for item in (item for item in self._items if not item.isEmpty()):
            wide = min(item.sizeHint().width(), room)
            high = item.heightForWidth(wide) if item.hasHeightForWidth() else item.sizeHint().height()
            if x and x + wide > room:
                x, y, tallest = 0, y + tallest + _DOWN, 0
            places.append((item, QtCore.QRect(x + self._margin, y + self._margin, wide, high)))
            x, tallest = x + wide + _ACROSS, max(tallest, high)
        return places

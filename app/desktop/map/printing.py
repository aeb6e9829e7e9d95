"""The dialog that exports the map, with a preview of the printed sheet."""

from collections.abc import Callable
from typing import Any

from damrisk.app.desktop.document import Document
from damrisk.app.desktop.figure import PICTURES
from damrisk.app.desktop.forms.fields import Fields
from damrisk.app.desktop.map.stack import BaseMap, Stack
from damrisk.app.desktop.map.theme_picker import ThemePicker
from damrisk.app.desktop.qt import Qt, QtCore, QtGui, QtWidgets
from damrisk.app.desktop.tasks import Latest
from damrisk.app.desktop.widgets import WARNING, Notice, ask_target, boxed, button, column, label, row, take_typed
from damrisk.core.errors import InputError
from damrisk.study.model.fields import Key
from damrisk.study.model.layout import MapLayout
from damrisk.study.output.symbols import Backdrop

_PREVIEW_DOTS = 1600
"""The number of dots along the longer side of the preview."""


class Preview(QtWidgets.QWidget):
    """A widget that shows `picture`, scaled to fit and centred."""

    def __init__(self) -> None:
        super().__init__(minimumWidth=360, minimumHeight=300)
        self.picture = QtGui.QImage()

    def paintEvent(self, _: QtGui.QPaintEvent) -> None:
        with QtGui.QPainter(self) as painter:
            painter.fillRect(self.rect(), QtGui.QColor("#80858b"))
            if not self.picture.isNull():
                density = self.devicePixelRatioF()
                room = (self.size() - QtCore.QSize(20, 20)) * density
                fitted = self.picture.scaled(room, Qt.KeepAspectRatio, Qt.SmoothTransformation)
                fitted.setDevicePixelRatio(density)
                spare = self.size() - fitted.size() / density
                painter.drawImage(spare.width() // 2, spare.height() // 2, fitted)


class PrintDialog(QtWidgets.QDialog):
    """The dialog that lays out and exports the map, starting from the themes picked in `shown`.

    It follows the study while it is open. The preview is drawn off the window's thread.
    """

    def __init__(self, parent: QtWidgets.QWidget, document: Document, stack: Stack, shown: ThemePicker) -> None:
        super().__init__(parent, windowTitle="Export the map")
        self.setAttribute(Qt.WA_DeleteOnClose)
        self._document, self._stack = document, stack
        self.picker, self.preview, self.notice, self._state = ThemePicker(document), Preview(), Notice(WARNING), label()
        self.fields = Fields(document, MapLayout, lambda: document.snapshot.settings.map_layout, self._change)
        buttons = row(button("Export…", self._export, "printer-outline"), button("Close", self.close))
        side = boxed(column(*self.picker.parts, self.fields, self.notice, None, self._state, buttons))
        side.setFixedWidth(23 * self.fontMetrics().height())
        self.setLayout(row(side, margin=10))
        self.layout().addWidget(self.preview, 1)
        self.picker.copy(shown)
        self.resize(parent.window().size() * 0.9)
        self._drawing = Latest(document.tasks, self._prepare, self._show)
        self._open = True
        self.finished.connect(self._stop)
        self._signals = document.changed, stack.changed, self.picker.picked
        for signal in self._signals:
            signal.connect(self._update)
        self._update()

    def _stop(self) -> None:
        self._open = self._drawing.superseded = False
        for signal in self._signals:
            signal.disconnect(self._update)

    def _change(self, key: Key, value: object) -> None:
        self._document.set_keeping_reports(("map_layout", *key), value)

    def _update(self) -> None:
        self.picker.refresh()
        self.fields.refresh()
        self._state.setText("Drawing…")
        self._drawing.request()

    def _base_maps(self) -> list[BaseMap]:
        return [layer for layer in reversed(self._stack.layers) if isinstance(layer, BaseMap) and layer.visible]

    def _map(self) -> dict[str, Any]:
        """Return the keyword arguments of `draw_map` and `write_map`."""
        snapshot, under = self._document.snapshot, self._base_maps()
        return {
            "snapshot": snapshot,
            "results": dict(self._document.results),
            "theme_name": self.picker.name,
            "choices": self.picker.chosen,
            "layout": snapshot.settings.map_layout,
            "backdrops": [Backdrop(layer.picture, layer.ramp, layer.opacity) for layer in under if layer.picture],
        }

    def _prepare(self) -> Callable[[], tuple[QtGui.QImage, list[str]]]:
        wanted = self._map()
        notes = [f"{layer.title} is from the web, and is not printed." for layer in self._base_maps() if layer.online]

        def draw() -> tuple[QtGui.QImage, list[str]]:
            from damrisk.study.output.figures import pixels
            from damrisk.study.output.fonts import lacking
            from damrisk.study.output.maps import draw_map

            try:
                figure = draw_map(**wanted)
            except InputError as error:
                return QtGui.QImage(), [str(error)]
            rgba = pixels(figure, _PREVIEW_DOTS / max(wanted["layout"].inches))
            picture = QtGui.QImage(rgba.tobytes(), rgba.shape[1], rgba.shape[0], QtGui.QImage.Format_RGBA8888)
            return picture.copy(), lacking(figure) + notes

        return draw

    def _show(self, drawn: tuple[QtGui.QImage, list[str]]) -> None:
        if self._open and not self._drawing.superseded:
            self.preview.picture, notes = drawn
            self.preview.update()
            self.notice.say(*notes)
            self._state.clear()

    def _export(self) -> None:
        take_typed()
        document, wanted = self._document, self._map()

        def write(_: object) -> list[str]:
            from damrisk.study.output.maps import write_map

            assert path
            return [*write_map(path=path, **wanted), f"Wrote {path}."]

        if path := ask_target(self, "Export the map", self.picker.name, PICTURES | {".tif": "GeoTIFF"}):
            document.tasks.start(f"Writing {path.name}", write, document.noted.emit)
            self.close()

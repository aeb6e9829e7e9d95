"""The list of the map's layers: their order, visibility, opacity, labels and colours."""

import shapely

from damrisk.app.desktop.map.canvas import Canvas
from damrisk.app.desktop.map.rasters import rain_grid
from damrisk.app.desktop.map.stack import BaseMap
from damrisk.app.desktop.qt import Qt, QtCore, QtWidgets, Signal, icon
from damrisk.app.desktop.widgets import Choice, action, column, row, tip
from damrisk.gis.projections import LON_LAT, reproject_bounds
from damrisk.study.model.features import LAYERS
from damrisk.study.output.palette import RAMPS

_WIDEST_DEGREES = 60
"""The width of the widest picture that can be zoomed to. A study's projection cannot show all of a wider one."""


class LayersPanel(QtWidgets.QWidget):
    """The panel that lists the map's layers from the top down, and edits their order and styles."""

    table_asked = Signal(str)
    """The name of a layer whose attribute table the user wants to see."""

    def __init__(self, canvas: Canvas) -> None:
        super().__init__()
        self._canvas, self._stack = canvas, canvas.stack
        self.list = QtWidgets.QListWidget(contextMenuPolicy=Qt.ActionsContextMenu, toolTip="Drag to change the order")
        self.list.setDragDropMode(self.list.InternalMove)
        self.list.setIconSize(QtCore.QSize(16, 16))
        self.list.setHorizontalScrollBarPolicy(Qt.ScrollBarAlwaysOff)
        self._table = action(
            self, "Open the attribute table", lambda: self.table_asked.emit(self.current), None, "table"
        )
        self._up = action(self, "Move up", lambda: self._shift(-1), None, "arrow-up")
        self._down = action(self, "Move down", lambda: self._shift(1), None, "arrow-down")
        self._remove = action(self, "Remove the base map", self._drop, None, "map-minus")
        zoom = action(self, "Zoom to the layer", self._zoom, None, "magnify-scan")
        self.list.addActions([self._remove, self._up, self._down, zoom, self._table])
        self.adder = QtWidgets.QToolButton(text="Base map", toolTip="Add a base map", icon=icon("map-plus"))
        self.adder.setPopupMode(self.adder.InstantPopup)
        self.adder.setToolButtonStyle(Qt.ToolButtonTextBesideIcon)
        bar = QtWidgets.QToolBar(iconSize=QtCore.QSize(16, 16))
        bar.layout().setContentsMargins(0, 0, 0, 0)
        self.adder.setAutoRaise(True)
        bar.addWidget(self.adder)
        bar.addActions(self.list.actions())
        self.opacity = QtWidgets.QSlider(Qt.Horizontal, maximum=100, accessibleName="Opacity")
        self.labels, self.ramp = QtWidgets.QCheckBox("Labels"), Choice((name.capitalize(), name) for name in RAMPS)
        self.ramp.setMaximumWidth(100)
        self.ramp.setToolTip("Colour ramp")
        self.setLayout(
            column(bar, self.list, row(QtWidgets.QLabel("Opacity"), self.opacity, self.labels, self.ramp, margin=3))
        )
        self.layout().setSpacing(0)
        self.layout().itemAt(2).setSpacing(6)
        self.opacity.valueChanged.connect(lambda percent: self._stack.restyle(self.current, opacity=percent / 100))
        self.labels.clicked.connect(lambda ticked: self._stack.restyle(self.current, labels=ticked))
        self.ramp.activated.connect(lambda _: self._stack.restyle(self.current, ramp=self.ramp.currentData()))
        self.list.itemChanged.connect(lambda item: self._stack.restyle(_name(item), visible=bool(item.checkState())))
        self.list.model().rowsMoved.connect(lambda *_: self._order(self._names()))
        self.list.currentRowChanged.connect(self._fill)
        self._stack.changed.connect(self._fill)
        self._fill()

    @property
    def current(self) -> str:
        """The name of the highlighted layer."""
        return _name(self.list.currentItem())

    def choose(self, name: str) -> None:
        """Highlight the layer with this name."""
        self.list.setCurrentRow(self._names().index(name))

    def _drop(self) -> None:
        self._order([name for name in self._names() if name != self.current])

    def _names(self) -> list[str]:
        return [_name(self.list.item(k)) for k in range(self.list.count())]

    def _order(self, names: list[str]) -> None:
        self._stack.arrange(tuple(self._stack[name] for name in names))

    def _shift(self, by: int) -> None:
        names, place = self._names(), self.list.currentRow()
        names.insert(max(place + by, 0), names.pop(place))
        self._order(names)

    def _fill(self) -> None:
        names = [layer.name for layer in self._stack.layers]
        with QtCore.QSignalBlocker(self.list), QtCore.QSignalBlocker(self.opacity):
            if names != self._names():
                current = self.current if self.list.currentItem() else ""
                self.list.clear()
                for layer in self._stack.layers:
                    QtWidgets.QListWidgetItem(self.list).setData(Qt.UserRole, layer.name)
                self.list.setCurrentRow(names.index(current) if current in names else 0)
            for place, layer in enumerate(self._stack.layers):
                item = self.list.item(place)
                item.setText(layer.title)
                item.setCheckState(Qt.Checked if layer.visible else Qt.Unchecked)
                if isinstance(layer, BaseMap):
                    item.setToolTip(tip(layer.about))
                    item.setIcon(icon("web" if layer.online else "image-outline"))
            layer = self._stack[self.current]
            self.opacity.setValue(round(100 * layer.opacity))
        self.labels.setVisible(layer.labels is not None)
        self.labels.setChecked(bool(layer.labels))
        self.ramp.setVisible(layer.ramp is not None)
        self.ramp.setCurrentIndex(self.ramp.findData(layer.ramp))
        self._table.setEnabled(layer.name in LAYERS)
        self._remove.setEnabled(isinstance(layer, BaseMap))
        self._up.setEnabled(layer.name != names[0])
        self._down.setEnabled(layer.name != names[-1])

    def _zoom(self) -> None:
        scene = self._canvas.scene
        snapshot, crs = scene.snapshot, scene.snapshot.layers.crs
        names = snapshot.grid_names("terrain") if self.current == "terrain" else []
        grids = [rain_grid(scene)] if self.current == "rain" else [snapshot.grids[name] for name in names]
        layer = self._stack[self.current]
        bounds = layer.bounds if isinstance(layer, BaseMap) else None
        if self.current in LAYERS:
            self._canvas.reveal(snapshot.layers.shapes(self.current))
        elif crs and bounds and 0 < bounds[2] - bounds[0] < _WIDEST_DEGREES:
            self._canvas.reveal(shapely.box(*reproject_bounds(bounds, LON_LAT, crs)))
        elif crs and any(grids):
            boxes = [reproject_bounds(grid.lattice.bounds, grid.lattice.crs, crs) for grid in grids if grid]
            self._canvas.reveal([shapely.box(*box) for box in boxes])
        else:
            self._canvas.fit()


def _name(item: QtWidgets.QListWidgetItem) -> str:
    return str(item.data(Qt.UserRole))

"""The Layers panel, labels, attribute tables and the cursor's readout."""

import re
from itertools import combinations

import numpy as np
import pytest
import rasterio
import shapely
from pyproj import Geod, Transformer
from PyQt5.QtTest import QTest

from damrisk.app.desktop.map import furniture
from damrisk.app.desktop.map.stack import Stack
from damrisk.app.desktop.painting import PAPER
from damrisk.app.desktop.qt import Qt, QtCore, QtGui
from damrisk.study.output.palette import DAM


def place(desk, name):
    return desk.layers.geometry(name).point_on_surface().coords[0]


def rgb(colour):
    return np.array(QtGui.QColor(colour).getRgb()[:3])


def tick(desk, name):
    (panel := desk.window.layers).choose(name)
    box = panel.list.visualItemRect(panel.list.currentItem())
    QTest.mouseClick(panel.list.viewport(), Qt.LeftButton, pos=QtCore.QPoint(box.left() + 9, box.center().y()))
    desk.settle()


def test_visibility_opacity_and_order(example):
    panel, dam = example.window.layers, place(example, "Birch")
    for name in "rain", "basins", "rivers", "terrain":
        tick(example, name)
    assert example.colour_at(dam) == DAM
    tick(example, "dams")
    assert example.colour_at(dam) == PAPER
    tick(example, "dams")
    panel.opacity.setValue(50)
    assert rgb(example.colour_at(dam)) == pytest.approx((rgb(DAM) + rgb(PAPER)) / 2, abs=2)
    tick(example, "terrain")
    while panel.list.currentRow():
        example.press("Move up", panel)
    covered = example.colour_at(dam)
    tick(example, "dams")
    assert example.colour_at(dam) == covered != PAPER
    assert panel.list.model().moveRow(QtCore.QModelIndex(), 0, QtCore.QModelIndex(), 3)  # what a drag does
    assert example.canvas.stack.layers[2].name == "terrain"
    assert Stack(example.window).layers == example.canvas.stack.layers
    assert panel.minimumSizeHint().width() <= 270


def test_a_ramp_colours_the_terrain(example):
    for name in "rain", "basins", "rivers", "dams", "terrain", "terrain":
        tick(example, name)
    assert np.ptp(rgb(example.colour_at(place(example, "Birch")))) == 0
    example.pick(example.window.layers.ramp, "Viridis")
    assert np.ptp(rgb(example.colour_at(place(example, "Birch")))) > 20


def test_labels_can_be_switched_off(example):
    for name in "rain", "basins", "rivers", "terrain":
        tick(example, name)

    def inked():
        picture, at = example.canvas.painting.picture, example.pixel(place(example, "Birch")).toPoint()
        return sum(picture.pixelColor(at.x() + x, at.y() + y).name() != PAPER for x in range(9, 45) for y in (-2, 0, 2))

    assert inked() > 10
    example.window.layers.choose("dams")
    example.press("Labels", example.window.layers)
    assert inked() == 0


def test_crowded_labels_do_not_overlap(example, monkeypatch):
    placings, place_labels = [], furniture.place_labels

    def watched(anchors, sizes, *rest):
        placings.append((corners := place_labels(anchors, sizes, *rest), sizes))
        return corners

    monkeypatch.setattr(furniture, "place_labels", watched)
    example.canvas.stack.restyle("rivers", labels=True)
    for command in "Zoom to the study", "Zoom out", "Zoom out":
        example.command(command)
        boxes = [shapely.box(*at, *(at + size)) for at, size in zip(*placings[-1], strict=True) if at]
        assert len(boxes) >= 3
        assert all(a.intersection(b).area == 0 for a, b in combinations(boxes, 2))


@pytest.fixture
def table(example):
    example.window.layers.choose("basins")
    example.press("Open the attribute table", example.window.layers)
    return example.window.tables


def names(table):
    return [table.model.index(k, 0).data() for k in range(table.model.rowCount())]


def sort_by(desk, column):
    header = desk.window.tables.view.horizontalHeader()
    at = QtCore.QPoint(header.sectionViewportPosition(column) + 15, 8)
    QTest.mouseClick(header.viewport(), Qt.LeftButton, pos=at)
    desk.settle()


def edit(desk, row, column, text):
    table = desk.window.tables
    table.view.setCurrentIndex(index := table.model.index(row, table.model.frame.columns.get_loc(column)))
    table.view.edit(index)
    desk.type(table.view.indexWidget(index), text)


def test_a_table_sorts_and_filters(example, table):
    basins, measure = example.layers["basins"].to_crs(4326), Geod(ellps="GRS80").geometry_area_perimeter
    areas = {basin.name: abs(measure(basin.geometry)[0]) / 1e6 for basin in basins.itertuples()}
    rising = sorted(areas, key=areas.get)
    sort_by(example, 1)
    assert names(table) == rising
    sort_by(example, 1)
    assert names(table) == rising[::-1]
    example.type(table.filter, f"area > {(areas[rising[-2]] + areas[rising[-3]]) / 2}")
    assert names(table) == rising[:-3:-1]
    example.type(table.filter, "BIRCH")
    assert names(table) and set(names(table)) >= {name for name in areas if "birch" in name.lower()}
    assert len(names(table)) < len(areas)
    example.type(table.filter, "aera > 1")
    assert "Did you mean 'area'" in table.fault.text()


def test_a_sorted_table_edits_and_selects_the_right_feature(example, table):
    sort_by(example, 1)
    order, before = names(table), example.document.snapshot
    edit(example, 1, "lag_h", "90 min")
    assert example.layers["basins"].set_index("name").lag_h[order[1]] == 1.5
    assert names(table) == order
    assert example.document.features == (order[1],)
    assert table.view.currentIndex().row() == 1
    edit(example, 1, "lag_h", "-1")
    assert "lag" in example.dialog.text().lower()
    example.press("OK")
    example.command("Undo")
    assert example.document.snapshot is before
    example.document.select_features([order[4]])
    example.settle()
    assert [index.data() for index in table.view.selectionModel().selectedRows()] == [order[4]]


def test_the_readout_gives_the_place_and_the_ground(example):
    example.pick(example.window.map.rain, "Storm: TSR passing")
    from damrisk.resources import examples

    with rasterio.open(f"{examples.__path__[0]}/three-dams/grids/terrain.tif") as file:
        cell = file.height // 2, file.width // 3
        height, centre = file.read(1)[cell] * file.scales[0], file.xy(*cell)
        lon, lat = Transformer.from_crs(file.crs, 4326, always_xy=True).transform(*centre)
        example.hover(Transformer.from_crs(file.crs, example.layers.crs, always_xy=True).transform(*centre))
    text = example.window.readout.text()
    assert f"{lat:.5f}° N, {-lon:.5f}° W" in text and "Rain" in text
    assert float(re.search(r"Ground ([\d.]+)", text)[1]) == pytest.approx(height, abs=0.06)
    example.hover((example.canvas.frame.x + 1e6, example.canvas.frame.y))
    assert "Ground" not in example.window.readout.text()

"""Dragging and turning storms, and drawing their domain."""

import numpy as np
import pytest

from damrisk.app.desktop.qt import Qt, QtCore
from damrisk.study.rain.transposition.domain import centre_in_domain

Point = QtCore.QPointF


@pytest.fixture
def key(example):
    kind, storm_type = next(iter(example.document.snapshot.settings.storm_types.items()))
    example.document.select(key := ("storm_types", kind, "templates", next(iter(storm_type.templates))))
    example.command("Move a storm")
    return key


def test_a_drag_shows_depths_as_it_goes_and_is_one_undo_step(example, key):
    document, tool = example.document, example.canvas.tool
    before, read = document.study.get(key), tool.readings
    example.mouse(QtCore.QEvent.MouseButtonPress, Point(200, 200))
    for x in 230, 260:
        example.mouse(QtCore.QEvent.MouseMove, Point(x, 200))
        example.settle()
    assert tool.readings.basins != read.basins and tool.ghost and document.history.count() == 0
    example.mouse(QtCore.QEvent.MouseButtonRelease, Point(260, 200), held=Qt.NoButton)
    assert document.study.get(key).shift_east > before.shift_east and document.history.count() == 1
    example.command("Undo")
    example.until(lambda: tool.readings == read)
    assert document.study.get(key) == before


def test_the_handle_and_shift_turn_it(example, key):
    before = example.document.study.get(key).rotation
    centre, handle = example.canvas.tool._handle(example.document.study.get(key))
    example.drag(handle, centre + Point(handle.y() - centre.y(), centre.x() - handle.x()))
    assert example.document.study.get(key).rotation == pytest.approx(before + 90)
    example.drag(centre + Point(100, 0), centre + Point(100, 100), keys=Qt.ShiftModifier)
    assert example.document.study.get(key).rotation == pytest.approx(before + 45)


def test_a_dragged_storm_becomes_a_template(example, key):
    example.document.select(("grids", storm := example.document.study.get(key).storm))
    example.drag(Point(200, 200), Point(240, 200))
    assert example.document.study.get(example.document.selection).storm == storm
    assert example.document.selection != key and example.document.history.count() == 1


def test_a_drawn_domain_stops_a_drag(example, key):
    before = example.document.study.get(key)
    centre, _ = example.canvas.tool._handle(before)
    example.command("Draw the transposition domain")
    example.click(*(centre + Point(*corner) for corner in 60 * np.array([(-1, -1), (1, -1), (1, 1.0), (-1, 1)])))
    example.click(centre, button=Qt.RightButton)
    example.command("Move a storm")
    example.drag(centre, centre + Point(120, 0))
    after = example.document.study.get(key)
    assert after.shift_east > before.shift_east and centre_in_domain(example.document.snapshot, after)
    assert example.canvas.tool._handle(after)[0].x() < centre.x() + 70


def test_the_ratio_layer_marks_cells_out_of_range(example, key):
    example.document.set(("transposition", "highest_ratio"), 1.0)
    example.canvas.stack.restyle("ratio", visible=True, opacity=1.0)
    example.canvas.stack.restyle("basins", visible=False)
    example.drag(Point(200, 200), Point(240, 230))
    picture = example.canvas.painting.picture
    assert "#e0002a" in {
        picture.pixelColor(x, y).name() for x in range(0, picture.width(), 9) for y in range(0, picture.height(), 9)
    }

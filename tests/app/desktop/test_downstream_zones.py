import pytest

from damrisk.app.desktop.qt import Qt
from damrisk.study.consequences.downstream_zones import zone_of


def test_a_zone_is_drawn_for_the_selected_dam(desk):
    desk.window.files.example("dadu-ranking")
    desk.settle()
    desk.open_in_tree("dams", "LD")
    desk.command("Draw a downstream zone")
    x, y = desk.layers.geometry("LD").coords[0]
    corners = [(x + east, y - south) for east, south in ((-2e4, 0), (2e4, 0), (2e4, 3e4), (-2e4, 3e4))]
    desk.click(*corners)
    desk.click(corners[-1], button=Qt.RightButton)
    assert zone_of(desk.document.snapshot, "LD").area == pytest.approx(4e4 * 3e4, rel=0.01)
    desk.keys("Ctrl+Z")
    assert zone_of(desk.document.snapshot, "LD") is None

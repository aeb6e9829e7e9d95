from contextlib import contextmanager

import numpy as np
import pytest
import rasterio
from affine import Affine
from desk import Desk
from pyproj import Transformer
from tile_host import QUARTERS, TileHost, quartered

from damrisk.app.desktop.basemaps.collection import BaseMaps
from damrisk.app.desktop.basemaps.commands import PROVIDERS, provider
from damrisk.app.desktop.map.stack import STANDARD
from damrisk.app.desktop.painting import PAPER
from damrisk.app.desktop.qt import QtCore
from damrisk.app.desktop.window import Window
from damrisk.gis.tile_server import tile_host


@pytest.fixture
def bare(example):
    """The example with its own layers hidden."""
    for layer in STANDARD:
        example.canvas.stack.restyle(layer.name, visible=False)
    return example


@pytest.fixture
def centre(bare):
    return Transformer.from_crs(bare.layers.crs, 4326, always_xy=True).transform(*bare.canvas.frame[:2])


@pytest.fixture
def host(centre, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    yield (made := TileHost(centre))
    made.stop()


@contextmanager
def next_run(desk, monkeypatch):
    desk.window.close_now()
    (window := Window()).resize(desk.window.size())
    window.show()
    window.files.example("three-dams")
    (again := Desk(window, monkeypatch)).settle()
    again.canvas.look(again.canvas.frame._replace(x=desk.canvas.frame.x, y=desk.canvas.frame.y))
    yield again
    again.settle()
    window.close_now()
    window.deleteLater()


def quarters(desk, centre, step=0.01):
    place = Transformer.from_crs(4326, desk.layers.crs, always_xy=True).transform
    return {(e, n): desk.colour_at(place(centre[0] + step * e, centre[1] + step * n)) for e, n in QUARTERS}


def add_tiles(desk, host):
    desk.command("Tiles from an address…")
    editors = desk.dialog.fields.editors
    desk.type(editors["address"].field, host.address, enter=False)
    desk.type(editors["credit"].field, "Test tiles", enter=False)
    desk.press("OK")
    return desk.window.layers.current


def switch_on(desk, name):
    desk.canvas.stack.restyle(name, visible=True)
    desk.settle()
    desk.until(lambda: not any(server.busy for server in desk.canvas.findChild(BaseMaps).servers.values()))
    desk.canvas.redraw()
    desk.settle()


def test_tiles_wait_to_be_switched_on_and_then_come_from_the_cache(bare, host, centre, monkeypatch):
    name = add_tiles(bare, host)
    bare.command("Zoom in")
    bare.command("Zoom out")
    assert not host.asked
    bare.canvas.stack.restyle(name, visible=True)
    bare.until(lambda: quarters(bare, centre) == QUARTERS)
    switch_on(bare, name)
    assert bare.canvas.painting.notes == ["Test tiles"]
    asked = list(host.asked)
    assert len(asked) == len(set(asked))
    with next_run(bare, monkeypatch) as again:
        assert not again.canvas.stack[name].visible
        again.command("Zoom in")
        again.canvas.look(bare.canvas.frame)
        assert set(quarters(again, centre).values()) == {PAPER}
        switch_on(again, name)
        assert quarters(again, centre) == QUARTERS
    assert host.asked == asked


def test_offline_the_cached_tiles_show_with_one_note(bare, host, centre):
    switch_on(bare, name := add_tiles(bare, host))
    host.stop()
    bare.command("Zoom in")
    switch_on(bare, name)
    assert quarters(bare, centre) == QUARTERS
    credit, note = bare.canvas.painting.notes
    assert credit == "Test tiles" and "cannot be reached" in note
    assert not bare.dialog


def test_closing_does_not_wait_for_a_silent_server(bare, host):
    host.open.clear()
    bare.canvas.stack.restyle(add_tiles(bare, host), visible=True)
    bare.until(lambda: len(host.asked) == 2)
    bare.window.close_now()
    (server,) = bare.canvas.findChild(BaseMaps).servers.values()
    assert server.busy and not server.on
    host.open.set()
    bare.until(lambda: not server.busy)
    assert len(host.asked) == 2


def test_the_providers_are_credited_and_need_no_key():
    for tiles in map(provider, PROVIDERS):
        assert tile_host(tiles.address) and tiles.credit and "?" not in tiles.address


def test_a_file_is_placed_zoomed_to_remembered_and_removed(bare, centre, tmp_path, monkeypatch):
    transform = Affine(0.001, 0, centre[0] - 0.05, 0, -0.001, centre[1] + 0.05)
    bands = np.moveaxis(quartered(*(transform @ tuple(np.indices((100, 100))[::-1] + 0.5)), centre), -1, 0)
    with rasterio.open(path := tmp_path / "photo.tif", "w", "GTiff", 100, 100, 3, None, transform, "uint8") as file:
        file.write(bands)
    before = bare.document.snapshot
    bare.answer_file_dialog(path)
    bare.command("From a raster or MBTiles file…")
    assert bare.dialog.values.projection == "EPSG:4326"
    bare.press("OK")
    assert quarters(bare, centre) == QUARTERS
    assert bare.document.snapshot is before
    name = bare.window.layers.current
    bare.press("Zoom to the layer", bare.window.layers)
    assert 11_000 < bare.canvas.frame.scale * bare.canvas.frame.height < 20_000
    with next_run(bare, monkeypatch) as again:
        assert quarters(again, centre) == QUARTERS
        path.unlink()
        again.command("Zoom in")
        assert "photo.tif is not there" in again.canvas.painting.notes[0]
        again.window.layers.choose(name)
        again.press("Remove the base map", again.window.layers)
        assert not again.canvas.painting.notes
    with next_run(bare, monkeypatch) as again:
        assert len(again.canvas.stack.layers) == len(STANDARD)


@pytest.mark.parametrize("text", ["{", "5", '[1, {"address": "x"}, {"name": "terrain", "ramp": "?", "opacity": "x"}]'])
def test_damaged_settings_give_the_standard_layers(desk, monkeypatch, text):
    for key in "layers", "base_maps":
        QtCore.QSettings().setValue(key, text)
    with next_run(desk, monkeypatch) as again:
        assert again.canvas.stack.layers == STANDARD

"""Edits of geometry, and what they do to links and attributes."""

import re
from pathlib import Path

import pytest
import shapely
from command_line import damrisk, refused

from damrisk.study import InputError, Study
from damrisk.study.model import editing
from damrisk.study.model.snapshot import Snapshot
from damrisk.study.shapes import placed
from damrisk.study.watershed import dividing, drawing
from damrisk.study.watershed.checks import layer_problems


def km(*places):
    return [(500_000 + 1000 * x, 4_300_000 + 1000 * y) for x, y in places]


def box(west, south, east, north):
    return km((west, south), (east, south), (east, north), (west, north))


def made(*features, **values):
    snapshot = placed(Snapshot(), (-75, 39))
    for layer, name, places in features:
        snapshot = drawing.drawn(snapshot, layer, places, name).snapshot
    for key, value in values.items():
        name, column = key.split("__")
        snapshot = editing.changed(snapshot, (snapshot.layers.places[name][0], name, column), value)
    return snapshot


def areas(snapshot):
    return pytest.approx(shapely.area(snapshot.layers.shapes("basins")) / 1e6)


def test_a_junction_that_one_basin_lacks_moves_all_three():
    snapshot = made(
        ("basins", "A", box(0, 0, 4, 4)), ("basins", "B", box(4, 0, 8, 2)), ("basins", "C", box(4, 2, 8, 3))
    )
    corner = drawing.corner_at(snapshot.layers, "basins", *km((4, 2)))
    edit = drawing.reshaped(snapshot, "basins", corner.moved(*km((5, 2))))
    assert areas(edit.snapshot) == [17.5, 7, 3.5] and not edit.notes and not edit.snapshot.layers.gaps


def test_a_triangle_keeps_its_vertices_and_a_covered_basin_is_refused():
    snapshot = made(("basins", "A", km((0, 0), (9, 0), (0, 9))))
    with pytest.raises(InputError, match="no size"):
        drawing.reshaped(snapshot, "basins", drawing.corner_at(snapshot.layers, "basins", *km((0, 0))).removed())
    with pytest.raises(InputError, match="wholly within A"):
        drawing.drawn(snapshot, "basins", box(1, 1, 2, 2))


def test_a_piece_above_a_dam_drains_to_it_and_loses_its_lag():
    river = "rivers", "R", km((1, 2), (10, 2))
    dams = ("dams", "High", km((3, 2))), ("dams", "Low", km((10, 2)))
    edit = dividing.split(
        made(("basins", "A", box(0, 0, 10, 4)), river, *dams, A__drains_to="Low", A__lag_h=5), km((3, -1), (3, 5))
    )
    layers = edit.snapshot.layers
    assert [layers.drainage.next_dam[name] for name in edit.names] == ["Low", "High"]
    assert layers["basins"]["lag_h"].isna().all() and "the lag of A (5 h)" in edit.notes[-1]


def test_links_survive_a_split_and_a_merge_without_rivers():
    basins = ("basins", "A", box(0, 0, 2, 4)), ("basins", "B", box(2, 0, 10, 4))
    edit = dividing.split(made(*basins, ("dams", "D", km((10, 2))), A__drains_to="B"), km((4, -1), (4, 5)))
    assert edit.snapshot.layers.feature("A").drains_to == "B (2)"
    assert sorted(edit.snapshot.layers.drainage.watersheds["D"]) == ["A", "B", "B (2)"]
    layers = dividing.merged(edit.snapshot, edit.names).snapshot.layers
    assert layers.feature("A").drains_to == "B" and layers.drainage.watersheds == {"D": ["A", "B"]}
    assert layers.geometry("B").equals(shapely.Polygon(basins[1][2]))


def test_an_island_is_no_part_of_a_gap():
    snapshot = drawing.with_hole(made(("basins", "A", box(0, 0, 9, 9))), box(1, 1, 5, 5)).snapshot
    snapshot = drawing.drawn(snapshot, "basins", box(2, 2, 3, 3), "B").snapshot
    assert shapely.area(snapshot.layers.gaps) == pytest.approx([15e6])
    assert areas(drawing.gap_filled(snapshot, *km((4, 4)), ["B"]).snapshot) == [65, 16]


def test_overlaps_are_followed_from_edit_to_edit():
    snapshot = made(*(("basins", name, box(3 * k, 0, 3 * k + 2, 2)) for k, name in enumerate("ABC")))
    assert not layer_problems(snapshot.layers)
    layers = drawing.with_shapes(snapshot.layers, "basins", {2: shapely.Polygon(box(4, 0, 8, 2))})
    for each in layers, editing.without_features(Snapshot(layers=layers), ["A"]).layers:
        assert [problem.message[:31] for problem in layer_problems(each)] == ["Basins B and C overlap by 2 km²"]
    assert not layer_problems(drawing.moved(Snapshot(layers=layers), ["C"], 0, 1).snapshot.layers)


def test_a_feature_drawn_beside_imported_columns_is_saved(tmp_path):
    study = Study()
    layers = made(("dams", "A", km((0, 0)))).layers
    layers = layers.with_frame("dams", layers["dams"].assign(code=2**60 + 1, gated=True, owner="Town"))
    study.snapshot = drawing.drawn(Snapshot(layers=layers), "dams", km((1, 1))).snapshot
    assert study.snapshot.layers["dams"]["code"][0] == 2**60 + 1
    study.save(tmp_path / "study")
    assert Study.open(tmp_path / "study").snapshot.layers.names("dams") == ["A", "Dam 1"]


def test_the_manuals_script_and_the_commands(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = (Path(__file__).parents[2] / "docs/guide/editing.md").read_text(encoding="utf-8")
    exec(re.search(r"```python\n(.*?)```", text, re.DOTALL)[1], {})
    whole = sum(Study.open("valley").snapshot.layers.areas.values())
    assert "Merged" in damrisk("merge", "valley", "Upper", "Upper (2)").err
    damrisk("split", "valley", "--line", "-77.2,39.03 -76.9,39.03")
    assert "not a line" in refused("split", "valley", "--line", "east")
    assert "Did you mean 'Mill'" in refused("delete", "valley", "Mil")
    damrisk("delete", "valley", "Mill")
    layers = Study.open("valley").snapshot.layers
    assert len(layers.areas) == 2 and sum(layers.areas.values()) == pytest.approx(whole) and not len(layers["dams"])

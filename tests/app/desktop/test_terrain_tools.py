import pytest

from damrisk.study.model.editing import without_features


def test_a_click_on_a_stream_makes_a_dam_and_its_form_derives_the_rest(example):
    desk, document = example, example.document
    place, area = desk.layers.geometry("Cedar").coords[0], desk.layers.drainage_area("Cedar")
    cedar = [name for name in desk.layers.places if name.startswith("Cedar")]
    document.commit("removal", bare := without_features(document.snapshot, cedar))
    desk.settle()
    plain = desk.canvas.grab().toImage()
    desk.command("Dam from terrain")
    assert desk.canvas.grab().toImage() != plain
    desk.click(place)
    desk.type(desk.dialog.fields.editors["dam"].field, "Elm", enter=False)
    desk.type(desk.dialog.fields.editors["subbasins"].field, "4", enter=False)
    desk.press("OK")
    assert len(desk.layers.drainage.watersheds["Elm"]) == 4 and document.selection == ("dams", "Elm")
    assert desk.layers.drainage_area("Elm") == pytest.approx(area, rel=0.01)

    bed = document.study.get("dams.Elm.storage_curve").values[0, 0]
    desk.fill(normal_level=bed + 10)
    for words in "Fetch", "Storage curve", "Watershed":
        desk.press(f"{words} from terrain…")
        desk.press("OK")
    assert document.study.get("dams.Elm.fetch").values[:, 1].max() > 100
    assert len(desk.layers.drainage.watersheds["Elm"]) == 3
    while document.history.index() > 1:
        document.history.undo()
    assert document.snapshot is bare


def test_catchments_are_grouped_from_the_menu(example):
    area = example.layers.drainage_area("Alder")
    example.command("Group catchments…")
    example.type(example.dialog.fields.editors["subbasins"].field, "2", enter=False)
    example.press("OK")
    assert len(example.layers["basins"]) == 6 and example.layers.drainage_area("Alder") == pytest.approx(area)

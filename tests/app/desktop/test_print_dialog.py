"""The print layout in the window."""

import pandas as pd
import rasterio

from damrisk.app.desktop.map.printing import PrintDialog
from damrisk.study.base.results import Result, Theme


def test_the_preview_follows_the_layout_and_a_report_s_theme_is_exported(example, tmp_path):
    document, theme = example.document, Theme("depth", "Depth", "dams", "dam", "depth_m", "Depth")
    report = Result({"dams": pd.DataFrame({"dam": ["Alder", "Birch"], "depth_m": [1.0, 2.0]})}, themes=(theme,))
    document._reports["break"] = document.snapshot, report
    document.refresh()
    example.pick(example.window.map.themes, "Depth")
    example.command("Export the map…")
    dialog = example.window.findChild(PrintDialog)
    assert not dialog.isModal() and dialog.preview.picture.width() > dialog.preview.picture.height() > 0
    example.pick(dialog.fields.editors["orientation"].field, "portrait")
    assert dialog.preview.picture.height() > dialog.preview.picture.width()
    assert document.study.get("map_layout.orientation") == "portrait"
    example.answer_file_dialog(tmp_path / "map.tif")
    example.press("Export…", dialog)
    with rasterio.open(tmp_path / "map.tif") as file:
        assert file.height > file.width and file.tags()["TIFFTAG_IMAGEDESCRIPTION"].startswith("Depth")
    assert example.window.findChild(PrintDialog) is None
    document.history.undo()
    example.settle()
    assert document.study.get("map_layout.orientation") == "landscape"

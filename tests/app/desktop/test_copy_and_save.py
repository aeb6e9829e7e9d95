"""Charts and tables are copied and saved from their menus."""

import io

import pandas as pd
import pytest

from damrisk.app.desktop.forms.table_dialog import TableDialog
from damrisk.app.desktop.qt import QtWidgets
from damrisk.app.desktop.results.tables import Tables
from damrisk.study.model.typed import setting_at


def choose(widget, text):
    next(each for each in widget.actions() if each.text() == text).trigger()


def test_a_curve_and_its_plot(desk, tmp_path):
    setting = setting_at(("dams", "A", "storage_curve"))
    dialog = TableDialog(desk.window, setting, setting.table.checked([[0, 0], [3.048, 1233.48183754752]]), "us")
    for widget, name in (dialog.grid, "curve.csv"), (dialog.plot, "curve.pdf"):
        desk.answer_file_dialog(tmp_path / name)
        choose(widget, "Save…")
    assert pd.read_csv(tmp_path / "curve.csv").to_numpy()[1] == pytest.approx([10, 1])
    assert (tmp_path / "curve.pdf").read_bytes().startswith(b"%PDF")
    choose(dialog.plot, "Copy")
    assert QtWidgets.QApplication.clipboard().image().width() > 300
    dialog.close()


def test_a_copied_table_keeps_names_as_text(example):
    desk = example
    desk.document.set(("dams", "Alder", "name"), "=A1")
    tables = desk.window.findChild(Tables)
    desk.show_tab("Tables")
    desk.pick(tables.list, "Layer: dams")
    tables.view.clearSelection()
    choose(tables.view, "Copy")
    pasted = pd.read_csv(io.StringIO(QtWidgets.QApplication.clipboard().text()), sep="\t")
    assert pasted["name"].tolist() == ["'=A1", "Birch", "Cedar"]

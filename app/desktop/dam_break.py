"""The map tool that breaks a dam."""

from damrisk.app.desktop.map.canvas import Pointer
from damrisk.app.desktop.map.viewing import Pan
from damrisk.app.desktop.menus import Menus
from damrisk.app.desktop.qt import Qt
from damrisk.study.dam_break.operations import break_dam
from damrisk.study.dam_break.options import WhatIf


class BreakDam(Pan):
    """The tool that shows what follows if the clicked dam breaks now."""

    title, picture, shortcut, cursor = "Break a dam", "waves-arrow-right", "", Qt.CrossCursor
    hint = "Click a dam to see what follows if it breaks now. The study is not changed."

    def clicked(self, pointer: Pointer) -> None:
        if dam := self.feature_at(pointer, ["dams"]):
            self.document.do(break_dam, WhatIf(dam=dam))
        else:
            self.canvas.said.emit("There is no dam there. Click on one.")


def add_commands(menus: Menus) -> None:
    """Add the dam-break tool to the Run menu and the main tool bar."""
    menus.add_tool("Run", BreakDam(menus.canvas), menus.bar)

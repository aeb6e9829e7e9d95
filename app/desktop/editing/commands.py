"""The menu items and the tool bar for drawing and editing on the map."""

from functools import partial

from damrisk.app.desktop.editing import dragging, sketching
from damrisk.app.desktop.editing.base import commit, commit_later, selected
from damrisk.app.desktop.menus import Menus
from damrisk.app.desktop.qt import Qt, QtCore
from damrisk.core.errors import InputError
from damrisk.study.watershed import dividing, drawing

_GROUPS = (
    (sketching.DrawBasin, sketching.DrawRiver, sketching.PlaceDam, sketching.PlaceGauge),
    (dragging.Move, dragging.Vertices, sketching.Split, dragging.Repoint),
    (sketching.CutHole, sketching.AddPart, dragging.DeleteRing, dragging.FillGap),
    (sketching.Measure,),
)


def add_commands(menus: Menus) -> None:
    """Add the editing tools and commands to the Edit menu and the Editing tool bar."""
    document, canvas, menu, bar = menus.document, menus.canvas, menus.menus["Edit"], menus.tool_bar("Editing")

    def chosen(layer: str, least: int, request: str) -> list[str]:
        if len(names := selected(document, layer)) < least:
            raise InputError(f"Select {request} first. Shift-click adds to the selection.")
        return names

    def merge() -> None:
        names = chosen("basins", 2, "two basins or more")
        commit_later(document, "merging of basins", lambda snapshot: dividing.merged(snapshot, names))

    def reverse() -> None:
        commit(document, "reversal", drawing.reversed_rivers(document.snapshot, chosen("rivers", 1, "a river")))

    def delete() -> None:
        """Delete the selected features, unless the map has the focus and its tool uses the Delete key."""
        if canvas.hasFocus() and canvas.tool.key(Qt.Key_Delete):
            canvas.update()
        elif document.features:
            commit(document, "deletion", drawing.deleted(document.snapshot, document.features))
        else:
            canvas.said.emit("Select the features to delete first.")

    add = partial(menus.add, "Edit", bar=bar)
    menu.addSeparator()
    snap = menus.add("Edit", "Snap", lambda: QtCore.QSettings().setValue("snap", snap.isChecked()), None, "magnet")
    snap.setCheckable(True)
    snap.setChecked(QtCore.QSettings().value("snap", True, bool))
    snap.setToolTip("Snap to vertices and edges")
    for group in _GROUPS:
        menu.addSeparator()
        for tool in group:
            menus.add_tool("Edit", tool(canvas, snap), bar)
    menu.addSeparator()
    bar.addSeparator()
    add("Merge basins", merge, picture="vector-union")
    add("Reverse a river", reverse, picture="swap-horizontal")
    deletion = add("Delete", delete, "Del", "trash-can-outline")
    deletion.setShortcutContext(Qt.WidgetShortcut)
    for widget in canvas, menus.window.tree:
        widget.addAction(deletion)
    bar.addAction(snap)

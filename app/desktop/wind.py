"""Measuring a dam's fetch from an outline that is drawn."""

from damrisk.app.desktop.editing.base import selected
from damrisk.app.desktop.editing.sketching import Sketch
from damrisk.app.desktop.menus import Menus
from damrisk.core.errors import InputError
from damrisk.gis.coverage import Place
from damrisk.study.dam.wind.fetch import with_fetch
from damrisk.study.watershed import drawing


class DrawOutline(Sketch):
    """The tool that outlines the selected dam's reservoir, to measure its wind fetch."""

    title, picture = "Draw a reservoir for its fetch", "weather-windy"
    hint = "Click round the shore of the selected dam's reservoir. Right-click finishes, Backspace goes back."

    def done(self, places: list[Place]) -> None:
        if len(dams := selected(self.document, "dams")) != 1:
            raise InputError("Select the one dam that gets this fetch in the study tree, then finish the outline.")
        outline = drawing.sketched("polygon", places)
        self.document.commit("measuring of a fetch", *with_fetch(self.document.snapshot, dams[0], outline, True))


def add_commands(menus: Menus) -> None:
    """Add the fetch tool to the Tools menu."""
    menus.add_tool("Tools", DrawOutline(menus.canvas, menus.actions["Snap"]))

"""Drawing a dam's downstream zone."""

from damrisk.app.desktop.editing.base import selected
from damrisk.app.desktop.editing.sketching import Sketch
from damrisk.app.desktop.menus import Menus
from damrisk.core.errors import InputError
from damrisk.gis.coverage import Place
from damrisk.study.consequences.downstream_zones import with_zone
from damrisk.study.watershed import drawing


class DrawZone(Sketch):
    """The tool that outlines the land that the selected dam would flood."""

    title, picture = "Draw a downstream zone", "home-flood"
    hint = "Click round the land that the selected dam would flood. Right-click finishes, Backspace goes back."

    def done(self, places: list[Place]) -> None:
        snapshot, dams = self.document.snapshot, selected(self.document, "dams")
        if len(dams) != 1 or not (crs := snapshot.layers.crs):
            raise InputError("Select the one dam that gets this zone in the study tree, then finish it.")
        shape = drawing.sketched("polygon", places)
        self.canvas.stack.restyle("zones", visible=True)
        self.document.commit("drawing of a zone", *with_zone(snapshot, dams[0], shape, crs))


def add_commands(menus: Menus) -> None:
    """Add the downstream-zone tool to the Tools menu."""
    menus.add_tool("Tools", DrawZone(menus.canvas, menus.actions["Snap"]))

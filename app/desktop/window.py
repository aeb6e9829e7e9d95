"""The main window: the workspace, with the menus and the commands of every subject."""

from damrisk.app.desktop import cluster, dam_break, downstream, links, operations, terrain, wind
from damrisk.app.desktop.basemaps import commands as basemaps
from damrisk.app.desktop.controls import editor as controls
from damrisk.app.desktop.editing import commands as editing
from damrisk.app.desktop.map.viewing import Pan
from damrisk.app.desktop.menus import Menus
from damrisk.app.desktop.rain import commands as rain
from damrisk.app.desktop.rain import scenarios
from damrisk.app.desktop.slopes import editor as slopes
from damrisk.app.desktop.workspace import Workspace


class Window(Workspace):
    """The main window, which opens on an empty study."""

    def __init__(self) -> None:
        super().__init__()
        self.menus = Menus(self)
        parts = editing, terrain, wind, downstream, basemaps, rain, scenarios, slopes, links, dam_break, controls
        for part in (*parts, operations, cluster):
            part.add_commands(self.menus)
        self.document.opened.connect(self.commands[Pan.title].trigger)
        self.document.open(self.document.study)
        self.arrange()

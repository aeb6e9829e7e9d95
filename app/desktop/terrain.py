"""The map tool that places a dam on the terrain."""

from damrisk.app.desktop.map.canvas import Pointer, Tool
from damrisk.app.desktop.map.frame import Frame
from damrisk.app.desktop.map.paths import Outlines
from damrisk.app.desktop.menus import Menus
from damrisk.app.desktop.operations import ask_options
from damrisk.app.desktop.qt import QtGui
from damrisk.core.arrays import Flags
from damrisk.gis.projections import LON_LAT, transformer
from damrisk.study.model.editing import unique_name
from damrisk.study.model.snapshot import Snapshot
from damrisk.study.terrain.land import Land, land_grids
from damrisk.study.terrain.operations import dam_from_terrain
from damrisk.study.terrain.options import NewDam

STREAM = "#0a6cff"


class DamFromTerrain(Tool):
    """The tool that shows the terrain's streams, and places a dam with its watershed where one is clicked."""

    title, picture = "Dam from terrain", "terrain"
    hint = "Click on a blue stream to place a dam and find its watershed."

    _grids: list[object] | None = None
    _streams: list[tuple[Outlines, Flags]]
    _drawn: tuple[Frame, list[tuple[float, QtGui.QPainterPath]]] | None = None

    def begin(self) -> None:
        self._grids = None
        if not land_grids(self.document.snapshot):
            self.canvas.said.emit("There is no terrain yet. Import an elevation grid, or a grid of flow directions.")
        self._follow()

    def _follow(self) -> None:
        """Trace the streams again if the study's terrain grids have changed."""
        snapshot = self.document.snapshot
        grids: list[object] = [snapshot.grids[name] for name in land_grids(snapshot)]
        if grids == self._grids:
            return
        self._grids, self._streams, self._drawn = grids, [], None

        def show(streams: list[tuple[Outlines, Flags]]) -> None:
            if self._grids is grids:
                self._streams, self._drawn = streams, None
                self.canvas.update()

        if grids:
            self.document.tasks.start("Tracing the streams", lambda _: _streams(snapshot), show)

    def release(self, pointer: Pointer) -> None:
        document = self.document
        crs = document.snapshot.layers.crs
        if not land_grids(document.snapshot) or not crs:
            Land(document.snapshot, None)  # raises an error that says what to import
        longitude, latitude = transformer(crs, LON_LAT).transform(*pointer.place)
        place = {
            "dam": unique_name("Dam", document.snapshot.layers.places),
            "longitude": longitude,
            "latitude": latitude,
        }
        ask_options(
            self.canvas,
            document,
            dam_from_terrain,
            NewDam.parse(place),
            lambda made: document.select(("dams", made.dam)),
        )

    def paint(self, painter: QtGui.QPainter) -> None:
        self._follow()
        if not self._drawn or self._drawn[0] != (frame := self.canvas.frame):
            frame = self.canvas.frame
            kinds = [(w, lines, large == (w > 1)) for lines, large in self._streams for w in (1.0, 2.0)]
            self._drawn = frame, [(w, path) for w, lines, wanted in kinds for path in lines.paths(frame, wanted)]
        for width, path in self._drawn[1]:
            painter.strokePath(path, QtGui.QPen(QtGui.QColor(STREAM), width))


def _streams(snapshot: Snapshot) -> list[tuple[Outlines, Flags]]:
    """Return the streams of each grid, and which of them are the larger rivers.

    Elevation grids are left out if there are flow directions, since a click then follows those.
    """
    names = snapshot.grid_names("flow-directions") or land_grids(snapshot)
    return [(Outlines(lines), large) for lines, large in (Land(snapshot, name).streams() for name in names)]


def add_commands(menus: Menus) -> None:
    """Add the dam-from-terrain tool to the Tools menu and the main tool bar."""
    menus.add_tool("Tools", DamFromTerrain(menus.canvas), menus.bar)

"""Adding base maps, from the View menu and the Layers panel."""

from functools import partial
from pathlib import Path

from pydantic import Field, field_validator

from damrisk.app.desktop.basemaps.collection import BaseMaps
from damrisk.app.desktop.basemaps.layers import Tiles
from damrisk.app.desktop.forms.fields import FieldsDialog
from damrisk.app.desktop.menus import Menus
from damrisk.app.desktop.qt import icon
from damrisk.app.desktop.widgets import action, ask_file, guarded, tell
from damrisk.core.errors import InputError, NeedsChoice
from damrisk.gis.pictures import Picture, survey_picture
from damrisk.gis.tile_server import tile_host
from damrisk.study.model.fields import Settings

PROVIDERS = {
    "OpenStreetMap": "OpenStreetMap.Mapnik",
    "OpenTopoMap": "OpenTopoMap",
    "USGS topographic map": "USGS.USTopo",
    "USGS imagery": "USGS.USImagery",
}
"""The tile providers that need no API key: each one's title, and its name in xyzservices."""
_FILES = "Pictures and rasters (*.tif *.tiff *.mbtiles *.gpkg *.jp2 *.jpg *.jpeg *.png *.img *.vrt *.asc *.bil)"


class TileAddress(Settings):
    """XYZ tiles in Web Mercator, such as https://tiles.example.org/{z}/{x}/{y}.png.
    Nothing is fetched until you tick the layer."""

    address: str | None = Field(
        None, description="The tiles' address. Write {-y} if the server counts rows from the south."
    )
    name: str | None = Field(None, description="Its name in the Layers panel. If blank, the server's name is used.")
    credit: str | None = Field(None, description="The attribution that the provider requires, shown under the map.")
    most_zoom: int = Field(19, ge=0, le=24, title="Highest zoom level", description="Closer views enlarge this level.")

    @field_validator("address")
    @classmethod
    def _usable(cls, address: str | None) -> str | None:
        if address:
            tile_host(address)
        return address


class PictureProjection(Settings):
    """This picture does not state a projection that can be placed on the Earth."""

    projection: str | None = Field(None, description="A code such as EPSG:26917.")


def provider(title: str) -> Tiles:
    """Return the tiles of the provider that has this title in `PROVIDERS`."""
    import xyzservices

    found = xyzservices.providers.query_name(PROVIDERS[title])
    return Tiles(found.build_url(), title, found.attribution.replace("(C)", "©"), found.max_zoom)


class _Commands:
    def __init__(self, menus: Menus) -> None:
        self.window, self.document, self.maps = menus.window, menus.document, BaseMaps(menus.canvas)

    def add(self, source: Picture | Tiles) -> None:
        layer = self.maps.add(source)
        self.window.layers.choose(layer.name)
        if layer.online:
            self.window.canvas.said.emit(f"Tick {layer.title} in the Layers panel to fetch its tiles.")
        elif isinstance(source, Picture) and source.slow:
            self.document.noted.emit([f"{source.path} has no overviews, so it draws slowly. Build them in a GIS."])

    def add_provider(self, title: str) -> None:
        self.add(provider(title))

    def add_file(self) -> None:
        if path := ask_file(self.window, "Add a base map", _FILES):
            self._survey(path, None)

    def _survey(self, path: Path, crs: str | None) -> None:
        """Add a picture as a base map, asking for its projection if the file leaves that open."""

        def failed(fault: InputError) -> None:
            if not isinstance(fault, NeedsChoice):
                tell(self.window, str(fault))
                return
            guess = PictureProjection(projection=next(iter(fault.choices), None))
            dialog = FieldsDialog(self.window, self.document, path.name, guess)
            dialog.accepted.connect(lambda: self._survey(path, dialog.values.projection))
            dialog.open()

        self.document.tasks.start(f"Reading {path.name}", lambda _: survey_picture(path, crs), self.add, failed)

    def add_address(self) -> None:
        def take() -> None:
            typed = dialog.values
            host = tile_host(typed.address or "")
            self.add(Tiles(typed.address, typed.name or host, typed.credit or "", typed.most_zoom))

        dialog = FieldsDialog(self.window, self.document, "Tiles from an address", TileAddress())
        dialog.setMinimumWidth(560)
        dialog.accepted.connect(guarded(self.window, take))
        dialog.open()

    def clear(self) -> None:
        self.document.tasks.start("Emptying the tile cache", lambda _: self.maps.cache.clear())


def add_commands(menus: Menus) -> None:
    """Add the "Add a base map" menu to the View menu and the Layers panel."""
    commands, menu = _Commands(menus), menus.menus["View"].addMenu(icon("map-plus"), "Add a base map")
    for group in (
        {"From a raster or MBTiles file…": commands.add_file},
        {title: partial(commands.add_provider, title) for title in PROVIDERS}
        | {"Tiles from an address…": commands.add_address},
        {"Empty the tile cache": commands.clear},
    ):
        for text, slot in group.items():
            menus.actions[text] = action(menus.window, text, slot)
            menu.addAction(menus.actions[text])
        menu.addSeparator()
    menus.window.layers.adder.setMenu(menu)

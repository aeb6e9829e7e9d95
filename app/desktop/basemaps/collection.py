"""The user's base maps. They are kept in the window's settings, so that no study can reach the network."""

from contextlib import suppress

from damrisk.app.desktop.basemaps.layers import Tiles, picture_layer, tile_layer
from damrisk.app.desktop.map.canvas import Canvas
from damrisk.app.desktop.map.stack import BaseMap, recall, remember
from damrisk.app.desktop.qt import QtCore
from damrisk.app.desktop.widgets import user_folder
from damrisk.gis.pictures import Picture
from damrisk.gis.tile_cache import TileCache
from damrisk.gis.tile_server import TileServer

_KEY = "base_maps"
_WATCH_MS = 200


class BaseMaps(QtCore.QObject):
    """The user's base maps, with their tile servers. A server is switched on only while its layer is visible."""

    def __init__(self, canvas: Canvas) -> None:
        super().__init__(canvas)
        self._canvas, self._stack = canvas, canvas.stack
        self.cache = TileCache(user_folder() / "tiles")
        self.servers: dict[str, TileServer] = {}
        self._sources: dict[str, Picture | Tiles] = {}
        self._news = 0
        self._watch = QtCore.QTimer(self, interval=_WATCH_MS, timeout=self._redraw_if_fetched)
        layers = []
        for entry in recall(_KEY):
            with suppress(KeyError, TypeError, ValueError):  # damaged settings must not stop the window opening
                if "bounds" in entry:
                    entry["bounds"] = tuple(entry["bounds"])
                layers.append(self._layer(Tiles(**entry) if "address" in entry else Picture(**entry)))
        self._stack.restore(layers)
        self._stack.changed.connect(self._remember_layers)
        canvas.window().installEventFilter(self)

    def add(self, source: Picture | Tiles) -> BaseMap:
        self._stack.add(layer := self._layer(source))
        return layer

    def _layer(self, source: Picture | Tiles) -> BaseMap:
        if isinstance(source, Picture):
            layer = picture_layer(source)
        else:
            server = self.servers.get(source.address) or TileServer(source.address, self.cache)
            layer, self.servers[source.address] = tile_layer(source, server), server
        self._sources[layer.name] = source
        return layer

    def _remember_layers(self) -> None:
        kept = [(layer, self._sources[layer.name]) for layer in self._stack.layers if layer.name in self._sources]
        remember(_KEY, [source._asdict() for _, source in kept])
        self._switch_servers({source.address for layer, source in kept if layer.visible and isinstance(source, Tiles)})

    def _switch_servers(self, on: set[str]) -> None:
        """Switch on the servers whose addresses are in `on`, and switch off the rest."""
        for address, server in self.servers.items():
            server.switch(address in on)
        if on:
            self._watch.start()
        else:
            self._watch.stop()

    def _redraw_if_fetched(self) -> None:
        """Redraw the map if any server has news.

        The fetching threads may outlive the window, so a timer polls them and they never call the window.
        """
        if (news := sum(server.news for server in self.servers.values())) != self._news:
            self._news = news
            self._canvas.redraw()

    def eventFilter(self, watched: QtCore.QObject, event: QtCore.QEvent) -> bool:
        if event.type() == QtCore.QEvent.Hide and self._canvas.document.tasks.stopped:
            self._switch_servers(set())
        return False

"""The map's tab: the canvas, under the choice of theme and rain."""

from damrisk.app.desktop.document import Document
from damrisk.app.desktop.map.canvas import Canvas
from damrisk.app.desktop.map.player import Player
from damrisk.app.desktop.map.printing import PrintDialog
from damrisk.app.desktop.map.rasters import rain_choices
from damrisk.app.desktop.map.theme_picker import ThemePicker
from damrisk.app.desktop.qt import QtWidgets
from damrisk.app.desktop.widgets import Choice, captioned, column
from damrisk.app.desktop.wrapping import Wrapping
from damrisk.study.base.results import Result, Theme
from damrisk.study.output.film import Frames
from damrisk.study.output.themes import STUDY, themes_of, together


class MapPage(QtWidgets.QWidget):
    """The Map tab: the lists of themes and rain, the canvas, and the player that steps through time."""

    def __init__(self, document: Document) -> None:
        super().__init__()
        self.document, self.canvas = document, Canvas(document)
        self.picker, self.rain = ThemePicker(document), Choice()
        self.themes, self.second = self.picker.themes, self.picker.second
        for choice in self.themes, self.second, self.rain:
            choice.setMinimumContentsLength(13 if choice is self.themes else 8)
        theme, second, *choices = self.picker.parts
        self.setLayout(column(Wrapping(theme, second, captioned("Rain", self.rain), *choices)))
        self.layout().addWidget(self.canvas, 1)
        self.player = Player(self.canvas)
        self.layout().addWidget(self.player)
        self.layout().setSpacing(0)
        self._shown: object = None
        for signal in self.picker.picked, self.rain.activated, document.changed:
            signal.connect(lambda *_: self._update())
        self.rain.activated.connect(lambda _: self.canvas.stack.restyle("rain", visible=True))
        document.opened.connect(self._open)
        document.selected.connect(self._follow)
        document.finished.connect(self._show_result)

    def _open(self) -> None:
        self.themes.clear()
        self.second.clear()
        self.rain.clear()

    def _show_result(self, analysis: str) -> None:
        for theme in self.document.results[analysis].themes[:1]:
            self._update(theme.name, ())

    def _follow(self) -> None:
        if self.document.selection in rain_choices(self.document.snapshot):
            self.canvas.stack.restyle("rain", visible=True)
            self._update(rain=self.document.selection)

    def _update(self, theme: object = ..., rain: object = ...) -> None:
        """Show `theme` and `rain`, which by default stay as they were. A study opens on its first theme."""
        document = self.document
        rains = rain_choices(document.snapshot)
        if not self.themes.count():
            theme, rain = next(iter(themes_of(document.results)), STUDY), ()
        self.rain.offer([("None", ()), *((title, key) for key, title in rains.items())], rain)
        drawn = self.picker.refresh(theme)
        made = [(id(result.tables), result.out_of_date, each) for result, each in drawn]
        shown = made, self.picker.chosen, document.system, self.rain.currentData()
        if shown != self._shown:
            self._shown, self._drawn = shown, drawn  # held, so that their ids are not used again
            self.canvas.rain, self.canvas.theme = self.rain.currentData(), None
            if drawn:
                self.canvas.theme = together(drawn, self.picker.chosen, document.system)
            self._load_film(*drawn[:1])
            self.canvas.refit()
        self.player.follow()

    def _load_film(self, first: tuple[Result, Theme] | None = None) -> None:
        """Give the canvas the film of the `first` theme on show, if that has one."""
        old, layers = self.canvas.film, self.document.snapshot.layers
        if not (first and first[1].film):
            self.canvas.film = None
        elif not old or old.result is not first[0]:
            self.canvas.film = Frames(*first, layers, self.document.system)
        self.player.follow()  # at once, since the old step may lie beyond the new film

    def export(self) -> None:
        """Open the dialog that exports the map."""
        PrintDialog(self, self.document, self.canvas.stack, self.picker).show()

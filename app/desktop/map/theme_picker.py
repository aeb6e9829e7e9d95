"""Picking one or two themes, and what each shows."""

from collections.abc import Iterable
from itertools import zip_longest

from damrisk.app.desktop.document import Document
from damrisk.app.desktop.qt import QtCore, Signal
from damrisk.app.desktop.results.choices import Choices
from damrisk.app.desktop.widgets import Choice, captioned
from damrisk.study.base.results import Result, Theme
from damrisk.study.output.themes import STUDY, themes_of


def _titled(names: Iterable[str]) -> list[tuple[str, str]]:
    return [(name.replace("-", " ").capitalize(), name) for name in names]


class ThemePicker(QtCore.QObject):
    """The lists that pick one or two of the results' themes, and what each shows.

    Its owner lays out the `parts`, and calls `refresh` when something is `picked` or the results change.
    """

    picked = Signal()

    def __init__(self, document: Document) -> None:
        super().__init__()
        self._document = document
        self.themes, self.choices, self.second, self.second_choices = Choice(), Choices(), Choice(), Choices()
        self._with = captioned("with", self.second)
        self.second.setToolTip("A second theme, which adds its links, lines and values")
        self.parts = captioned("Theme", self.themes), self._with, self.choices, self.second_choices
        for signal in self.themes.activated, self.second.activated, self.choices.picked, self.second_choices.picked:
            signal.connect(self.picked)

    @property
    def name(self) -> str:
        """The name of the theme that is picked, or the names of two joined by "+"."""
        return "+".join(filter(None, (self.themes.currentData(), self.second.currentData())))

    @property
    def chosen(self) -> dict[str, str]:
        """The value that is picked for each column that the themes let the user choose."""
        return self.choices.chosen | self.second_choices.chosen

    def copy(self, other: "ThemePicker") -> None:
        """Pick what `other` has picked."""
        self.refresh(other.themes.currentData(), other.second.currentData())
        for column, value in other.chosen.items():
            self.choices.choose(column, value)
            self.second_choices.choose(column, value)

    def refresh(self, first: object = ..., second: object = ...) -> list[tuple[Result, Theme]]:
        """List the results' themes, pick `first` and `second` (by default as before), and return those picked."""
        themes = themes_of(self._document.results)
        self.themes.offer(_titled((STUDY, *themes)), first)
        name = self.themes.currentData()
        alone = name == STUDY or themes[name][1].film
        others = [other for other, (_, each) in themes.items() if other != name and not (alone or each.film)]
        self.second.offer([("None", ""), *_titled(others)], second)
        self._with.setVisible(bool(others))
        drawn = [themes[each] for each in (name, self.second.currentData()) if each in themes]
        taken: list[str] = []
        for choices, pair in zip_longest((self.choices, self.second_choices), drawn):
            if pair:
                result, theme = pair
                choices.offer(result, theme.table, [column for column in theme.choose if column not in taken])
                taken += theme.choose
            else:
                choices.offer(None)
        return drawn

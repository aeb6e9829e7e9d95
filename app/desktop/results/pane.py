"""A tab that redraws only when it can be seen."""

from damrisk.app.desktop.document import Document
from damrisk.app.desktop.qt import QtGui, QtWidgets

NO_RESULTS = "There are no results yet. Clear any errors under Problems, then press F5 to run."


class Pane(QtWidgets.QWidget):
    """The base of the tabs that show results. One that is hidden puts off its redrawing until it is shown."""

    def __init__(self, document: Document) -> None:
        super().__init__()
        self.document, self._stale = document, True
        document.changed.connect(self.invalidate)
        document.selected.connect(self._follow)

    def _follow(self) -> None:
        if len(key := self.document.selection) == 1 and key[0] in self.document.results:
            self.turn_to(key[0])

    def turn_to(self, analysis: str) -> None:
        """Show the result of an analysis that was selected."""
        raise NotImplementedError

    def invalidate(self) -> None:
        """Redraw the tab now if it is visible, and otherwise when it is next shown."""
        self._stale = not self.isVisible()
        if not self._stale:
            self.fill()

    def showEvent(self, event: QtGui.QShowEvent) -> None:
        if self._stale:
            self._stale = False
            self.fill()

    def fill(self) -> None:
        """Redraw the tab from the document."""
        raise NotImplementedError

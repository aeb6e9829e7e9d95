"""The panels below the map: problems, runs and notes."""

import time

from damrisk.app.desktop.document import Document
from damrisk.app.desktop.qt import Qt, QtWidgets, Signal, icon
from damrisk.app.desktop.tasks import Task
from damrisk.app.desktop.widgets import ERROR, GOOD, WARNING, button, tip
from damrisk.study import catalog


class Problems(QtWidgets.QListWidget):
    """The list of the study's problems. Clicking one goes to the field or feature that causes it."""

    counted = Signal(str)
    """The tab's new title, which has the number of problems."""

    def __init__(self, document: Document) -> None:
        super().__init__(wordWrap=True, horizontalScrollBarPolicy=Qt.ScrollBarAlwaysOff)
        self._document = document
        document.checked.connect(self._fill)
        self.itemClicked.connect(self._follow)
        self.itemActivated.connect(self._follow)

    def _fill(self) -> None:
        problems = self._document.last_check.problems
        self.clear()
        for problem in problems:
            picture = icon("close-circle", ERROR) if problem.severity == "error" else icon("alert", WARNING)
            about = [f"{catalog.title(name)}: " for name in problem.key[:1] if name in catalog.ANALYSES]
            item = QtWidgets.QListWidgetItem(picture, "".join([*about, problem.message]), self)
            item.setData(Qt.UserRole, problem)
            item.setToolTip(tip(f"Click to go to {' / '.join(problem.key)}."))
        if not problems:
            QtWidgets.QListWidgetItem(icon("check-circle", GOOD), "No problems. Press F5 to run.", self)
        self.counted.emit(f"Problems ({len(problems)})" if problems else "Problems")

    def _follow(self, item: QtWidgets.QListWidgetItem) -> None:
        if problem := item.data(Qt.UserRole):
            self._document.select(problem.key)
            if problem.place is not None:
                self._document.revealed.emit(problem.place)


class Runs(QtWidgets.QTreeWidget):
    """The list of background tasks, newest first, each with its progress and the time left."""

    def __init__(self, document: Document) -> None:
        super().__init__(rootIsDecorated=False, selectionMode=QtWidgets.QAbstractItemView.NoSelection)
        self.setHeaderLabels(["Work", "Progress", "State", ""])
        self.header().setStretchLastSection(False)
        self.header().setSectionResizeMode(2, QtWidgets.QHeaderView.Stretch)
        self.setColumnWidth(0, 250)
        document.tasks.shown.connect(self._add)
        document.opened.connect(self._hide_ended)

    def _hide_ended(self) -> None:
        for item in (self.topLevelItem(k) for k in range(self.topLevelItemCount())):
            item.setHidden(self.itemWidget(item, 1) is None)

    def _add(self, task: Task) -> None:
        item, bar = QtWidgets.QTreeWidgetItem([task.title, "", "Starting"]), QtWidgets.QProgressBar(maximum=0)

        def cancel() -> None:
            task.cancel.set()
            item.setText(2, "Cancelling")

        def progressed() -> None:
            if not task.outcome and not task.cancel.is_set():
                bar.setMaximum(1000 if task.share else 0)
                bar.setValue(round(1000 * (task.share or 0)))
                item.setText(2, task.stage + (f", {_duration(task.seconds_left)} left" if task.seconds_left else ""))

        def ended() -> None:
            item.setText(2, f"{task.outcome} after {_duration(time.monotonic() - task.started)}")
            self.removeItemWidget(item, 1)
            self.removeItemWidget(item, 3)

        self.insertTopLevelItem(0, item)
        self.setItemWidget(item, 1, bar)
        self.setItemWidget(item, 3, button("Cancel", cancel))
        task.progressed.connect(progressed)
        task.ended.connect(ended)


def _duration(seconds: float) -> str:
    return f"{max(seconds, 1):.0f} s" if seconds < 90 else f"{seconds / 60:.0f} min"


class Activity(QtWidgets.QTabWidget):
    """The tabs that hold the problems, the runs and the notes."""

    def __init__(self, document: Document) -> None:
        super().__init__(documentMode=True)
        self.problems, self.runs = Problems(document), Runs(document)
        self.notes = QtWidgets.QPlainTextEdit(readOnly=True, placeholderText="What was read, mended or assumed.")
        for panel, title in (self.problems, "Problems"), (self.runs, "Runs"), (self.notes, "Notes"):
            self.addTab(panel, title)
        self.problems.counted.connect(lambda title: self.setTabText(0, title))
        document.tasks.shown.connect(lambda _: self.setCurrentWidget(self.runs))
        document.noted.connect(self._note)
        document.remarked.connect(self.notes.appendPlainText)
        document.opened.connect(self.notes.clear)
        document.opened.connect(lambda: self.setCurrentWidget(self.problems))

    def _note(self, lines: list[str]) -> None:
        if lines:
            gap = "" if self.notes.document().isEmpty() else "\n"
            self.notes.appendPlainText(gap + "\n".join(lines))
            self.setCurrentWidget(self.notes)

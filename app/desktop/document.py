"""The open study, and everything about it that the panels share: selection, undo, problems and runs."""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from damrisk.app.desktop.qt import QtCore, QtWidgets, Signal
from damrisk.app.desktop.tasks import Latest, Task, Tasks
from damrisk.core.errors import InputError
from damrisk.core.units import System
from damrisk.study import catalog
from damrisk.study.base.results import Result
from damrisk.study.base.running import Run, available_cores
from damrisk.study.framework.operation import Operation
from damrisk.study.framework.problem import Problem
from damrisk.study.model import editing
from damrisk.study.model.features import LAYERS
from damrisk.study.model.fields import Key, Settings
from damrisk.study.model.snapshot import Snapshot
from damrisk.study.study import Study

Noted = tuple[Snapshot, list[str]]
SCHEDULER = "scheduler"


def preferred_scheduler() -> str | None:
    """The user's own choice, which no study holds."""
    return str(QtCore.QSettings().value(SCHEDULER, "")) or None


class Checked(NamedTuple):
    """A snapshot whose drainage and areas have been worked out, with the problems of each analysis."""

    snapshot: Snapshot
    problems: list[Problem]
    ready: dict[str, bool]


class Document(QtCore.QObject):
    opened = Signal()
    changed = Signal()
    """The snapshot, the results or their being saved."""
    checked = Signal()
    selected = Signal()
    runs_changed = Signal()
    finished = Signal(str)
    reported = Signal(str)
    noted = Signal(list)
    remarked = Signal(str)
    """A note about a run, which should not take the place of its progress."""
    revealed = Signal(object)
    """A geometry to bring into view."""

    def __init__(self, parent: QtCore.QObject) -> None:
        super().__init__(parent)
        self.tasks, self.history = Tasks(self), QtWidgets.QUndoStack(self, undoLimit=500)
        self.study = Study()
        self.results: dict[str, Result] = {}
        """Of analyses, then the reports of operations. A report lasts until the study is next changed."""
        self._reports: dict[str, tuple[Snapshot, Result]] = {}
        self.runs: dict[str, Task] = {}
        self.waiting: list[str] = []
        """Analyses that start, one by one, when no other is running."""
        self.selection: Key = ()
        self.field: Key = ()
        """The setting within the selection to go to, if any."""
        self.features: tuple[str, ...] = ()
        self.last_check = Checked(self.snapshot, [], {})
        self._checking = Latest(self.tasks, self._check, self._accept_check)

    @property
    def snapshot(self) -> Snapshot:
        return self.study.snapshot

    @property
    def system(self) -> System:
        return self.snapshot.settings.units

    def open(self, study: Study) -> None:
        self.tasks.cancel()
        self.study, self.runs, self.results, self._reports = study, {}, {}, {}
        self.waiting = []
        self.last_check = Checked(Snapshot(), [], {})
        self.history.clear()
        self.selection, self.field, self.features = (), (), ()
        self.opened.emit()
        self.refresh()
        self.selected.emit()
        self.noted.emit(study.stored.notes if study.stored else [])

    def refresh(self) -> None:
        try:
            self.results = self.study.results()
        except InputError as damaged:
            self.results = {}
            self.noted.emit([str(damaged)])
        self.results |= {
            name: report for name, (made_for, report) in self._reports.items() if made_for is self.snapshot
        }
        self._checking.request()
        places, before = self.snapshot.layers.places, (self.selection, self.features)
        self.features = tuple(name for name in self.features if name in places)
        while not self._exists(self.selection):
            self.selection = self.selection[:-1]
        self.changed.emit()
        if before != (self.selection, self.features):
            self.selected.emit()

    def commit(self, title: str, snapshot: Snapshot, notes: Sequence[str] = ()) -> None:
        """Make an edit that can be undone."""
        if snapshot is not self.snapshot:
            self.history.push(_Edit(self, title, snapshot))
        self.noted.emit(list(notes))

    def set(self, key: Key, value: object) -> None:
        self.commit(f"change of {key[-1].replace('_', ' ')}", editing.changed(self.snapshot, key, value))

    def set_keeping_reports(self, key: Key, value: object) -> None:
        """For a setting that no report depends on."""
        after = editing.changed(self.snapshot, key, value)
        self._reports |= {
            name: (after, report) for name, (was, report) in self._reports.items() if was is self.snapshot
        }
        self.commit(f"change of {key[-1].replace('_', ' ')}", after)

    def commit_later(
        self,
        title: str,
        change: Callable[[Snapshot, Task], Noted],
        then: Callable[[], object] = lambda: None,
        failed: Callable[[InputError], object] | None = None,
    ) -> Task:
        """An edit that takes time. If the study is edited meanwhile it is made again, so that neither is lost."""
        before = self.snapshot

        def done(outcome: Noted) -> None:
            if self.snapshot is before:
                self.commit(title, *outcome)
                then()
            else:
                self.commit_later(title, change, then, failed)

        return self.tasks.start(title[0].upper() + title[1:], lambda task: change(before, task), done, failed)

    def do(
        self,
        operation: Operation,
        options: Settings,
        then: Callable[[], object] = lambda: None,
        failed: Callable[[InputError], object] | None = None,
    ) -> None:
        reports: list[Result] = []

        def change(snapshot: Snapshot, task: Task) -> Noted:
            run = Run(snapshot.settings.seed, None, available_cores(), task.report, task.cancel, self.study.earlier)
            after, report = operation.perform(snapshot, options, run)
            reports.append(report)
            return after, [*report.findings, *report.warnings]

        def show() -> None:
            then()
            if len(reports[-1]):
                self._reports[operation.name] = self.snapshot, reports[-1]
                self.refresh()
                self.finished.emit(operation.name)
                self.reported.emit(operation.name)

        self.commit_later(operation.title[0].lower() + operation.title[1:], change, show, failed)

    def select(self, key: Key) -> None:
        """Anything that has a key. A single setting selects what it belongs to, with the cursor on it."""
        owner = key
        while not self._exists(owner):
            owner = owner[:-1]
        is_feature = len(owner) == 2 and owner[0] in LAYERS and owner[1] in self.snapshot.layers.places
        self.selection, self.field, self.features = owner, key, owner[1:] if is_feature else ()
        self.selected.emit()

    def select_features(self, names: Sequence[str]) -> None:
        places = self.snapshot.layers.places
        self.features, self.field = tuple(name for name in dict.fromkeys(names) if name in places), ()
        self.selection = (places[self.features[-1]][0], self.features[-1]) if self.features else ()
        self.selected.emit()

    def _exists(self, key: Key) -> bool:
        """Whether the key is of something that has a form."""
        settings = self.snapshot.settings
        if not key or (key[0] in LAYERS and len(key) == 1):
            return True
        if key[0] in LAYERS:
            on_map = self.snapshot.layers.places.get(key[1], ("",))[0] == key[0]
            return len(key) == 2 and (on_map or (key[0] == "dams" and key[1] in settings.dams))
        if setting := settings.setting_at(key):
            return bool(setting.member or (setting.group and len(key) == 1)) and self._exists(key[:-1])
        section = settings.setting_at(key[:-1])
        return bool(section and section.member) and self._exists(key[:-1]) and key[-1] in settings.at(key[:-1])

    def run(self, analysis: str, events: int | None = None) -> None:
        if analysis in self.runs:
            return
        self.waiting = [name for name in self.waiting if name != analysis]
        study, runs, scheduler = self.study, self.runs, preferred_scheduler()

        def work(task: Task) -> None:
            study.run(
                analysis,
                events=events,
                progress=task.report,
                cancel=task.cancel,
                scheduler=scheduler,
                notify=self.remarked.emit,
            )

        def ended() -> None:
            task = runs.pop(analysis)
            if study is self.study and not self.tasks.stopped:
                self.refresh()
                self._run_next()
                if task.outcome == "Done":
                    self.finished.emit(analysis)

        runs[analysis] = self.tasks.start(catalog.title(analysis) + f" on {scheduler}" * bool(scheduler), work)
        runs[analysis].ended.connect(ended)
        self.runs_changed.emit()

    def run_in_turn(self, analyses: Iterable[str]) -> None:
        """The quickest first, so that there is soon something to look at."""
        self.waiting = catalog.in_order(name for name in (*self.waiting, *analyses) if name not in self.runs)
        self._run_next()

    def run_missing(self) -> None:
        """The analyses that are set up and have no result yet."""
        self.run_in_turn(name for name in catalog.wanted(self.snapshot) if name not in self.results)

    def cancel_runs(self) -> None:
        self.waiting = []
        for task in self.runs.values():
            task.cancel.set()
        self.runs_changed.emit()

    def _run_next(self) -> None:
        self.run(self.waiting[0]) if self.waiting and not self.runs else self.runs_changed.emit()

    def status(self, analysis: str) -> str:
        if analysis in self.runs:
            return "running"
        if analysis in self.waiting:
            return "waiting"
        if analysis in self.results:
            return "out of date" if self.results[analysis].out_of_date else "done"
        return "ready" if self.last_check.ready.get(analysis) else "incomplete"

    def _check(self) -> Callable[[], Checked]:
        snapshot = self.snapshot

        def work() -> Checked:
            wanted = catalog.wanted(snapshot)
            ready = {n: all(p.severity != "error" for p in catalog.problems(snapshot, [n])) for n in wanted}
            _ = snapshot.layers.areas, snapshot.layers.lengths, snapshot.layers.drainage.watersheds
            return Checked(snapshot, catalog.problems(snapshot, wanted), ready)

        return work

    def _accept_check(self, checked: Checked) -> None:
        self.last_check = checked
        self.checked.emit()


class _Edit(QtWidgets.QUndoCommand):
    def __init__(self, document: Document, title: str, after: Snapshot) -> None:
        super().__init__(title.replace("&", "&&"))
        self._document, self._before, self._after = document, document.snapshot, after

    def _restore(self, snapshot: Snapshot) -> None:
        self._document.study.snapshot = snapshot
        self._document.refresh()

    def redo(self) -> None:
        self._restore(self._after)

    def undo(self) -> None:
        self._restore(self._before)

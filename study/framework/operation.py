"""The shape of every operation."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, TypeVar

from damrisk.core.errors import InputError, suggestion
from damrisk.study.base.results import Result
from damrisk.study.base.running import Run
from damrisk.study.model.fields import Settings, describe
from damrisk.study.model.snapshot import Snapshot

Outcome = tuple[Snapshot, Result | list[str]]
"""The study after an operation, which may be the same one, and its report or just the notes on what was done."""

Options = TypeVar("Options", bound=Settings)
Work = Callable[[Snapshot, Options, Run], Outcome]


@dataclass(frozen=True)
class Operation:
    """One step that builds or explains a study. Its dialog, command and Python call all follow from this description.

    `options` has a default for every field, and its docstring tells the user what the operation does. An option that
    must name something in the study defaults to ''. The first such option is what the operation is about.
    """

    name: str
    title: str
    menu: str
    options: type[Settings]
    work: Work[Any]

    @property
    def about(self) -> str:
        """What the operation does, in words for the user."""
        return " ".join((self.options.__doc__ or "").split())

    @property
    def subjects(self) -> dict[str, str]:
        """The options that must name something, and the kind that each names."""
        settings = describe(self.options).values()
        return {each.name: each.refers.to for each in settings if each.refers and each.info.default == ""}

    def perform(self, snapshot: Snapshot, options: Settings, run: Run) -> tuple[Snapshot, Result]:
        """Do the operation, and return the study as it then is, with a report."""
        after, report = self.work(snapshot, self._resolved(snapshot, options), run)
        report = Result({}, tuple(report)) if isinstance(report, list) else report
        return after, replace(report, analysis=self.name, title=self.title, seed=run.seed)

    def _resolved(self, snapshot: Snapshot, options: Settings) -> Settings:
        """Refuse a name that the study lacks, and fill in a needed name where the study has only one to choose."""
        for key, setting, value in options.walk():
            if not setting.refers or value is None:
                continue
            known = snapshot.named(setting.refers.to)
            if value == "" and len(known) == 1:
                options = options.changed(key, known[0])
                continue
            for name in (name for name in (value if isinstance(value, tuple) else [value]) if name not in known):
                fault = f"there is no '{name}'" if name else "it is needed"
                raise InputError(f"{self.title}, {setting.name}: {fault}. {suggestion(name, known)}")
        return options


def operation(name: str, title: str, menu: str, options: type[Options]) -> Callable[[Work[Options]], Operation]:
    """Make the decorated function an operation, with a command `name`, and a `title` in one of the window's menus.

    Every operation is described when the program starts. The function therefore imports the code that does the work
    in its own body, so that numba and SciPy are loaded only once they are needed.
    """
    return lambda work: Operation(name, title, menu, options, work)

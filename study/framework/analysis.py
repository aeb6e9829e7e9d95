"""The shape of every analysis."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

from damrisk.study.base.results import Result
from damrisk.study.base.running import Earlier, Run
from damrisk.study.framework.problem import Problem
from damrisk.study.framework.report_section import ReportSection
from damrisk.study.model.fields import Key
from damrisk.study.model.snapshot import Snapshot


@dataclass(frozen=True)
class Analysis:
    """A calculation whose result is stored with the study. Its settings are the section that bears its name.

    Every analysis is imported when the program starts, so only the body of `run` may import numba.
    """

    name: str
    wanted: Callable[[Snapshot], bool]
    """Tells whether the study has begun to set it up."""
    inputs: Callable[[Snapshot], list[Key]]
    """Returns the keys of all that its result depends on, for `Snapshot.digest`."""
    check: Callable[[Snapshot], Iterable[Problem]]
    """Finds what is wrong with its inputs, without running it. `run` is called only if there is no error."""
    run: Callable[[Snapshot, Run], Result]
    revision: int = field(default=1, kw_only=True)
    """Raise it with any change that alters the numbers which the same inputs give. Old results go out of date."""
    report: ReportSection = field(default=ReportSection(), kw_only=True)
    refresh: Callable[[Snapshot, Result, Earlier], Result] | None = None
    """Brings up to date, whenever its result is read, the part that quotes other analyses' results. It is quick."""

"""The shape of every analysis."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

from damrisk.study.base.results import Result
from damrisk.study.base.running import Run
from damrisk.study.framework.problem import Problem
from damrisk.study.framework.report_section import ReportSection
from damrisk.study.model.fields import Key
from damrisk.study.model.snapshot import Snapshot


@dataclass(frozen=True)
class Analysis:
    """Its settings are the section of study.toml that bears its name. Only `run` may import numba."""

    name: str
    wanted: Callable[[Snapshot], bool]
    """Whether the study has begun to set it up."""
    inputs: Callable[[Snapshot], list[Key]]
    """All that its result depends on, for `Snapshot.digest`."""
    check: Callable[[Snapshot], Iterable[Problem]]
    run: Callable[[Snapshot, Run], Result]
    revision: int = field(default=1, kw_only=True)
    """Raise it with any change that alters the numbers which the same inputs give. Old results go out of date."""
    report: ReportSection = field(default=ReportSection(), kw_only=True)
    refresh: Callable[[Snapshot, Result, Callable[[str], Result | None]], Result] | None = None
    """Brings up to date, whenever its result is read, the part that quotes other analyses' results. It is quick."""

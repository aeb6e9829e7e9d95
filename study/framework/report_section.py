"""What the report shows of an analysis, and how far its result can be trusted. Its method is in the manual."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from enum import Enum
from typing import NamedTuple

from damrisk.study.base.results import Result
from damrisk.study.model.snapshot import Snapshot


class Topic(Enum):
    """A line of the credibility checklist."""

    CURRENT = "Results out of date or not run"
    CONVERGENCE = "Unconverged results"
    CURVES = "Extrapolated curves"
    LEVELS = "Levels beyond tables"
    BASINS = "Uncalibrated basins"
    RAIN = "Rain coverage"
    ASSUMED = "Assumed data"


class Verdict(Enum):
    """From the gravest."""

    FLAGGED = "Flagged"
    UNCHECKED = "Not checked"
    PASS = "Pass"
    MOOT = "Does not apply"


class Check(NamedTuple):
    topic: Topic
    verdict: Verdict
    evidence: str


@dataclass(frozen=True)
class Exhibit:
    """A table for the report: these `columns` (or all) of the rows that match `where`, the greatest `by` first."""

    table: str
    title: str
    columns: str = ""
    """Separated by spaces."""
    where: Mapping[str, str] = field(default_factory=dict)
    by: str | None = None
    most: int = 30
    """Rows."""


@dataclass(frozen=True)
class ReportSection:
    """A chart is drawn once, for the choice that comes first in the first exhibit's first column."""

    exhibits: tuple[Exhibit, ...] | None = None
    """None shows the result's first table."""
    checks: Callable[[Snapshot, Result], Iterable[Check]] = lambda _, __: ()
    """Of a result that is up to date. Convergence, curves and levels are 'not checked' unless they are among them."""
    repeated: tuple[str, ...] = ()
    """Charts and themes that are drawn for several choices."""
    minor: tuple[str, ...] = ()
    """Charts and themes that are left out."""
    convergence: tuple[str, ...] = ()
    """Charts that belong with the warnings."""
    leads: bool = False
    """Whether it comes before the other analyses."""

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
    """What a check found, from the gravest to the mildest."""

    FLAGGED = "Flagged"
    UNCHECKED = "Not checked"
    PASS = "Pass"
    MOOT = "Does not apply"


class Check(NamedTuple):
    """One finding of the credibility checklist, with a sentence that gives the evidence for it."""

    topic: Topic
    verdict: Verdict
    evidence: str


@dataclass(frozen=True)
class Exhibit:
    """A table for the report: these `columns` (or all) of the rows that match `where`, the greatest `by` first."""

    table: str
    title: str
    columns: str = ""
    """The names of the columns, separated by spaces."""
    where: Mapping[str, str] = field(default_factory=dict)
    by: str | None = None
    most: int = 30
    """How many rows are shown at most."""


@dataclass(frozen=True)
class ReportSection:
    """What the report shows of one analysis.

    A chart that offers a choice, such as of a dam, is drawn only for the one that heads the first exhibit.
    """

    exhibits: tuple[Exhibit, ...] | None = None
    """The tables to show. None shows the result's first table."""
    checks: Callable[[Snapshot, Result], Iterable[Check]] = lambda _, __: ()
    """Judges a result that is up to date. Convergence, curves and levels are 'not checked' unless it judges them."""
    repeated: tuple[str, ...] = ()
    """Charts and themes that are drawn for several choices."""
    minor: tuple[str, ...] = ()
    """Charts and themes that are left out."""
    convergence: tuple[str, ...] = ()
    """Charts that belong with the warnings."""
    leads: bool = False
    """Whether it comes before the other analyses."""

"""What an analysis tells a report of itself: its method, what to show of its result, and how far to trust that."""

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
class Account:
    """A chart is drawn once, for the choice that comes first in the first exhibit's first column."""

    method: str = "The analysis does not describe its method."
    """Paragraphs, with a blank line between them."""
    references: tuple[str, ...] = ()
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


MONTGOMERY = (
    "Montgomery, M. G., Yaw, M. B. and Schwartz, J. S. (2024). Joint failure probability of dams based on "
    "probabilistic flood hazard analysis. Water 16, 865. doi:10.3390/w16060865"
)
WANG = (
    "Wang, T., Li, Z., Ge, W., Zhang, Y., Jiao, Y., Sun, H. and Zhang, H. (2022). Calculation of dam risk probability "
    "of cascade reservoirs considering risk transmission and superposition. Journal of Hydrology 609, 127768. "
    "doi:10.1016/j.jhydrol.2022.127768"
)
KING = (
    "King, L. M. and Simonovic, S. P. (2020). A deterministic Monte Carlo simulation framework for dam safety flow "
    "control assessment. Water 12, 505."
)

"""What a report says of the long-term simulation."""

from collections.abc import Iterator

from damrisk.study.analyses import audits
from damrisk.study.base.results import Result
from damrisk.study.framework.report_section import MONTGOMERY, Account, Check, Topic, Verdict
from damrisk.study.model.snapshot import Snapshot

_METHOD = """A generator of daily rain is fitted to the record, and makes a long series for all basins together. That
rain is run without a break through the basins, rivers and reservoirs, under the dams' operating rules. Sampled floods
then start from its dates, with its soil moisture and pool levels. A dam that is overtopped is taken to stand."""


def _checks(snapshot: Snapshot, result: Result) -> Iterator[Check]:
    greatest = result["rain_maxima"].groupby(["duration", "source"])["depth_mm"].max().unstack()
    ratio = (greatest["generated"] / greatest["record"]).max()
    beyond = [f"Generated rain reaches {ratio:.2f} times the record's greatest, on the fitted tail."] * bool(ratio > 1)
    yield from audits.judged(Topic.CURVES, beyond, "No generated maximum of rain exceeds the record's.")
    yield from audits.levels_reached(snapshot, result["annual_peaks"], "level_m")
    fixed = f"It runs a set {snapshot.settings.long_term.years:,} years, with no test of convergence."
    yield Check(Topic.CONVERGENCE, Verdict.UNCHECKED, fixed)


ACCOUNT = Account(
    _METHOD,
    (MONTGOMERY,),
    (),
    _checks,
    minor=("monthly-means", "spells", "correlations", "annual-inflow", "annual-outflow", "annual-level"),
)

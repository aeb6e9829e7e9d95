"""What a report says of flow control."""

from collections.abc import Iterator

from damrisk.study.analyses import audits
from damrisk.study.base.results import Result
from damrisk.study.framework.report_section import KING, Account, Check, Exhibit, Topic, Verdict
from damrisk.study.model.snapshot import Snapshot

_METHOD = """A scenario is one state of each component of a dam's gates, power, sensors and access. Every scenario is
simulated for many years of inflow, likely or not, with the timing, length and size of its faults sampled. The share of
those years in which the pool reaches the failure level is its frequency of failure.

The components' fault rates, at their lower and upper values, are applied afterwards to give an annual probability and
each component's part in it. Floods rarer than those in the inflow are left out."""


def _checks(snapshot: Snapshot, result: Result) -> Iterator[Check]:
    fixed = "Each scenario has a set number of iterations, with no test of convergence. See the intervals."
    yield Check(Topic.CONVERGENCE, Verdict.UNCHECKED, fixed)
    if any(each.inflow_source == "long-term" for each in snapshot.settings.controls.values()):
        generated = "Its inflow comes from generated rain, which is not compared here with the record."
        yield Check(Topic.CURVES, Verdict.UNCHECKED, generated)
    else:
        yield Check(Topic.CURVES, Verdict.MOOT, "No frequency or fragility curve is read.")
    yield from audits.levels_unknown(snapshot, snapshot.settings.controls)


ACCOUNT = Account(
    _METHOD,
    (KING,),
    (
        Exhibit(
            "dams",
            "Annual probability of failure at the upper and the lower fault rates, with 90 % limits over both",
            "dam annual_probability at_lower_rates lower upper likeliest_combination",
            by="annual_probability",
        ),
        Exhibit(
            "dangerous",
            "Dangerous combinations of faults",
            "dam states own_frequency own_lower own_upper",
            by="own_frequency",
        ),
    ),
    _checks,
    minor=("fault-counts", "likeliest-failures"),
)

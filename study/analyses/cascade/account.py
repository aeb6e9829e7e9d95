"""What a report says of cascade risk."""

from collections.abc import Iterator

from damrisk.study.analyses import audits
from damrisk.study.base.results import Result
from damrisk.study.framework.report_section import WANG, Account, Check, Exhibit, Topic, Verdict
from damrisk.study.model.snapshot import Snapshot

_METHOD = """A dam's own risk is typed in, or comes by exact inference from a Bayesian network of floods, earthquakes,
slides and overtopping. An influence coefficient is the chance that a dam breaks, given that certain dams above it have
broken. It is typed in, or counted from sampled breaches whose waves are routed down the valley.

A dam's additional risk is the sum, over the dams above it, of their own risks carried down by those coefficients. Its
total is its own risk and that sum. All are annual probabilities."""


def _checks(snapshot: Snapshot, result: Result) -> Iterator[Check]:
    waves = "break_hydrographs" in result
    if waves or "computed_chances" in result:
        fixed = "Slides and breaches have set numbers of samples. See the intervals and the warnings."
        yield Check(Topic.CONVERGENCE, Verdict.UNCHECKED, fixed)
        ranges = "The formulas for breaches and surges are not compared with the ranges of their data."
        yield Check(Topic.CURVES, Verdict.UNCHECKED, ranges)
    else:
        yield Check(Topic.CONVERGENCE, Verdict.MOOT, "Nothing is sampled.")
        yield Check(Topic.CURVES, Verdict.MOOT, "No frequency or fragility curve is read.")
    if waves:
        yield from audits.levels_unknown(snapshot, result["dams"]["dam"])
    else:
        yield Check(Topic.LEVELS, Verdict.MOOT, "No flood is routed.")


ACCOUNT = Account(
    _METHOD,
    (WANG,),
    (
        Exhibit(
            "dams",
            "Own, additional and total annual risk",
            "dam own_risk additional_risk total_risk role own_risk_source",
            by="total_risk",
        ),
        Exhibit(
            "influence", "Influence coefficients (Ic), with 90 % intervals", "broken dam ic lower upper samples source"
        ),
    ),
    _checks,
    minor=("cascade-role", "sources", "causes", "peak-levels", "long-profile"),
)

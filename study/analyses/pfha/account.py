"""What a report says of pfha."""

from collections.abc import Iterator

from damrisk.core.errors import listing
from damrisk.study.analyses import audits
from damrisk.study.base.display import probability_text
from damrisk.study.base.results import ALL, Result
from damrisk.study.framework.report_section import MONTGOMERY, Account, Check, Exhibit, Topic, Verdict
from damrisk.study.model.snapshot import Snapshot

_METHOD = """Each storm type's precipitation frequency curve is cut into bins of equal steps in the Gumbel variate. An
event draws a depth from its bin, a storm template that is scaled to that depth, a date, and the wetness and pool levels
that it starts from. Its rain is turned into runoff and routed through the rivers and reservoirs. Its weight is its
bin's probability over the bin's number of events. A frequency curve that is the mean AEP at each depth can pass above
its own 5–95 % band in the far tail, where the few wettest curves decide the mean.

A dam's annual probability of failure is the weighted sum of its fragility at each event's peaks. That of several dams
in one storm is the weighted sum of the product of their fragilities. Storm types are taken to be independent, and no
breach flood passes downstream. The 90 % intervals cover sampling alone."""


def _checks(snapshot: Snapshot, result: Result) -> Iterator[Check]:
    limits, targets, settings = result["limits"], result["targets"], snapshot.settings
    limits = limits[(limits["limit"] != audits.COMMON_RAIN) | (limits["share_of_failure"] > 0)]
    faults = audits.limits_passed(limits, (audits.RARE_RAIN, audits.COMMON_RAIN, *audits.FRAGILITIES))
    if open_ := [name for name, kind in settings.storm_types.items() if not (kind.frequency_curve or kind.data_reach)]:
        unknown = f"How far the data of {listing(open_)} reach is not given (data_reach)."
        yield Check(Topic.CURVES, Verdict.UNCHECKED, unknown)
    within = "No flood passes the end of a fragility curve, or the rarest AEP given for a storm type's data."
    yield from audits.judged(Topic.CURVES, faults, within)
    yield from audits.levels_reached(snapshot, result["events"], "peak_level_m")
    yield from audits.template_coverage(snapshot)
    if len(targets) and not result.unconverged:
        met, floor = int(targets["converged"].sum()), probability_text(settings.pfha.smallest_probability)
        rest = f" The rest are rarer than {floor} a year, and need not be." * (met < len(targets))
        said = f"{met:,} of {len(targets):,} probabilities are within their tolerance.{rest}"
        held = targets[targets["annual_probability"] >= settings.pfha.smallest_probability]
        wide = held["target"][~held["converged"]]
        rough = [f"The 90 % interval of {listing(wide)} is wider than its tolerance."] * bool(len(wide))
        yield from audits.judged(Topic.CONVERGENCE, rough, said, Verdict.PASS if met else Verdict.UNCHECKED)


ACCOUNT = Account(
    _METHOD,
    (MONTGOMERY,),
    (
        Exhibit(
            "joint_failure",
            "Failure of dams alone and in one storm, with 90 % intervals",
            "dams annual_probability lower upper if_independent ratio_to_independent",
            {"storm_type": ALL},
            "annual_probability",
        ),
        Exhibit(
            "quantiles",
            "Peak levels and flows by annual exceedance probability",
            "dam aep level_m inflow_m3s outflow_m3s spill_m3s",
            {"storm_type": ALL},
            most=72,
        ),
    ),
    _checks,
    repeated=("level-hazard",),
    minor=(
        "level-fragility",
        *("outflow-hazard", "spill-hazard", "inflow-uncertainty", "outflow-uncertainty", "spill-uncertainty"),
        *("precision", "spill-pairs", "exceedance-surface", "failure-surface", "failure-curves", "spill-correlation"),
    ),
    convergence=("convergence",),
)

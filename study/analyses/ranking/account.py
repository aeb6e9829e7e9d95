"""What a report says of the ranking."""

from collections.abc import Iterator

from damrisk.study.analyses import audits
from damrisk.study.base.results import Result
from damrisk.study.framework.report_section import Account, Check, Exhibit, Topic, Verdict
from damrisk.study.model.snapshot import Snapshot

_CHEN = "Chen, Y. and Lin, P. (2018). The total risk analysis of large dams under flood hazards. Water 10, 140."
_METHOD = """The Total Risk Factor is TRF = (CRF + HRF + ARF + PD + GD) × (DRF + FZF). Its terms are points for
capacity, height, age, the density of people and of output downstream, the type of dam, and the highest level that a
scenario's flood reaches. It puts each dam in a class from I to IV. Where a fact is unknown, the TRF and the class are
given as ranges. The TRF is an index for setting priorities, and not a probability of failure."""


def _checks(snapshot: Snapshot, result: Result) -> Iterator[Check]:
    from damrisk.study.hydrology.pmf.pmp import template_of

    yield Check(Topic.CONVERGENCE, Verdict.MOOT, "Nothing is sampled.")
    yield Check(Topic.CURVES, Verdict.MOOT, "No frequency or fragility curve is read.")
    if "pmf" in result and "routed_level_m" in result["pmf"]:
        yield from audits.levels_reached(snapshot, result["pmf"], "routed_level_m")
    else:
        yield Check(Topic.LEVELS, Verdict.MOOT, "No flood is routed.")
    scenarios = snapshot.settings.ranking.scenarios.items()
    storms = {f"Scenario {name}": template_of(snapshot, each) for name, each in scenarios if each.storm}
    yield from audits.storm_coverage(snapshot, storms)


ACCOUNT = Account(
    _METHOD,
    (_CHEN,),
    (
        Exhibit(
            "dams",
            "Dams by Total Risk Factor",
            "dam scenario rank trf_min trf_max risk_class most_useful_fact",
            by="trf_max",
        ),
        Exhibit("classes", "Dams in each class"),
        Exhibit(
            "pmf",
            "Highest levels in the scenarios",
            "scenario dam peak_inflow_m3s peak_outflow_m3s highest_level_m crest_level_m level_source",
        ),
    ),
    _checks,
    repeated=("risk-class",),
    minor=("pmf-hydrographs", "pmf-routing", "levels"),
)

"""What a report says of seasonal overtopping."""

from collections.abc import Iterator

from damrisk.core.errors import percent
from damrisk.study.analyses import audits
from damrisk.study.analyses.overtopping.checks import routed
from damrisk.study.base.display import probability_text
from damrisk.study.base.results import Result
from damrisk.study.framework.report_section import Account, Check, Exhibit, Topic, Verdict
from damrisk.study.model.snapshot import Snapshot

_MO = (
    "Mo, C., Mo, G., Yang, Q., Ruan, Y., Jiang, Q. and Jin, J. (2018). A quantitative model for danger degree "
    "evaluation of staged operation of earth dam reservoir in flood season and its application. Water Science and "
    "Engineering 11(1), 81–87."
)
_METHOD = """For each part of the flood season and each limit level, floods are drawn from the season's distribution and
routed from that level. The rate of overtopping is the probability that the peak level, with the wind's set-up and the
waves' run-up, reaches the crest. Rates may also be typed in.

The seasons' rates are combined both as the paper's weighted mean and as the annual probability, which is greater. The
danger degree puts the probability on a scale from 0 to 1. The recommended levels are those, of the ones tried, that
store the most within the danger allowed."""


def _checks(snapshot: Snapshot, result: Result) -> Iterator[Check]:
    settings, rates = snapshot.settings.overtopping, result["rates"]
    if not any(routed(site) for site in settings.dams.values()):
        for topic in Topic.CONVERGENCE, Topic.CURVES, Topic.LEVELS:
            yield Check(topic, Verdict.MOOT, "Every rate is typed in.")
        return
    unknown = "The floods' distributions are used at every probability, and the length of their record is not kept."
    yield Check(Topic.CURVES, Verdict.UNCHECKED, unknown)
    chances = rates[rates["beyond_tables"] > 0].groupby("dam", sort=False)["beyond_tables"].max()
    beyond = (
        f"{dam} passes the end of its storage curve or rating with a probability of up to {probability_text(chance)}."
        for dam, chance in chances.items()
    )
    yield from audits.judged(Topic.LEVELS, beyond, "No routed flood passes the end of a storage curve or rating.")
    if not result.unconverged:
        allowed = percent(settings.tolerance)
        met = f"Each 90 % interval that reaches a tenth of the acceptable probability is within ±{allowed}."
        yield Check(Topic.CONVERGENCE, Verdict.PASS, met)


ACCOUNT = Account(
    _METHOD,
    (_MO,),
    (
        Exhibit(
            "dams",
            "Danger at the present and the recommended limit levels",
            "dam levels annual_probability weighted_probability danger_degree danger_level acceptable",
            by="annual_probability",
        ),
        Exhibit(
            "limits",
            "Limit levels by season",
            "dam season present_level_m highest_acceptable_level_m recommended_level_m storage_gained_m3",
        ),
    ),
    _checks,
    minor=("season-rates",),
)

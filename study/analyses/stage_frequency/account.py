"""What a report says of stage frequency."""

from collections.abc import Iterator

from damrisk.core.errors import percent
from damrisk.study.analyses import audits
from damrisk.study.base.display import probability_text
from damrisk.study.base.results import Result
from damrisk.study.framework.report_section import Account, Check, Exhibit, Topic, Verdict
from damrisk.study.model.snapshot import Snapshot

_YEAR_HOURS = 365.25 * 24
_METHOD = """As in the US Army Corps of Engineers' RMC-RFA, an event draws a flood volume from the volume-frequency
curve, a month, a starting level and a hydrograph shape. The shape is scaled to the volume and routed through the
reservoir. Volumes are sampled in bins, and each event is weighted by its bin's probability.

The expected curve averages over the uncertainty of the volume-frequency curve, and the 5–95 % band shows its spread.
The 90 % intervals cover sampling alone."""


def _checks(snapshot: Snapshot, result: Result) -> Iterator[Check]:
    limits, settings = result["limits"], snapshot.settings.stage_frequency
    rarest = probability_text(settings.rarest_aep)
    for name, site in settings.sites.items():
        record = snapshot.settings.records.get(site.flow_record or "")
        gauged = len(record.series.values) * record.series.step_hours / _YEAR_HOURS if record and record.series else 0
        if not (years := site.record_length or gauged):
            yield Check(Topic.CURVES, Verdict.UNCHECKED, f"The length of the record at {name} is not given.")
        elif settings.rarest_aep * years < 1:
            taken = f"The volume-frequency curve of {name} is taken to an AEP of {rarest}"
            yield Check(Topic.CURVES, Verdict.FLAGGED, f"{taken} from {years:,.0f} years of record.")
    fragile = audits.limits_passed(limits, audits.FRAGILITIES)
    yield from audits.judged(Topic.CURVES, fragile, "No flood passes the end of a fragility curve.")
    beyond = audits.limits_passed(limits, map(audits.past, ("storage_curve", "spillway_rating")))
    yield from audits.judged(Topic.LEVELS, beyond, "No flood passes the end of a storage curve or rating.")
    if not result.unconverged:
        floor = probability_text(settings.smallest_probability)
        met = f"The 90 % intervals are within ±{percent(settings.tolerance)}, down to {floor} a year."
        yield Check(Topic.CONVERGENCE, Verdict.PASS, met)


ACCOUNT = Account(
    _METHOD,
    (),
    (
        Exhibit("failure", "Annual probability of failure, with 90 % intervals", by="annual_probability"),
        Exhibit("limits", "Annual probability of passing the crest and the tables' ends"),
    ),
    _checks,
    repeated=("level-frequency",),
    minor=(
        "volume-frequency",
        "outflow-frequency",
        "level-hazard",
        "outflow-hazard",
        "failure",
        "seasonality",
        "hydrographs",
    ),
)

"""What a report says of system risk."""

from collections.abc import Iterator

from damrisk.core.errors import listing, percent
from damrisk.study.analyses import audits
from damrisk.study.base.display import probability_text
from damrisk.study.base.results import Result
from damrisk.study.framework.report_section import KING, MONTGOMERY, WANG, Account, Check, Exhibit, Topic, Verdict
from damrisk.study.model.snapshot import Snapshot

_METHOD = """All causes of failure meet in one simulation. Storms are sampled in bins, as for the flood hazard. Each
loads every dam, while gates and power may fail and the wind rises. It branches at each dam by the state of its faults
and by whether the dam stands, and each branch carries its chance. The wave of a dam that fails meets the flood below.

Earthquakes, slides and the other causes in the dams' networks are events of their own, on other days. Each failure has
one cause, so a dam's causes add up to its total. The 90 % intervals cover sampling alone.

Where the study has damage centres, each counts its loss once in an event, however many dams fail. The incremental loss
is that of an event with a failure, less that of the same event with no fault and no failure. It is shared equally among
the failed dams that brought it about. A dam is held against the tolerable limits with the whole of every loss in which
it has a share. Losses without failure are added over the storm types."""


def _checks(snapshot: Snapshot, result: Result) -> Iterator[Check]:
    settings, dams, bins = snapshot.settings, result["dams"], result["bins"]
    asked = settings.system_risk.sampling
    if not result.unconverged:
        held = dams[dams["annual_probability"] >= asked.smallest_probability]
        wide = held["dam"][(held["upper"] - held["lower"]) / 2 > asked.tolerance * held["annual_probability"]]
        tolerance, floor = f"±{percent(asked.tolerance)}", probability_text(asked.smallest_probability)
        yield from audits.judged(
            Topic.CONVERGENCE,
            [f"The 90 % interval of {listing(wide)} is wider than {tolerance}."] * bool(len(wide)),
            f"{len(held):,} of {len(dams):,} dams fail more often than {floor} a year, and are within {tolerance}.",
            Verdict.PASS if len(held) else Verdict.UNCHECKED,
        )
    rarest = bins.groupby("storm_type", sort=False)["rarest_aep"].min()
    beyond = [
        f"{name} ({probability_text(reach)})"
        for name, aep in rarest.items()
        if aep < (reach := settings.storm_types[name].supported[0])
    ]
    yield from audits.judged(
        Topic.CURVES,
        [f"Storms are drawn beyond the rarest AEP that the data reach for {listing(beyond)}."] * bool(beyond),
        "Loads are not compared with the ends of the fragility curves.",
        Verdict.UNCHECKED,
    )
    yield from audits.levels_unknown(snapshot, dams["dam"])
    if len(bins):
        yield from audits.template_coverage(snapshot)


ACCOUNT = Account(
    _METHOD,
    (MONTGOMERY, WANG, KING),
    (
        Exhibit(
            "dams",
            "Annual probability of failure from all causes, with 90 % intervals",
            "dam annual_probability lower upper own inherited main_cause",
            by="annual_probability",
        ),
        Exhibit("system", "Failure in the system as a whole"),
        Exhibit("risk", "Expected annual losses", "loss unit risk annual_mean lower upper", {"centre": "all"}),
        Exhibit(
            "risk",
            "Incremental annual losses at each damage centre",
            "centre loss unit annual_mean lower upper",
            {"risk": "incremental"},
        ),
        Exhibit("tolerable", "Risk against the tolerable limits, and its ratio to each", by="life_loss_ratio"),
        Exhibit("sequences", "The likeliest sequences of failure", "description annual_probability lower upper share"),
        Exhibit(
            "separate",
            "The separate analyses beside the whole",
            "dam pfha cascade overtopping flow_control separate_sum annual_probability ratio",
        ),
    ),
    _checks,
    leads=True,
    minor=("annual-damage", "damage-by-dam", "centre-damage", "dam-damage", "cause-shares", "sequences"),
)

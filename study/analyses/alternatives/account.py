"""What a report says of alternatives."""

from collections.abc import Iterator

from damrisk.core.errors import listing
from damrisk.study.analyses import audits
from damrisk.study.analyses.alternatives.views import FAILURE, UNCLEAR
from damrisk.study.base.results import Result
from damrisk.study.framework.report_section import Account, Check, Exhibit, Topic, Verdict
from damrisk.study.model.snapshot import Snapshot

_METHOD = """The study and each alternative go through the simulation of system risk on the same random numbers. Their
results are subtracted event by event, so most of the noise cancels. The 90 % intervals of the changes cover sampling
alone. A risk is said to fall or to rise only if its interval leaves out zero.

A capital cost is spread over the alternative's life by the capital recovery factor, and the annual cost is added. The
cost per unit is that sum over the annual risk removed. Damage avoided is not taken off the cost of a life."""


def _checks(snapshot: Snapshot, result: Result) -> Iterator[Check]:
    table = result["summary"]
    unclear = table.loc[table["effect"] == UNCLEAR, "alternative"].unique().tolist()
    yield from audits.judged(
        Topic.CONVERGENCE,
        [f"A change in the system's risk is within its noise for {listing(unclear)}."] * bool(unclear),
        "The sign of every change in the system's risk is settled.",
        Verdict.PASS,
    )


ACCOUNT = Account(
    _METHOD,
    exhibits=(
        Exhibit(
            "summary",
            "Change in the system's annual risk, and the cost per unit removed, in the study's currency",
            "alternative measure base change lower upper cost_per_unit why_blank",
        ),
        Exhibit(
            "dams",
            "Change in each dam's annual probability of failure",
            "alternative dam base change lower upper effect",
            {"measure": FAILURE},
        ),
    ),
    checks=_checks,
    repeated=("alternatives",),
)

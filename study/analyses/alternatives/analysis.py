"""The analysis of alternatives."""

from collections.abc import Callable

from damrisk.study.analyses.alternatives.account import ACCOUNT
from damrisk.study.analyses.alternatives.checks import alternative_inputs, alternative_problems
from damrisk.study.analyses.alternatives.costs import priced
from damrisk.study.base.results import Result
from damrisk.study.base.running import Run
from damrisk.study.framework.analysis import Analysis
from damrisk.study.model.snapshot import Snapshot


def _wanted(snapshot: Snapshot) -> bool:
    return bool(snapshot.settings.alternatives.variants)


def _run(snapshot: Snapshot, run: Run) -> Result:
    from damrisk.study.analyses.alternatives.comparison import compare

    return priced(snapshot, compare(snapshot, run))


def _refresh(snapshot: Snapshot, result: Result, _: Callable[[str], Result | None]) -> Result:
    known = set(result["summary"]["alternative"]) <= set(snapshot.settings.alternatives.variants)
    return priced(snapshot, result) if known else result


ALTERNATIVES = Analysis(
    "alternatives", _wanted, alternative_inputs, alternative_problems, _run, account=ACCOUNT, refresh=_refresh
)

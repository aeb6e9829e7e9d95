"""What long_term needs and depends on."""

from collections.abc import Iterator

from damrisk.study.analyses.long_term.account import ACCOUNT
from damrisk.study.base.results import Result
from damrisk.study.base.running import Run
from damrisk.study.framework.analysis import Analysis
from damrisk.study.framework.problem import Problem
from damrisk.study.hydrology.checks import river_problems
from damrisk.study.hydrology.inputs import long_term_inputs
from damrisk.study.model.snapshot import Snapshot
from damrisk.study.rain.long_term.checks import long_term_problems


def _check(snapshot: Snapshot) -> Iterator[Problem]:
    yield from river_problems(snapshot)
    yield from long_term_problems(snapshot)


def _run(snapshot: Snapshot, run: Run) -> Result:
    from damrisk.study.analyses.long_term.result import long_term_result

    return long_term_result(snapshot, run)


LONG_TERM = Analysis(
    "long_term",
    wanted=lambda snapshot: bool(snapshot.settings.long_term.record),
    inputs=long_term_inputs,
    check=_check,
    run=_run,
    account=ACCOUNT,
)

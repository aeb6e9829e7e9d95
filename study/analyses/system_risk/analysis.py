"""What system_risk needs and depends on."""

from collections.abc import Iterator

from damrisk.study.analyses.system_risk.account import ACCOUNT
from damrisk.study.analyses.system_risk.separate import Earlier, compared
from damrisk.study.base.results import Result
from damrisk.study.base.running import Run
from damrisk.study.consequences.tolerable_risk import judged
from damrisk.study.framework.analysis import Analysis
from damrisk.study.framework.problem import Problem
from damrisk.study.model.analyses.system_risk import SystemRisk
from damrisk.study.model.fields import Key
from damrisk.study.model.snapshot import Snapshot
from damrisk.study.system.checks import system_inputs, system_problems


def _wanted(snapshot: Snapshot) -> bool:
    settings = snapshot.settings
    return settings.system_risk != SystemRisk() or bool(settings.storm_types and settings.breaches)


def _inputs(snapshot: Snapshot) -> list[Key]:
    return system_inputs(snapshot)


def _check(snapshot: Snapshot) -> Iterator[Problem]:
    yield from system_problems(snapshot)


def _run(snapshot: Snapshot, run: Run) -> Result:
    from damrisk.study.analyses.system_risk.result import system_result

    return system_result(snapshot, run)


def _refresh(snapshot: Snapshot, result: Result, earlier: Earlier) -> Result:
    return compared(snapshot, judged(result, snapshot.settings.system_risk.tolerable), earlier)


SYSTEM_RISK = Analysis(
    "system_risk", wanted=_wanted, inputs=_inputs, check=_check, run=_run, account=ACCOUNT, refresh=_refresh
)

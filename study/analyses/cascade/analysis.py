"""What cascade needs and depends on."""

from damrisk.study.analyses.cascade.account import ACCOUNT
from damrisk.study.base.results import Result
from damrisk.study.base.running import Run
from damrisk.study.failure.cascade_checks import cascade_inputs, cascade_problems
from damrisk.study.framework.analysis import Analysis
from damrisk.study.model.snapshot import Snapshot


def _wanted(snapshot: Snapshot) -> bool:
    return bool(snapshot.settings.cascade.dams or snapshot.settings.cascade.coefficients)


def _run(snapshot: Snapshot, run: Run) -> Result:
    from damrisk.study.analyses.cascade.result import cascade_result

    return cascade_result(snapshot, run)


CASCADE = Analysis("cascade", wanted=_wanted, inputs=cascade_inputs, check=cascade_problems, run=_run, account=ACCOUNT)

"""What flow_control needs and depends on."""

from damrisk.study.analyses.flow_control.account import ACCOUNT
from damrisk.study.analyses.flow_control.checks import flow_control_problems
from damrisk.study.base.results import Result
from damrisk.study.base.running import Run
from damrisk.study.dam.controls.inputs import rate_inputs, simulation_inputs
from damrisk.study.framework.analysis import Analysis
from damrisk.study.model.fields import Key
from damrisk.study.model.snapshot import Snapshot


def _inputs(snapshot: Snapshot) -> list[Key]:
    own = (of(snapshot, dam) for dam in snapshot.settings.controls for of in (simulation_inputs, rate_inputs))
    return list(dict.fromkeys([("flow_control",), *(key for keys in own for key in keys)]))


def _run(snapshot: Snapshot, run: Run) -> Result:
    from damrisk.study.analyses.flow_control.result import flow_control_result

    return flow_control_result(snapshot, run)


FLOW_CONTROL = Analysis(
    "flow_control",
    wanted=lambda snapshot: bool(snapshot.settings.controls),
    inputs=_inputs,
    check=flow_control_problems,
    run=_run,
    account=ACCOUNT,
)

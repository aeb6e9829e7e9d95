"""The operation that analyses the stability of one slope."""

from damrisk.study.base.running import Run
from damrisk.study.dam.slopes.options import Stability
from damrisk.study.framework.operation import Outcome, operation
from damrisk.study.model.snapshot import Snapshot


@operation("slope", "Slope stability", "Tools", Stability)
def slope_stability(snapshot: Snapshot, options: Stability, run: Run) -> Outcome:
    from damrisk.study.dam.slopes.report import analyse

    return analyse(snapshot, options, run)


OPERATIONS = (slope_stability,)

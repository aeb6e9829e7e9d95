"""The stability of one slope."""

from damrisk.study.model.snapshot import Snapshot
from damrisk.study.operations.operation import Outcome, operation
from damrisk.study.operations.slopes_options import Stability
from damrisk.study.running import Run


@operation("slope", "Slope stability", "Tools", Stability)
def slope_stability(snapshot: Snapshot, options: Stability, run: Run) -> Outcome:
    from damrisk.study.slopes.report import analyse

    return analyse(snapshot, options, run)


OPERATIONS = (slope_stability,)

"""The operations for calibration, and inflow by reverse routing."""

from damrisk.study.base.running import Run
from damrisk.study.framework.operation import Outcome, operation
from damrisk.study.hydrology.calibration.options import Calibrate, ReverseRoute
from damrisk.study.model.snapshot import Snapshot


@operation("calibrate", "Calibrate runoff", "Tools", Calibrate)
def calibrate(snapshot: Snapshot, options: Calibrate, run: Run) -> Outcome:
    from damrisk.study.hydrology.calibration.fitting import calibrate

    return calibrate(snapshot, options, run)


@operation("reverse-route", "Inflow by reverse routing", "Tools", ReverseRoute)
def reverse_route(snapshot: Snapshot, options: ReverseRoute, run: Run) -> Outcome:
    from damrisk.study.hydrology.calibration.reverse_routing import reverse_route

    return reverse_route(snapshot, options, run)


OPERATIONS = (calibrate, reverse_route)

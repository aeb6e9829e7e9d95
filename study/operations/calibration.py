"""Calibration, and inflow by reverse routing."""

from damrisk.study.model.snapshot import Snapshot
from damrisk.study.operations.calibration_options import Calibrate, ReverseRoute
from damrisk.study.operations.operation import Outcome, operation
from damrisk.study.running import Run


@operation("calibrate", "Calibrate runoff", "Tools", Calibrate)
def calibrate(snapshot: Snapshot, options: Calibrate, run: Run) -> Outcome:
    from damrisk.study.calibration.fitting import calibrate

    return calibrate(snapshot, options, run)


@operation("reverse-route", "Inflow by reverse routing", "Tools", ReverseRoute)
def reverse_route(snapshot: Snapshot, options: ReverseRoute, run: Run) -> Outcome:
    from damrisk.study.calibration.reverse import reverse_route

    return reverse_route(snapshot, options, run)


OPERATIONS = (calibrate, reverse_route)

"""Acting on overtopping's result."""

from damrisk.study.model.snapshot import Snapshot
from damrisk.study.operations.operation import Outcome, operation
from damrisk.study.operations.overtopping_options import AdoptGuideCurve
from damrisk.study.running import Run


@operation("adopt-guide-curve", "Adopt the guide curve", "Run", AdoptGuideCurve)
def adopt_guide_curve(snapshot: Snapshot, options: AdoptGuideCurve, run: Run) -> Outcome:
    from damrisk.study.analyses.overtopping.adopting import adopt_guide_curve

    return adopt_guide_curve(snapshot, options, run)


OPERATIONS = (adopt_guide_curve,)

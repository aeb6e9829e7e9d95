"""The operations for putting a dam at given coordinates."""

from damrisk.study.base.running import Run
from damrisk.study.framework.operation import Outcome, operation
from damrisk.study.model.snapshot import Snapshot
from damrisk.study.watershed.options import DamPlace


@operation("place-dam", "Give a dam's coordinates", "Tools", DamPlace)
def place_dam(snapshot: Snapshot, options: DamPlace, run: Run) -> Outcome:
    from damrisk.study.watershed.drawing import place

    return place(snapshot, options, run)


OPERATIONS = (place_dam,)

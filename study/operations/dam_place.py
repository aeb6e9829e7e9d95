"""Putting a dam at given coordinates."""

from damrisk.study.model.snapshot import Snapshot
from damrisk.study.operations.dam_place_options import DamPlace
from damrisk.study.operations.operation import Outcome, operation
from damrisk.study.running import Run


@operation("place-dam", "Give a dam's coordinates", "Tools", DamPlace)
def place_dam(snapshot: Snapshot, options: DamPlace, run: Run) -> Outcome:
    from damrisk.study.importing.dam_place import place

    return place(snapshot, options, run)


OPERATIONS = (place_dam,)

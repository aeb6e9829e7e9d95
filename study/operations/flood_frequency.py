"""Flood frequency by Bulletin 17C."""

from damrisk.study.model.snapshot import Snapshot
from damrisk.study.operations.flood_frequency_options import FloodFrequency
from damrisk.study.operations.operation import Outcome, operation
from damrisk.study.running import Run


@operation("flood-frequency", "Flood frequency (Bulletin 17C)", "Tools", FloodFrequency)
def flood_frequency(snapshot: Snapshot, options: FloodFrequency, run: Run) -> Outcome:
    from damrisk.study.frequency.floods import analyse

    return analyse(snapshot, options, run)


OPERATIONS = (flood_frequency,)

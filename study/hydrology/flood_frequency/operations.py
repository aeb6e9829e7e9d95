"""The operations for flood frequency by Bulletin 17C."""

from damrisk.study.base.running import Run
from damrisk.study.framework.operation import Outcome, operation
from damrisk.study.hydrology.flood_frequency.options import FloodFrequency
from damrisk.study.model.snapshot import Snapshot


@operation("flood-frequency", "Flood frequency (Bulletin 17C)", "Tools", FloodFrequency)
def flood_frequency(snapshot: Snapshot, options: FloodFrequency, run: Run) -> Outcome:
    from damrisk.study.hydrology.flood_frequency.report import analyse

    return analyse(snapshot, options, run)


OPERATIONS = (flood_frequency,)

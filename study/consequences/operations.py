"""The operations that define the zone below a dam and measure its population and GDP."""

from damrisk.study.base.running import Run
from damrisk.study.consequences.options import Densities, NewZone
from damrisk.study.framework.operation import Outcome, operation
from damrisk.study.model.snapshot import Snapshot


@operation("downstream-zone", "Downstream zone", "Tools", NewZone)
def downstream_zone(snapshot: Snapshot, options: NewZone, run: Run) -> Outcome:
    from damrisk.study.consequences.downstream_zones import new_zone

    return new_zone(snapshot, options, run)


@operation("densities", "Downstream densities", "Tools", Densities)
def densities(snapshot: Snapshot, options: Densities, run: Run) -> Outcome:
    from damrisk.study.consequences.densities import measure

    return measure(snapshot, options, run)


OPERATIONS = (downstream_zone, densities)

"""What lies below the dams."""

from damrisk.study.model.snapshot import Snapshot
from damrisk.study.operations.downstream_options import Densities, NewZone
from damrisk.study.operations.operation import Outcome, operation
from damrisk.study.running import Run


@operation("downstream-zone", "Downstream zone", "Tools", NewZone)
def downstream_zone(snapshot: Snapshot, options: NewZone, run: Run) -> Outcome:
    from damrisk.study.analyses.ranking.zones import new_zone

    return new_zone(snapshot, options, run)


@operation("densities", "Downstream densities", "Tools", Densities)
def densities(snapshot: Snapshot, options: Densities, run: Run) -> Outcome:
    from damrisk.study.analyses.ranking.densities import measure

    return measure(snapshot, options, run)


OPERATIONS = (downstream_zone, densities)

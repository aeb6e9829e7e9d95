"""Basin means and gridded storms from rain gauges."""

from damrisk.study.model.snapshot import Snapshot
from damrisk.study.operations.gauges_options import BasinRain, Isopercental
from damrisk.study.operations.operation import Outcome, operation
from damrisk.study.running import Run


@operation("thiessen", "Basin rain from gauges", "Rain", BasinRain)
def thiessen(snapshot: Snapshot, options: BasinRain, run: Run) -> Outcome:
    from damrisk.study.rain.thiessen import store_basin_rain

    return store_basin_rain(snapshot, options, run)


@operation("isopercental", "Storm from gauges", "Rain", Isopercental)
def isopercental(snapshot: Snapshot, options: Isopercental, run: Run) -> Outcome:
    from damrisk.study.rain.isopercental import grid_storm

    return grid_storm(snapshot, options, run)


OPERATIONS = (thiessen, isopercental)

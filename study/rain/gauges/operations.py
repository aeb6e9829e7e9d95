"""The operations for basin means and gridded storms from rain gauges."""

from damrisk.study.base.running import Run
from damrisk.study.framework.operation import Outcome, operation
from damrisk.study.model.snapshot import Snapshot
from damrisk.study.rain.gauges.options import BasinRain, Isopercental


@operation("thiessen", "Basin rain from gauges", "Rain", BasinRain)
def thiessen(snapshot: Snapshot, options: BasinRain, run: Run) -> Outcome:
    from damrisk.study.rain.gauges.thiessen import store_basin_rain

    return store_basin_rain(snapshot, options, run)


@operation("isopercental", "Storm from gauges", "Rain", Isopercental)
def isopercental(snapshot: Snapshot, options: Isopercental, run: Run) -> Outcome:
    from damrisk.study.rain.gauges.isopercental import grid_storm

    return grid_storm(snapshot, options, run)


OPERATIONS = (thiessen, isopercental)

"""The valley below a dam."""

from damrisk.study.model.snapshot import Snapshot
from damrisk.study.operations.operation import Outcome, operation
from damrisk.study.operations.valleys_options import CutSections, ValleyFlood
from damrisk.study.running import Run


@operation("cut-sections", "Valley sections from terrain", "Tools", CutSections)
def cut_sections(snapshot: Snapshot, options: CutSections, run: Run) -> Outcome:
    from damrisk.study.dam_break.valley_sections import cut

    return cut(snapshot, options, run)


@operation("valley-flood", "Flood down a valley", "Run", ValleyFlood)
def valley_flood(snapshot: Snapshot, options: ValleyFlood, run: Run) -> Outcome:
    from damrisk.study.dam_break.valley_flood import route_flood

    return route_flood(snapshot, options, run)


OPERATIONS = (cut_sections, valley_flood)

"""The operations that follow one dam's break down the river, and that describe and try out the valley below a dam."""

from damrisk.study.base.running import Run
from damrisk.study.dam_break.options import CutSections, ValleyFlood, WhatIf
from damrisk.study.framework.operation import Outcome, operation
from damrisk.study.model.snapshot import Snapshot


@operation("break", "What if this dam breaks now?", "Run", WhatIf)
def break_dam(snapshot: Snapshot, options: WhatIf, run: Run) -> Outcome:
    """Break one dam, and follow its wave through the valleys and dams below it."""
    from damrisk.study.dam_break.what_if import what_if

    return what_if(snapshot, options, run)


@operation("cut-sections", "Valley sections from terrain", "Tools", CutSections)
def cut_sections(snapshot: Snapshot, options: CutSections, run: Run) -> Outcome:
    from damrisk.study.dam_break.valley_sections import cut

    return cut(snapshot, options, run)


@operation("valley-flood", "Flood down a valley", "Run", ValleyFlood)
def valley_flood(snapshot: Snapshot, options: ValleyFlood, run: Run) -> Outcome:
    from damrisk.study.dam_break.valley_flood import route_flood

    return route_flood(snapshot, options, run)


OPERATIONS = (break_dam, cut_sections, valley_flood)

"""One dam's break, followed down the river."""

from damrisk.study.model.snapshot import Snapshot
from damrisk.study.operations.dam_break_options import WhatIf
from damrisk.study.operations.operation import Outcome, operation
from damrisk.study.running import Run


@operation("break", "What if this dam breaks now?", "Run", WhatIf)
def break_dam(snapshot: Snapshot, options: WhatIf, run: Run) -> Outcome:
    from damrisk.study.dam_break.what_if import what_if

    return what_if(snapshot, options, run)


OPERATIONS = (break_dam,)

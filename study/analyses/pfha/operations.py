"""The operations for explaining the result of pfha."""

from damrisk.study.analyses.pfha.options import Breakdown, Replay
from damrisk.study.base.running import Run
from damrisk.study.framework.operation import Outcome, operation
from damrisk.study.model.snapshot import Snapshot


@operation("replay", "Replay a flood", "Run", Replay)
def replay(snapshot: Snapshot, options: Replay, run: Run) -> Outcome:
    """Simulate one flood of pfha again, with its whole series."""
    from damrisk.study.analyses.pfha.replay import replay

    return replay(snapshot, options, run)


@operation("breakdown", "Break down a probability", "Run", Breakdown)
def breakdown(snapshot: Snapshot, options: Breakdown, run: Run) -> Outcome:
    """Show which storms make up one of pfha's probabilities."""
    from damrisk.study.analyses.pfha.breakdown import breakdown

    return breakdown(snapshot, options, run)


OPERATIONS = (replay, breakdown)

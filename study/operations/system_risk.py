"""Explaining the result of system_risk."""

from damrisk.study.model.snapshot import Snapshot
from damrisk.study.operations.operation import Outcome, operation
from damrisk.study.operations.system_risk_options import ReplaySequence
from damrisk.study.running import Run


@operation("replay-sequence", "Replay a failure sequence", "Run", ReplaySequence)
def replay_sequence(snapshot: Snapshot, options: ReplaySequence, run: Run) -> Outcome:
    from damrisk.study.analyses.system_risk.replay import replay

    return replay(snapshot, options, run)


OPERATIONS = (replay_sequence,)

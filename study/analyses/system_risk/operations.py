"""The operation that replays a failure sequence of `system_risk`."""

from damrisk.study.analyses.system_risk.options import ReplaySequence
from damrisk.study.base.running import Run
from damrisk.study.framework.operation import Outcome, operation
from damrisk.study.model.snapshot import Snapshot


@operation("replay-sequence", "Replay a failure sequence", "Run", ReplaySequence)
def replay_sequence(snapshot: Snapshot, options: ReplaySequence, run: Run) -> Outcome:
    from damrisk.study.analyses.system_risk.replay import replay

    return replay(snapshot, options, run)


OPERATIONS = (replay_sequence,)

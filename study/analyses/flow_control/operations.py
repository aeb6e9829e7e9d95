"""The operations for sizing a run of flow_control, and replaying its scenarios."""

from damrisk.study.analyses.flow_control.options import CountScenarios, ReplayScenario
from damrisk.study.base.running import Run
from damrisk.study.framework.operation import Outcome, operation
from damrisk.study.model.snapshot import Snapshot


@operation("count-scenarios", "Count and time scenarios", "Run", CountScenarios)
def count_scenarios(snapshot: Snapshot, options: CountScenarios, run: Run) -> Outcome:
    """Count flow_control's scenarios, and estimate how long they would take."""
    from damrisk.study.analyses.flow_control.timing import count_scenarios

    return count_scenarios(snapshot, options, run)


@operation("replay-scenario", "Replay a scenario", "Run", ReplayScenario)
def replay_scenario(snapshot: Snapshot, options: ReplayScenario, run: Run) -> Outcome:
    """Simulate one scenario, and chart its daily series."""
    from damrisk.study.analyses.flow_control.replay import replay

    return replay(snapshot, options, run)


OPERATIONS = (count_scenarios, replay_scenario)

"""The operation that loads a reservoir's storage and discharge from one table."""

from damrisk.study.base.running import Run
from damrisk.study.framework.operation import Outcome, operation
from damrisk.study.importing.options import ReservoirTable
from damrisk.study.model.snapshot import Snapshot


@operation("reservoir-table", "Load reservoir table", "Tools", ReservoirTable)
def reservoir_table(snapshot: Snapshot, options: ReservoirTable, run: Run) -> Outcome:
    from damrisk.study.importing.reservoir_table import load

    return load(snapshot, options, run)


OPERATIONS = (reservoir_table,)

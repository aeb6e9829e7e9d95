"""A reservoir's storage and discharge from one table."""

from damrisk.study.model.snapshot import Snapshot
from damrisk.study.operations.operation import Outcome, operation
from damrisk.study.operations.reservoir_table_options import ReservoirTable
from damrisk.study.running import Run


@operation("reservoir-table", "Load reservoir table", "Tools", ReservoirTable)
def reservoir_table(snapshot: Snapshot, options: ReservoirTable, run: Run) -> Outcome:
    from damrisk.study.importing.reservoir_table import load

    return load(snapshot, options, run)


OPERATIONS = (reservoir_table,)

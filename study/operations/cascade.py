"""Building and explaining cascade."""

from damrisk.study.model.snapshot import Snapshot
from damrisk.study.operations.cascade_options import Evidence, ImportCoefficients
from damrisk.study.operations.operation import Outcome, operation
from damrisk.study.running import Run


@operation("evidence", "Find the causes of a break", "Run", Evidence)
def evidence(snapshot: Snapshot, options: Evidence, run: Run) -> Outcome:
    from damrisk.study.analyses.cascade.operations import weigh_evidence

    return weigh_evidence(snapshot, options, run)


@operation("import-coefficients", "Import influence coefficients", "Tools", ImportCoefficients)
def import_coefficients(snapshot: Snapshot, options: ImportCoefficients, run: Run) -> Outcome:
    from damrisk.study.analyses.cascade.operations import import_coefficients

    return import_coefficients(snapshot, options, run)


OPERATIONS = (evidence, import_coefficients)

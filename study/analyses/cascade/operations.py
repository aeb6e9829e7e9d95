"""The cascade's operations: finding the causes of a break, and importing influence coefficients."""

from damrisk.study.analyses.cascade.options import Evidence, ImportCoefficients
from damrisk.study.base.running import Run
from damrisk.study.framework.operation import Outcome, operation
from damrisk.study.model.snapshot import Snapshot


@operation("evidence", "Find the causes of a break", "Run", Evidence)
def evidence(snapshot: Snapshot, options: Evidence, run: Run) -> Outcome:
    """Show how likely each event in a dam's network is, given some evidence."""
    from damrisk.study.analyses.cascade.evidence import weigh_evidence

    return weigh_evidence(snapshot, options, run)


@operation("import-coefficients", "Import influence coefficients", "Tools", ImportCoefficients)
def import_coefficients(snapshot: Snapshot, options: ImportCoefficients, run: Run) -> Outcome:
    """Read influence coefficients from a file into the study."""
    from damrisk.study.analyses.cascade.evidence import import_coefficients

    return import_coefficients(snapshot, options, run)


OPERATIONS = (evidence, import_coefficients)

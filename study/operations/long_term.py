"""Checking simulated floods against observed ones."""

from damrisk.study.model.snapshot import Snapshot
from damrisk.study.operations.long_term_options import ComparePeaks
from damrisk.study.operations.operation import Outcome, operation
from damrisk.study.running import Run


@operation("compare-peaks", "Compare peak inflows", "Run", ComparePeaks)
def compare_peaks(snapshot: Snapshot, options: ComparePeaks, run: Run) -> Outcome:
    from damrisk.study.analyses.long_term.peaks import compare_peaks

    return compare_peaks(snapshot, options, run)


OPERATIONS = (compare_peaks,)

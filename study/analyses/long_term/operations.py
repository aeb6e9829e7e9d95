"""The operation that checks simulated peak inflows against observed ones."""

from damrisk.study.analyses.long_term.options import ComparePeaks
from damrisk.study.base.running import Run
from damrisk.study.framework.operation import Outcome, operation
from damrisk.study.model.snapshot import Snapshot


@operation("compare-peaks", "Compare peak inflows", "Run", ComparePeaks)
def compare_peaks(snapshot: Snapshot, options: ComparePeaks, run: Run) -> Outcome:
    """Chart a dam's observed, long-term and stochastic peak inflows together."""
    from damrisk.study.analyses.long_term.peaks import compare_peaks

    return compare_peaks(snapshot, options, run)


OPERATIONS = (compare_peaks,)

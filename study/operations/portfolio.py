"""The portfolio view."""

from damrisk.study.model.snapshot import Snapshot
from damrisk.study.operations.operation import Outcome, operation
from damrisk.study.operations.portfolio_options import Portfolio
from damrisk.study.running import Run


@operation("portfolio", "Portfolio of dams", "Run", Portfolio)
def portfolio(snapshot: Snapshot, options: Portfolio, run: Run) -> Outcome:
    from damrisk.study.analyses.portfolio import report

    return report(snapshot, options, run)


OPERATIONS = (portfolio,)

"""The operation that puts every dam on one page."""

from damrisk.study.analyses.portfolio.options import Portfolio
from damrisk.study.base.running import Run
from damrisk.study.framework.operation import Outcome, operation
from damrisk.study.model.snapshot import Snapshot


@operation("portfolio", "Portfolio of dams", "Run", Portfolio)
def portfolio(snapshot: Snapshot, options: Portfolio, run: Run) -> Outcome:
    """Return the portfolio page, made from the latest results."""
    from damrisk.study.analyses.portfolio.page import report

    return report(snapshot, options, run)


OPERATIONS = (portfolio,)

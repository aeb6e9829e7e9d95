"""Choosing flood seasons, and fitting their floods."""

from damrisk.study.model.snapshot import Snapshot
from damrisk.study.operations.operation import Outcome, operation
from damrisk.study.operations.seasons_options import FitSeasons, ShowSeasons
from damrisk.study.running import Run


@operation("show-seasons", "Show floods through the year", "Tools", ShowSeasons)
def show_seasons(snapshot: Snapshot, options: ShowSeasons, run: Run) -> Outcome:
    from damrisk.study.analyses.overtopping.season_chart import show

    return show(snapshot, options, run)


@operation("fit-seasons", "Fit flood seasons", "Tools", FitSeasons)
def fit_seasons(snapshot: Snapshot, options: FitSeasons, run: Run) -> Outcome:
    from damrisk.study.analyses.overtopping.season_fit import fit_seasons

    return fit_seasons(snapshot, options, run)


OPERATIONS = (show_seasons, fit_seasons)

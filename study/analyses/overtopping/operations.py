"""The operations for choosing flood seasons, fitting their floods, and adopting the recommended guide curve."""

from damrisk.study.analyses.overtopping.options import AdoptGuideCurve, FitSeasons, ShowSeasons
from damrisk.study.base.running import Run
from damrisk.study.framework.operation import Outcome, operation
from damrisk.study.model.snapshot import Snapshot


@operation("adopt-guide-curve", "Adopt the guide curve", "Run", AdoptGuideCurve)
def adopt_guide_curve(snapshot: Snapshot, options: AdoptGuideCurve, run: Run) -> Outcome:
    """Make a scheme's limit levels the dam's guide curve."""
    from damrisk.study.analyses.overtopping.adopting import adopt_guide_curve

    return adopt_guide_curve(snapshot, options, run)


@operation("show-seasons", "Show floods through the year", "Tools", ShowSeasons)
def show_seasons(snapshot: Snapshot, options: ShowSeasons, run: Run) -> Outcome:
    """Chart a record's floods by day of the year."""
    from damrisk.study.analyses.overtopping.season_chart import show

    return show(snapshot, options, run)


@operation("fit-seasons", "Fit flood seasons", "Tools", FitSeasons)
def fit_seasons(snapshot: Snapshot, options: FitSeasons, run: Run) -> Outcome:
    """Fit a distribution to each season's largest floods."""
    from damrisk.study.analyses.overtopping.season_fit import fit_seasons

    return fit_seasons(snapshot, options, run)


OPERATIONS = (show_seasons, fit_seasons, adopt_guide_curve)

"""How the ranking's tables are drawn."""

from damrisk.study.analyses.ranking.rules import CLASSES, MEANINGS
from damrisk.study.base.results import Axis, Band, Chart, Marks, Theme
from damrisk.study.model.analyses.ranking import Scoring

RISK_CLASS = Theme(
    "risk-class",
    "Risk class by Total Risk Factor",
    "dams",
    "dam",
    "risk_class",
    "Risk class",
    ("scenario",),
    classes=CLASSES,
    meanings=MEANINGS,
)
_TOTALS = Marks(
    "columns", "dams", "dam", "trf_max", "scenario", interval=("trf_min", "trf_max"), band="Range from unknown factors"
)
_LEVELS = Chart(
    "levels",
    "Key levels and highest levels at {dam}",
    Axis(""),
    Axis("Level"),
    (Marks("levels", "levels", "level", "level_m", z="role"),),
    ("dam",),
)


def charts(scoring: Scoring, has_levels: bool) -> list[Chart]:
    """Return the chart of totals and, if `has_levels`, that of levels: Figures 4 and 1 of Chen and Lin (2018)."""
    edges = None, *scoring.class_edges, None
    bands = tuple(Band(name, edges[k], edges[k + 1]) for k, name in enumerate(CLASSES))
    totals = Chart("total-risk-factor", "Total Risk Factor", Axis("Dam"), Axis("TRF"), (_TOTALS,), bands=bands)
    return [totals, _LEVELS] if has_levels else [totals]

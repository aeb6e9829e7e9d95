"""The list of runoff models. The first is the default."""

from damrisk.core.runoff.curve_number import CurveNumber
from damrisk.core.runoff.interface import RunoffModel
from damrisk.core.runoff.sacramento import Sacramento

_MODELS: tuple[type[RunoffModel], ...] = (
    Sacramento,
    CurveNumber,
)
RUNOFF_MODELS = {model.NAME: model for model in _MODELS}

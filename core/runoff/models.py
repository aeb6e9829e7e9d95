"""The list of runoff models. The first is the default."""

from damrisk.core.runoff.curve_number import CurveNumber
from damrisk.core.runoff.interface import RunoffModel
from damrisk.core.runoff.sacramento import Sacramento

RUNOFF_MODELS: dict[str, type[RunoffModel]] = {model.NAME: model for model in (Sacramento, CurveNumber)}

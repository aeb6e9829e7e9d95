"""Danger degree and its four levels (Mo and others 2018, eq. 4 and section 4)."""

from typing import get_args

import numpy as np
from numpy.typing import ArrayLike

from damrisk.core.arrays import Floats
from damrisk.study.model.analyses.overtopping import Danger, DangerLevel, SeasonalDam

LEVELS: tuple[str, ...] = get_args(DangerLevel)
GUIDANCE = {
    "low": "Flood control comes first, and remedial work second.",
    "moderate": "Give flood control and remedial work equal attention.",
    "high": "Remedial work comes first, and flood control second.",
    "extremely high": "Neither flood control nor remedial work is held to be enough.",
}
_ROUNDING = 1 + 1e-12
"""A factor on the bounds, so that a probability on one belongs to the milder level however it was rounded."""


def bounds(danger: Danger) -> tuple[float, float, float]:
    """Return the probabilities at which low, moderate and high danger end."""
    return danger.tolerable, danger.check_standard, danger.design_standard


def degree(danger: Danger, probability: ArrayLike) -> Floats:
    """Return the danger degree of each probability of overtopping (Mo and others 2018, eq. 4).

    It is 0 up to the acceptable probability, and 1 from ten times the design standard.
    """
    span = np.log10(10 * danger.design_standard / danger.acceptable)
    return np.asarray(
        np.minimum(np.log10(np.maximum(np.divide(probability, danger.acceptable), 1)) / span, 1) ** danger.exponent
    )


def level(danger: Danger, probability: ArrayLike) -> list[str]:
    """Return the name of the danger level of each probability of overtopping. A level includes its upper bound."""
    places = np.searchsorted(np.multiply(bounds(danger), _ROUNDING), np.atleast_1d(np.asarray(probability, float)))
    return [LEVELS[place] for place in places]


def most_allowed(site: SeasonalDam) -> float:
    """Return the highest probability of overtopping that is within the dam's allowed level of danger."""
    return bounds(site.danger)[LEVELS.index(site.allowed_danger)] * _ROUNDING

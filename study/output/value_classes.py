"""Cutting a theme's values into the six classes of its legend."""

import math
from collections.abc import Callable
from functools import partial
from itertools import pairwise

import pandas as pd

from damrisk.core.units import System, split_column
from damrisk.study.base.display import amount_text, power_text, probability_text, quantity_text

_BOUNDS = 5
_LIKELIEST = -3
"""The decade at which the gravest class of probability begins. It is fixed, so a colour means the same on every map."""


def value_classes(values: pd.Series, system: System) -> tuple[list[float], list[str], Callable[[float], str]]:
    """The bounds between classes, their names, and how to write a value.

    Probabilities and other amounts with no unit are cut into decades, and values with a unit into round, even steps.
    """
    quantity = split_column(values.name)[1]
    text: Callable[[float], str]
    if quantity:
        text, unit = partial(quantity_text, quantity=quantity, system=system), quantity.unit(system)
        steps = _round_steps(values.min() / unit.size, values.max() / unit.size)
        bounds, ends = [step * unit.size for step in steps], [f"{step:,.10g} {unit.symbol}" for step in steps]
    else:
        text, top = probability_text, _LIKELIEST
        if "probability" not in str(values.name):
            text, top = amount_text, math.floor(math.log10(values.max() / 0.995)) if values.max() > 0 else 0
        decades = range(top - _BOUNDS + 1, top + 1)
        bounds = [float(f"9.95e{decade - 1}") for decade in decades]  # what is written as 1.0×10⁻⁶ is classed so too
        ends = [power_text(decade) if decade < -2 else f"{10.0**decade:,.10g}" for decade in decades]
    return bounds, [f"below {ends[0]}", *(f"{a} to {b}" for a, b in pairwise(ends)), f"{ends[-1]} or more"], text


def _round_steps(low: float, high: float) -> list[float]:
    """Multiples of the round number that is nearest to a sixth of the range."""
    if not math.isfinite(high - low):
        low, high = 0.0, 0.0
    even = (high - low or abs(high) or 1.0) / (_BOUNDS + 1)
    rounds = (each * 10.0 ** math.floor(math.log10(even)) for each in (1, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10))
    step = min(rounds, key=lambda each: abs(each - even))
    first = math.floor(low / step + 1.5)
    return [float(f"{k * step:.10g}") for k in range(first, first + _BOUNDS)]

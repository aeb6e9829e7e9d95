"""Scenarios' indices, and checks of faults against a plant."""

import math
from collections.abc import Sequence

from damrisk.core.control_loop.faults import Components, Effect, State
from damrisk.core.control_loop.plant import Plant
from damrisk.core.errors import InputError

MOST_FAULTS = 62
_LONGEST = 1_000_000  # days
_SIZES = {Effect.capacity_lost: (0.0, 1.0), Effect.operator_error: (-1.0, math.inf)}


def strides_of(components: Components, plant: Plant) -> list[int]:
    """Return what a digit of 1 adds to a scenario's index for each component, followed by the number of scenarios.

    Every state is checked against the plant on the way.
    """
    strides = [1]
    for c, states in enumerate(components):
        strides.append(strides[-1] * (len(states) + 1))
        for s, state in enumerate(states):
            check(f"State {s + 1} of component {c + 1}", state.effect, state.target, state.duration, state.size, plant)
    if len(components) > MOST_FAULTS or strides[-1] > 2**MOST_FAULTS:
        raise InputError(f"There can be at most {MOST_FAULTS} components and 2^{MOST_FAULTS} scenarios. Join some.")
    return strides


def states_of(components: Components, strides: Sequence[int], scenario: int) -> tuple[dict[int, State], list[int]]:
    """Return a scenario's faulty states, keyed by their components' places, and what each adds to its index."""
    if not 0 <= scenario < strides[-1]:
        raise InputError(f"There is no scenario {scenario:,}. Choose one from 0 to {strides[-1] - 1:,}.")
    digits = {c: digit for c in range(len(components)) if (digit := scenario % strides[c + 1] // strides[c])}
    return {c: components[c][d - 1] for c, d in digits.items()}, [d * strides[c] for c, d in digits.items()]


def check(
    name: str, effect: Effect, target: int | None, durations: Sequence[float], sizes: Sequence[float], plant: Plant
) -> None:
    """Refuse a fault, called `name` in the message, that the kernels could not honour.

    `durations` (days) and `sizes` are each one value, or the three of a triangular distribution.
    """
    gates, (least, most) = len(plant.gates), _SIZES.get(effect, (-math.inf, math.inf))
    parts = {
        Effect.gate_stuck: gates,
        Effect.gate_closed: gates,
        Effect.gate_open: gates,
        Effect.capacity_lost: gates,
        Effect.turbine_out: len(plant.turbines),
        Effect.sensor_wrong: plant.sensors,
        Effect.sensor_dead: plant.sensors,
    }
    count = parts.get(effect)
    if count is not None and not 0 <= (target or 0) < count:
        raise InputError(f"{name} ({effect}) acts on a part that the plant lacks. Add the part or change the target.")
    for what, values, low, high in ("duration", durations, 0, _LONGEST), ("size", sizes, least, most):
        if not all(math.isfinite(x) and low <= x <= high for x in values) or list(values) != sorted(values):
            raise InputError(
                f"{name} ({effect}) has a {what} of {', '.join(f'{x:g}' for x in values)}. "
                f"Give values from {low:g} to {high:g}, the least first."
            )

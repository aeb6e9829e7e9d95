"""What the faults that act on a day do to a lane's gates, turbines and operator."""

from collections.abc import Sequence

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from damrisk.core.arrays import Floats, Ints
from damrisk.core.control_loop import lanes as at
from damrisk.core.control_loop.day import opening_of, share_asked
from damrisk.core.control_loop.faults import Effect, Fault, State
from damrisk.core.control_loop.lanes import Hydraulics, Lanes, exact, gate_rows, turbine_row

_PLACE = {effect: place for place, effect in enumerate(Effect)}
_STUCK, _CLOSED, _OPEN, _DEBRIS, _TURBINE, _GRID, _BACKUP, _WRONG, _DEAD, _SILENT, _REMOTE = range(11)
_OPERATOR, _TARGETS = _PLACE[Effect.operator_error], len(Effect)


def wiring_of(faults: Sequence[State | Fault], plant: Hydraulics) -> Ints:
    """Return the set of faults with each effect, then the set for gate, turbine or sensor 0, 1, 2 and so on.

    A set is a whole number with bit k set for `faults[k]`.
    """
    targets = max(len(plant.columns) - 1, len(plant.turbines), plant.sensors)
    sets = [0] * (_TARGETS + targets)
    for slot, fault in enumerate(faults):
        sets[_PLACE[fault.effect]] |= 1 << slot
        for target in range(targets):
            sets[_TARGETS + target] |= (fault.target in (None, target)) << slot
    return np.array(sets, np.int64)


@exact
def _product(faults: int, sizes: Floats, iteration: int, sign: float) -> float:
    """Return the product of 1 + `sign` × size over a set of faults."""
    product = 1.0
    while faults:
        product *= 1 + sign * sizes[np.uint64(trailing_zeros(faults)), np.uint64(iteration)]
        faults &= faults - 1
    return product


@exact
def apply_faults(plant: Hydraulics, wiring: Ints, sizes: Floats, lanes: Lanes, i: int) -> None:
    """Set the gates, turbines and operator of lane `i` for the faults that now act.

    `wiring` is from `wiring_of`, and `sizes` is (faults, iterations).
    """
    w, marks = lanes.day, lanes.marks
    acting, iteration = marks[at.ACTING + i], marks[at.ITERATION + i]
    on_site, grid = plant.resident | (acting & marks[at.ATTENDED + i] != 0), acting & wiring[_GRID] == 0
    in_hand = on_site | (acting & (wiring[_SILENT] | wiring[_REMOTE]) == 0)
    backup = plant.backup & (acting & wiring[_BACKUP] == 0) & (on_site | (not plant.backup_needs_staff))
    movable, informed = in_hand & (grid | backup), acting & wiring[_SILENT] == 0
    following, least_share, capacity, all_run = at.NEVER, 1.0, 0.0, True
    for g in range(len(plant.columns) - 1):
        gate, own = gate_rows(g) + i, acting & wiring[_TARGETS + g]
        share, last = _product(own & wiring[_DEBRIS], sizes, iteration, -1.0), plant.columns[g + 1] - 2
        works = movable & (own & (wiring[_STUCK] | wiring[_OPEN] | wiring[_CLOSED]) == 0)
        opening = w[gate + at.OPENING]
        if own & wiring[_CLOSED]:
            opening = 0.0
        elif works | (own & wiring[_OPEN] != 0):
            opening = (last - plant.columns[g]) / 2
        elif w[gate + at.WORKS]:
            opening = opening_of(plant, g, w[at.BEFORE + i], share_asked(w, i))
        lower = min(int(opening), ((last - plant.columns[g]) >> 1) - 1)
        w[gate + at.COLUMN], w[gate + at.OPENING], w[gate + at.WORKS] = plant.columns[g] + 2 * lower, opening, works
        w[gate + at.LOWER_WEIGHT], w[gate + at.UPPER_WEIGHT] = (
            share * (1 - (opening - lower)),
            share * (opening - lower),
        )
        least_share = min(least_share, share * works)
        following = max(following, at.WHEN_SHORT if works else at.ALWAYS * (opening > 0))
    for t in range(len(plant.turbines)):
        runs = grid & in_hand & (acting & wiring[_TURBINE] & wiring[_TARGETS + int(plant.turbines[t, 2])] == 0)
        w[turbine_row(plant, t) + i] = plant.turbines[t, 0] * runs
        capacity, all_run = capacity + plant.turbines[t, 0] * runs, all_run & runs
    error, living = 0.0, 0
    for s in range(plant.sensors):
        own = acting & wiring[_TARGETS + s]
        lives = own & wiring[_DEAD] == 0
        wrong, living = own & wiring[_WRONG] * lives, living + lives
        while wrong:
            error += sizes[np.uint64(trailing_zeros(wrong)), np.uint64(iteration)]
            wrong &= wrong - 1
    factor = _product(acting & wiring[_OPERATOR], sizes, iteration, 1.0)
    w[at.FACTOR + i], w[at.SEEING + i], w[at.ERROR + i] = factor, living > 0, error / max(living, 1)
    w[at.FOLLOWING + i], w[at.FAULTLESS + i], w[at.INFORMED + i] = following, acting == 0, informed
    as_usual = informed & (living > 0) & (error == 0) & (factor == 1) & (following != at.ALWAYS)
    capacity = np.inf if all_run & (least_share == 1) else capacity
    w[at.SURE_FLOW + i], w[at.SURE_SHARE + i] = capacity if as_usual else -1.0, least_share

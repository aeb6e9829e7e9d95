"""When each iteration's faults start and end, and how large they are."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from damrisk.core.arrays import Floats, Ints
from damrisk.core.control_loop.faults import Effect, Fault, State
from damrisk.core.control_loop.lanes import exact
from damrisk.core.control_loop.plant import Timing
from damrisk.core.errors import InputError
from damrisk.core.jit import kernel
from damrisk.core.sampling import split_mix, stream_of

Days = NDArray[np.int32]

DAY_SHIFT, ARRIVAL, SLOT = 8, 64, 63
"""The coding of an event as one number: its day shifted left, plus its fault's place, which `SLOT` masks.

An event with `ARRIVAL` added is the arrival of staff. Any other starts or ends its fault.
"""

_PLACES = 256  # of the random stream, set aside for each iteration
_LATEST_START = 0.75  # of a fault, as a share of the horizon
_DELAYS = {Effect.access_delayed, Effect.staff_delayed}
_CALLS = {Effect.grid_lost, Effect.communications_lost, Effect.remote_control_lost}
_NO_REPAIR = {*_DELAYS, Effect.grid_lost, Effect.communications_lost, Effect.operator_error}


class Draws(NamedTuple):
    """The sampled faults of some iterations.

    `first_day` is each iteration's start in the record, and `squeezed` is 1 if its faults were moved closer to fit the
    horizon. `start` and `duration`, in days of the iteration, and `size` are (faults, iterations).
    """

    first_day: Ints
    squeezed: Days
    start: Days
    duration: Days
    size: Floats

    @classmethod
    def given(cls, faults: Sequence[Fault], first_day: int) -> "Draws":
        """Return one iteration with exactly these faults, which starts on record day `first_day`."""
        start = np.array([fault.start for fault in faults], float).reshape(-1, 1)
        duration = np.array([fault.duration for fault in faults], float).reshape(-1, 1)
        size = np.array([fault.size for fault in faults], float).reshape(-1, 1)
        first = np.array([first_day], np.int64)
        return cls(first, np.zeros(1, np.int32), start.astype(np.int32), duration.astype(np.int32), size)


def draw(states: dict[int, State], scenario: int, iterations: Ints, seed: int, starts: Ints, timing: Timing) -> Draws:
    """Sample the `iterations` with these numbers of a scenario, whose `states` are keyed by their components' places.

    Each starts on one of the record days `starts`.
    """
    if not len(starts):
        raise InputError(
            f"The inflow record needs {timing.horizon + 5:,} days without a gap for a start day to be drawn. "
            "Fill its gaps, give a longer record or shorten the horizon."
        )
    groups: dict[str | int, int] = {}
    rows = [(c, groups.setdefault(c if s.scattered else s.cause, slot)) for slot, (c, s) in enumerate(states.items())]
    triangles = np.array([(*s.duration, *s.size) for s in states.values()], float).reshape(-1, 6)
    stream = stream_of(int(seed), ("flow_control", scenario))
    count, shape = len(iterations), (len(states), len(iterations))
    days = np.zeros(count, np.int32), np.zeros(shape, np.int32), np.empty(shape, np.int32)
    draws = Draws(np.empty(count, np.int64), *days, np.empty(shape))
    layout, latest = np.array(rows, np.int64).reshape(-1, 2), int(_LATEST_START * timing.horizon)
    _draw(stream, iterations, layout, triangles, starts, float(timing.spacing), latest, draws)
    return draws


_split_mix = exact(split_mix)


@exact
def _fill(u: Floats, stream: np.uint64, iterations: Ints, place: int) -> None:
    """Fill `u` with the number that `sampling.uniforms` gives at this `place` of each iteration."""
    for i in range(len(u)):
        u[i] = _split_mix(stream, np.uint64(iterations[i] * _PLACES + place))


@exact
def _fill_triangular(u: Floats, stream: np.uint64, iterations: Ints, place: int, triangle: Floats) -> None:
    """Fill `u` with a draw from a triangular distribution for each iteration (King and Simonovic's eq. 11)."""
    least, mode, most = triangle[0], triangle[1], triangle[2]
    if least == most:
        for i in range(len(u)):
            u[i] = least
        return
    _fill(u, stream, iterations, place)
    for i in range(len(u)):
        rising = u[i] * (most - least) < mode - least
        root = math.sqrt((most - least) * (u[i] * (mode - least) if rising else (1 - u[i]) * (most - mode)))
        u[i] = least + root if rising else most - root


@kernel
def _draw(
    stream: np.uint64,
    iterations: Ints,
    layout: Ints,
    triangles: Floats,
    starts: Ints,
    spacing: float,
    latest: int,
    draws: Draws,
) -> None:
    """Fill in `draws`. `layout` has a row for each fault: its component, and the first fault of its group."""
    faults, count = draws.start.shape
    u, order, longest = np.empty(count), np.empty((faults, count)), np.zeros((faults, count), np.int32)
    _fill(u, stream, iterations, 0)
    for i in range(count):
        draws.first_day[i] = starts[int(u[i] * len(starts))]
    for f in range(faults):
        place, duration, group = 4 * layout[f, 0], draws.duration[f], longest[layout[f, 1]]
        _fill_triangular(u, stream, iterations, place + 1, triangles[f])
        for i in range(count):
            duration[i] = np.int32(max(u[i] + 0.5, 1.0))
            group[i] = max(group[i], duration[i])
        _fill_triangular(draws.size[f], stream, iterations, place + 2, triangles[f, 3:])
        if layout[f, 1] == f:
            _fill(order[f], stream, iterations, place + 3)
    for f in range(faults):
        if layout[f, 1] == f:
            _fill(u, stream, iterations, 4 * layout[f, 0] + 4)
            gap = longest[f]
            for i in range(count):
                gap[i] = np.int32(min(u[i] * (spacing * gap[i]), 2.0**25))
            for other in range(faults):
                for i in range(count if layout[other, 1] == other else 0):
                    draws.start[other, i] += gap[i] * (order[f, i] < order[other, i])
    last = draws.squeezed
    for f in range(faults):
        start, leader = draws.start[f], draws.start[layout[f, 1]]
        for i in range(count if layout[f, 1] != f else 0):
            start[i] = leader[i]
        for i in range(count):
            last[i] = max(last[i], start[i])
    for i in range(count):
        for f in range(faults if last[i] > latest else 0):
            draws.start[f, i] = draws.start[f, i] * latest // last[i]
        last[i] = last[i] > latest


def schedule(faults: Sequence[State | Fault], draws: Draws, callout: int, horizon: int) -> tuple[Days, Days]:
    """Return the day on which each fault ends (faults, iterations), and each iteration's events (iterations, events).

    Events are coded as `DAY_SHIFT` describes, in order of day, and the last is at the `horizon`. Staff take `callout`
    days to come.
    """
    kinds = [(f.effect in _DELAYS, f.effect not in _NO_REPAIR, f.effect in _CALLS) for f in faults]
    width = 2 * len(faults) + sum(calls for _, _, calls in kinds) + 1
    ends, events = np.empty_like(draws.start), np.empty((len(draws.first_day), width), np.int32)
    _schedule(np.array(kinds, bool).reshape(-1, 3), draws.start, draws.duration, callout, horizon, ends, events)
    events.sort(axis=1)
    return ends, events


@exact
def _wait(day: Days, kinds: NDArray[np.bool_], start: Days, duration: Days) -> None:
    """Put each day off to the first on which no delay acts. One round for each delay follows any chain of them."""
    for turn in range(len(kinds)):
        for delay in range(len(kinds) if kinds[turn, 0] else 0):
            first, length = start[delay], duration[delay]
            for i in range(len(day) if kinds[delay, 0] else 0):
                day[i] = max(day[i], np.int32((first[i] + length[i]) * (first[i] <= day[i])))


@kernel
def _schedule(
    kinds: NDArray[np.bool_], start: Days, duration: Days, callout: int, horizon: int, ends: Days, events: Days
) -> None:
    """Fill in `ends` and `events`. `kinds` says whether each fault is a delay, needs a repair, and calls staff."""
    faults, count = start.shape
    reach, column = np.empty(count, np.int32), 0
    for f in range(faults):
        repaired, calls = kinds[f, 1], kinds[f, 2]
        for i in range(count):
            reach[i] = start[f, i]
        _wait(reach, kinds, start, duration)
        for i in range(count):
            ends[f, i] = (reach[i] if repaired else start[f, i]) + duration[f, i]
            events[i, np.uint64(column)] = start[f, i] << DAY_SHIFT | f
            events[i, np.uint64(column + 1)] = min(ends[f, i], horizon) << DAY_SHIFT | f
        if calls:
            for i in range(count):
                reach[i] += callout
            _wait(reach, kinds, start, duration)
            for i in range(count):
                events[i, np.uint64(column + 2)] = min(reach[i], horizon) << DAY_SHIFT | ARRIVAL | f
        column += 2 + calls
    for i in range(count):
        events[i, column] = horizon << DAY_SHIFT

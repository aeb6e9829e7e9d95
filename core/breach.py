"""Flow through a breach, for many events at once. Units are m, m³, s and m³/s; flows are means (steps, lanes).

Each lane's breach opens at the start of its own step, `first`. Before that, the outflow of the standing dam is kept.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from damrisk.core.arrays import Floats, Ints
from damrisk.core.jit import inline, kernel
from damrisk.core.reservoir import Reservoir
from damrisk.core.units import GRAVITY

# The quartic parabola: the flow as a share of its peak, against the time as a share of the emptying time.
_TIMES = np.array([0, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1])
_FLOWS = np.array([1, 0.62, 0.48, 0.34, 0.26, 0.207, 0.168, 0.130, 0.094, 0.061, 0.030, 0])
_AREAS = np.concatenate([[0], np.cumsum(np.diff(_TIMES) * (_FLOWS[1:] + _FLOWS[:-1]) / 2)])

# Critical flow under a head h: _BOTTOM × width × h^1.5 through a rectangle, _SIDES × slope × h^2.5 through a triangle.
_BOTTOM, _SIDES = (2 / 3) ** 1.5 * math.sqrt(GRAVITY), 0.8**2.5 * math.sqrt(GRAVITY / 2)
_MOST_PARTS = 200


class Opening(NamedTuple):
    """The size of a finished breach in each lane.

    `width` is its mean width in m, `side_slope` is horizontal over vertical, and `seconds` is its time of formation.
    """

    width: Floats
    side_slope: float
    seconds: Floats


def instant_peak(width: ArrayLike, depth: ArrayLike, shape: float = 1.0) -> Floats:
    """Return Xie Renzhi's peak flow of an instant breach, λ B √g H^1.5 in m³/s (Wang and others 2022).

    B is the `width` at the water's surface and H the `depth` above the breach's floor, in m. The section's area grows
    as depth^`shape`: 1 is a rectangle, 1.5 a parabola and 2 a triangle.
    """
    coefficient = shape ** (shape - 1) * (2 * math.sqrt(shape) / (1 + 2 * shape)) ** (2 * shape + 1)
    return np.asarray(coefficient * math.sqrt(GRAVITY) * np.asarray(width) * np.asarray(depth) ** 1.5)


def emptying_seconds(volume: Floats, peak: Floats) -> Floats:
    """Return the duration of the quartic parabola that falls from `peak` (m³/s) and releases `volume` (m³).

    It is 4.525 volume / peak, or 0 where there is no peak.
    """
    return np.asarray(np.divide(volume, _AREAS[-1] * peak, out=np.zeros(len(volume)), where=peak > 0))


def froehlich(volume: ArrayLike, height: float, overtopping: bool = True) -> Opening:
    """Return the breach of Froehlich (2008), for overtopping or else for piping.

    `volume` is the water above the breach's floor in m³, and `height` is the breach's height in m.
    """
    held = np.asarray(volume, np.float64)
    width = 0.27 * (1.3 if overtopping else 1.0) * held**0.32 * height**0.04
    return Opening(width, 1.0 if overtopping else 0.7, 63.2 * np.sqrt(held / (GRAVITY * height**2)))


def first_step_above(storage: Floats, limit: ArrayLike) -> Ints:
    """Return, for each lane, the step after the first whose closing `storage` (steps, lanes) is above `limit`.

    A lane that never passes its limit gets a step beyond the last.
    """
    above = storage > np.asarray(limit)
    return np.asarray(np.where(above.any(axis=0), above.argmax(axis=0), len(storage)) + 1)


def break_at_once(inflow: Floats, outflow: Floats, first: Ints, volume: Floats, peak: Floats, dt: float) -> None:
    """Write the flow of an instant breach over `outflow`, from each lane's step `first` on.

    That flow is the inflow plus a quartic parabola that falls from `peak` and releases `volume`, each (lanes). A step
    lasts `dt` seconds.
    """
    _break_at_once(inflow, outflow, first, volume, emptying_seconds(volume, peak), dt)


def break_gradually(
    reservoir: Reservoir,
    inflow: Floats,
    outflow: Floats,
    first: Ints,
    storage: Floats,
    crest: float,
    floor: float,
    opening: Opening,
    dt: float,
) -> None:
    """Write the flow of a growing breach over `outflow`, from each lane's step `first` on.

    The reservoir then holds `storage` (lanes), and drains through a trapezoid that deepens and widens at an even rate
    until it is the `opening` at the level `floor`. A step lasts `dt` seconds.

    The cut starts at the level `crest`, or at the pool if that is lower. One too narrow for its sides' slope is a
    triangle of the same mean width. The reservoir's own outflow goes on, with any gates open. There is no tailwater.
    """
    side = np.minimum(opening.side_slope, opening.width / (crest - floor))
    top = np.clip(reservoir.level_at(storage), floor, crest)
    shape = np.array([top, opening.width - side * (crest - floor), side, opening.seconds])
    table = np.array([reservoir.storage, reservoir.level, reservoir.outflow])
    _break_gradually(table, inflow, outflow, first, storage.copy(), shape, floor, dt)


@inline
def _share_released(time: float) -> float:
    """Return the share of the quartic parabola's volume that has left by `time`, a share of the emptying time."""
    if not time < 1:
        return 1.0
    k = int(time * 10) + (time >= 0.05)
    since = time - _TIMES[k]
    rise = (_FLOWS[k + 1] - _FLOWS[k]) / (_TIMES[k + 1] - _TIMES[k])
    return float((_AREAS[k] + since * (_FLOWS[k] + rise * since / 2)) / _AREAS[-1])


@kernel
def _break_at_once(inflow: Floats, outflow: Floats, first: Ints, volume: Floats, seconds: Floats, dt: float) -> None:
    released = np.zeros(len(first))
    for t in range(len(inflow)):
        for i in range(len(first)):
            if t >= first[i]:
                share = _share_released((t + 1 - first[i]) * dt / seconds[i])
                outflow[t, i] = inflow[t, i] + volume[i] * (share - released[i]) / dt
                released[i] = share


@kernel
def _break_gradually(
    table: Floats, inflow: Floats, outflow: Floats, first: Ints, storage: Floats, shape: Floats, floor: float, dt: float
) -> None:
    """Drain each lane by the trapezoidal rule, linearised in storage.

    A step is cut into parts where the pool responds quickly, and into fewer once a finished breach only passes the
    river. `table` has rows of storage, level and outflow. `shape` has rows of the level at which the cut starts, its
    final bottom width, its side slope and its time of formation.
    """
    last, segments = table.shape[1] - 2, np.zeros(len(first), np.int64)
    for t in range(len(inflow)):
        for i in range(len(first)):
            if t < first[i]:
                continue
            held, k, left, passed = storage[i], segments[i], dt, 0.0
            part = dt
            while left > 0:
                while k < last and held > table[0, k + 1]:
                    k += 1
                while k > 0 and held < table[0, k]:
                    k -= 1
                span = table[0, k + 1] - table[0, k]
                rise, gain = (table[1, k + 1] - table[1, k]) / span, (table[2, k + 1] - table[2, k]) / span
                grown = min(((t + 1 - first[i]) * dt - left + part / 2) / shape[3, i], 1.0)
                cut = shape[0, i] + grown * (floor - shape[0, i])
                head = max(table[1, k] + rise * (held - table[0, k]) - cut, 0.0)
                bottom, sides, root = _BOTTOM * grown * shape[1, i], _SIDES * shape[2, i] * head, math.sqrt(head)
                flow = (bottom + sides) * head * root + table[2, k] + gain * (held - table[0, k])
                quickness = (1.5 * bottom + 2.5 * sides) * root * rise + gain
                drained = grown == 1 and abs(inflow[t, i] - flow) < 0.1 * flow
                if quickness * part > (1.5 if drained else 0.2) and part > dt / _MOST_PARTS:
                    part /= 2
                    continue
                change = min((inflow[t, i] - flow) / (1 + quickness * part / 2), inflow[t, i]) * part
                held += change
                passed += inflow[t, i] * part - change
                left -= part
                if left < part / 2:
                    break
            storage[i], segments[i], outflow[t, i] = held, k, passed / dt

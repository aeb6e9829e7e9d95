"""One day of every lane: the operator's order, then the water balance, in sub-steps where it needs them.

`w` is a flat array of the lanes' state, with the rows that the module `lanes` names, and a `pool` is a storage
indication. Lanes go in packs, and a set of lanes is the bits of one number. The spare lanes of a pack compute what
nobody reads. Each pass is short, so that the processor can work on the next pack while this one waits for a table.
"""

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from damrisk.core.arrays import Floats
from damrisk.core.control_loop import lanes as at
from damrisk.core.control_loop.lanes import Hydraulics, Lanes, exact, gate_rows, turbine_row
from damrisk.core.gathers import gather, get, put
from damrisk.core.jit import LANES
from damrisk.core.packs import WIDTH, Pack, anywhere, bits, floor, spread, where

QUICK = 0.5
"""The fastest response of the gates' flow to storage, dQ/dS per day, at which a day may be one step."""
QUICK_DRAINING, STRAY = 3.0, 1 / 64
"""The same limit if no release is ordered, and the share of `far` by which the pool may then leave its piece."""


@exact
def piece_of(plant: Hydraulics, pool: float) -> np.uint64:
    """Return the row of `plant.pieces` that holds the storage indication `pool`."""
    start = plant.cells[np.uint32(np.int32(_cell_of(plant, pool))), 0]
    k = np.uint64(np.int64(start / plant.pieces.shape[1]))
    while pool >= plant.pieces[k, at.PIECE_TOP]:
        k += np.uint64(1)
    return k


@exact
def _cell_of(plant: Hydraulics, pool: Pack) -> Pack:
    """Return the row of `plant.cells` that holds `pool`, which is a pack or a number."""
    return floor(min(max((pool - plant.bottom) * plant.cells_per_unit, 0.0), len(plant.cells) - 1.0))


@exact
def opening_of(plant: Hydraulics, gate: int, pool: float, share: float) -> float:
    """Return the opening at which a gate passes this `share` of its full flow, at the storage indication `pool`.

    The opening is a fractional index of the openings in the gate's rating.
    """
    first, count = plant.columns[gate], (plant.columns[gate + 1] - plant.columns[gate]) // 2
    if share <= 0 or share >= 1:
        return 0.0 if share <= 0 else count - 1.0
    k, below = piece_of(plant, pool), 0.0
    wanted = share * (plant.pieces[k, first + 2 * count - 2] + plant.pieces[k, first + 2 * count - 1] * pool)
    for j in range(1, count if wanted > 0 else 0):
        flow = plant.pieces[k, first + 2 * j] + plant.pieces[k, first + 2 * j + 1] * pool
        if flow >= wanted:
            return float(j - 1 + (wanted - below) / (flow - below))
        below = flow
    return 0.0


@exact
def share_asked(w: Floats, i: int) -> float:
    """Return the share of their full flow that the working gates of lane `i` were last asked for."""
    asked, full = w[at.ASKED + i], w[at.OFFERED + i]
    return 0.0 if asked <= 0 else 1.0 if asked >= full else float(asked / full)


@exact
def first_lane(lanes: int) -> int:
    """Return the lowest lane in a set of lanes, which must not be empty."""
    return int(trailing_zeros(lanes) & (LANES - 1))


@exact
def first_lanes(count: int) -> int:
    """Return the set of lanes 0 to `count` - 1."""
    return -1 if count == LANES else (1 << count) - 1


@exact
def _look_up(plant: Hydraulics, w: Floats, count: int) -> None:
    """Find each pool's piece of the table, and there the flows of the overflow and the gates."""
    width = plant.pieces.shape[1]
    for i in range(0, count, WIDTH):
        put(w, at.PIECE + i, 2 * _cell_of(plant, get(w, at.POOL + i)))
    for i in range(0, count, WIDTH):
        piece, top = gather(plant.cells, get(w, at.PIECE + i), 2, 0)
        put(w, at.PIECE + i, piece + where(get(w, at.POOL + i) >= top, width, 0.0))
    for i in range(0, count, WIDTH):
        pool, piece = get(w, at.POOL + i), get(w, at.PIECE + i)
        while True:
            foot, top, base, slope = gather(plant.pieces, piece, 4, 0)
            if not anywhere(pool >= top):
                break
            piece += where(pool >= top, width, 0.0)
            put(w, at.PIECE + i, piece)
        put(w, at.FREE + i, base + slope * pool)
        put(w, at.FOOT + i, foot)
        put(w, at.TOP + i, top)
    for g in range(len(plant.columns) - 1):
        gate = gate_rows(g)
        for i in range(0, count, WIDTH):
            line = gather(plant.pieces, get(w, at.PIECE + i) + get(w, gate + at.COLUMN + i), 4, 0)
            lower, upper = get(w, gate + at.LOWER_WEIGHT + i), get(w, gate + at.UPPER_WEIGHT + i)
            slope, works = lower * line[1] + upper * line[3], get(w, gate + at.WORKS + i)
            flow = lower * line[0] + upper * line[2] + slope * get(w, at.POOL + i)
            _add(w, at.FULL + i, works * flow, g)
            _add(w, at.HELD + i, flow - works * flow, g)
            _add(w, at.FULL_SLOPE + i, works * slope, g)
            _add(w, at.HELD_SLOPE + i, slope - works * slope, g)


@exact
def _add(w: Floats, place: int, pack: Pack, terms: int) -> None:
    """Add a pack to the sum at `place`, which has this many `terms` so far. The first term overwrites what is there."""
    put(w, place, pack + get(w, place) if terms else pack)


@exact
def _step(plant: Hydraulics, w: Floats, i: int, m: float, lag: Pack, tracing: bool) -> tuple[Pack, Pack, Pack]:
    """Route a pack of lanes over `m` sub-steps at once, by storage indication.

    The gates pass what their lines give at `lag` times half-way through the step. Returns the closing pool, what the
    working gates were asked for, and the mask of where they fell short.
    """
    pool, inflow, order, free = get(w, at.POOL + i), get(w, at.INFLOW + i), get(w, at.ORDER + i), get(w, at.FREE + i)
    storage, room = (pool - free) * (0.5 / plant.substeps), spread(0.0)
    for t in range(len(plant.turbines)):
        water = inflow + (storage - plant.turbines[t, 1]) * (plant.substeps / m)
        room = min(room + get(w, turbine_row(plant, t) + i), max(room, water))
    turbines, damping = min(room, order), 1 + get(w, at.HELD_SLOPE + i) * (m * lag)
    net, asked, both = inflow - free - turbines, order - turbines, damping + get(w, at.FULL_SLOPE + i) * (m * lag)
    left = net - get(w, at.HELD + i)
    met, limited = (left - asked) * both, (left - get(w, at.FULL + i)) * damping  # gains, over one denominator
    gain = min(net, max(met, limited) / (damping * both))
    if tracing:
        put(w, at.TURBINES + i, turbines)
        put(w, at.GATES + i, net - gain)
        put(w, at.MIDDLE + i, pool + gain * (m * lag))
    return pool + gain * (2 * m), asked, limited > met


@exact
def _account(plant: Hydraulics, day: Floats, lane: int, w: Floats, i: int, weight: float) -> None:
    """Add a step's flows to the day's means. The working gates share what the held ones leave, by their capacity."""
    line, total = plant.pieces[int(w[at.PIECE + i]) // plant.pieces.shape[1]], w[at.GATES + i]
    day[at.TURBINE_FLOW + lane] += weight * w[at.TURBINES + i]
    middle = w[at.MIDDLE + i]
    held = working = held_scale = working_scale = 0.0
    for _ in range(2):  # the first round finds the scales
        for g in range(len(plant.columns) - 1):
            gate = gate_rows(g) + lane
            j, works = int(day[gate + at.COLUMN]), day[gate + at.WORKS]
            flow = day[gate + at.LOWER_WEIGHT] * max(line[j] + line[j + 1] * middle, 0.0)
            flow += day[gate + at.UPPER_WEIGHT] * max(line[j + 2] + line[j + 3] * middle, 0.0)
            held, working = held + flow * (1 - works), working + flow * works
            day[gate + at.FLOW] += weight * flow * (working_scale if works else held_scale)
        rest = max(total - held, 0.0) if working > 0 else 0.0
        held_scale, working_scale = (total - rest) / held if held > 0 else 0.0, rest / working if rest > 0 else 0.0


@exact
def _order(plant: Hydraulics, days: Floats, w: Floats, count: int) -> None:
    """Set each lane's inflow for the day, and the release that the operator orders from turbines and working gates."""
    for i in range(0, count, WIDTH):
        inflow, forecast, last, aim, area, close = gather(days, get(w, at.TODAY + i) * at.DAY_SIZE, 6, 1)
        storage = (get(w, at.POOL + i) - get(w, at.FREE + i)) * (0.5 / plant.substeps)
        surplus = get(w, at.SEEING + i) * (storage + get(w, at.ERROR + i) * area - aim)
        release = get(w, at.FACTOR + i) * (where(get(w, at.INFORMED + i) > 0, forecast, last) + surplus)
        put(w, at.ORDER + i, max(0.0, release - get(w, at.HELD + i)))
        put(w, at.INFLOW + i, inflow)
        put(w, at.UNDISTURBED + i, close)


@exact
def _try_one_step(plant: Hydraulics, w: Floats, count: int, tracing: bool) -> int:
    """Route each lane's day as one step, and return the set of lanes that need sub-steps instead."""
    rough, n = 0, float(plant.substeps)
    for i in range(0, count, WIDTH):
        rate = get(w, at.HELD_SLOPE + i) * (2 * n)
        z = min(rate, QUICK_DRAINING)
        close, asked, short = _step(plant, w, i, n, 1 + z * (1 / 6 - z * z * (1 / 360)), tracing)
        pool, stray = get(w, at.POOL + i), STRAY * plant.far
        follows = get(w, at.FOLLOWING + i) > where(short, at.NEVER, at.WHEN_SHORT)
        quick = rate + where(short, get(w, at.FULL_SLOPE + i) * (2 * n), 0.0) > QUICK
        far = max(close - pool, pool - close) > plant.far
        strays = (close + stray < get(w, at.FOOT + i)) | (close - stray > get(w, at.TOP + i))
        unsure = strays | (get(w, at.ORDER + i) > 0) | (rate > QUICK_DRAINING)
        rough |= bits((follows & (quick | far) & unsure) | (max(pool, close) > plant.overflow)) << i
        put(w, at.ASKED + i, asked)
        put(w, at.OFFERED + i, get(w, at.FULL + i))
        put(w, at.BEFORE + i, pool)
        put(w, at.CLOSE + i, close)
        put(w, at.DAY_PEAK + i, close)
    return rough & first_lanes(count)


@exact
def _take_aside(plant: Hydraulics, lanes: Lanes, rough: int) -> int:
    """Copy out these lanes as they began the day, and return their number."""
    w, part, count = lanes.day, lanes.part, 0
    while rough:
        lane, i = first_lane(rough), count & (LANES - 1)
        lanes.chosen[i], part[at.POOL + i], part[at.DAY_PEAK + i] = lane, w[at.BEFORE + lane], -np.inf
        part[at.INFLOW + i], part[at.ORDER + i] = w[at.INFLOW + lane], w[at.ORDER + lane]
        for g in range(len(plant.columns) - 1):
            for row in range(0, at.OPENING, LANES):
                part[np.uint64(gate_rows(g) + row + i)] = w[np.uint64(gate_rows(g) + row + lane)]
        for t in range(len(plant.turbines)):
            part[turbine_row(plant, t) + i] = w[turbine_row(plant, t) + lane]
        rough, count = rough & (rough - 1), count + 1
    return count


@exact
def advance(plant: Hydraulics, days: Floats, lanes: Lanes, count: int, tracing: bool) -> None:
    """Find the closing and the peak indication of the day, in each of the first `count` lanes.

    `days` is `Record.days`. The outlets' flows are kept only when `tracing`.
    """
    w, part = lanes.day, lanes.part
    _look_up(plant, w, count)
    _order(plant, days, w, count)
    rough = _try_one_step(plant, w, count, tracing)
    for i in range(count if tracing else 0):
        if not rough >> i & 1:
            _account(plant, w, i, w, i, 1.0)
    aside = _take_aside(plant, lanes, rough)
    for _ in range(plant.substeps if aside else 0):
        _look_up(plant, part, aside)
        for i in range(0, aside, WIDTH):
            close = _step(plant, part, i, 1.0, 1.0, tracing)[0]
            put(part, at.POOL + i, close)
            put(part, at.DAY_PEAK + i, max(get(part, at.DAY_PEAK + i), close))
        for i in range(aside if tracing else 0):
            _account(plant, w, lanes.chosen[i], part, i, 1 / plant.substeps)
    for i in range(aside):
        lane = np.int64(lanes.chosen[i])
        w[at.CLOSE + lane], w[at.DAY_PEAK + lane] = part[at.POOL + i], part[at.DAY_PEAK + i]

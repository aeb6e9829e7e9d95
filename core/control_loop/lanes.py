"""How the kernels hold the plant, the record and each lane's state.

A pool is its storage indication N = 2nS + O, with n sub-steps a day and S in m³/s × day.
"""

from typing import NamedTuple, cast

import numba
import numpy as np
from numpy.typing import NDArray

from damrisk.core.arrays import Floats, Ints
from damrisk.core.jit import LANES, Function

# Columns of `Record.days`, which fill one cache line, and of `Record.mornings`.
DAY_INFLOW, DAY_FORECAST, DAY_LAST_INFLOW, DAY_AIM, DAY_AREA, DAY_CLOSE, DAY_LOW, DAY_HIGH, DAY_SIZE = range(9)
MORNING_POOL, MORNING_BEFORE, MORNING_SHARE, MORNING_NEXT_FAILURE = range(4)
# Columns of `Record.skips`: the undisturbed day's peak and order, and what its gates could have passed.
SKIP_PEAK, SKIP_ORDER, SKIP_FULL = range(3)

# Columns of `Hydraulics.pieces`. A line is an intercept and a slope against N. The gates' lines follow these.
PIECE_FOOT, PIECE_TOP, PIECE_FREE, PIECE_GATES = 0, 1, 2, 4

# Rows of `Lanes.day` and `Lanes.part`: what a step starts from, what the table gives there, and what comes of it.
# `PIECE` is where the pool's piece starts in the flattened table. `FULL` is for the working gates, fully open.
POOL, INFLOW, ORDER, PIECE, FOOT, TOP, FREE, HELD, HELD_SLOPE, FULL, FULL_SLOPE = range(0, 11 * LANES, LANES)
TURBINES, GATES, MIDDLE, DAY_PEAK = range(11 * LANES, 15 * LANES, LANES)
# Rows of `Lanes.day` alone: the day before, what the faults have done, and the episode. The outlets can pass at least
# `SURE_FLOW` plus `SURE_SHARE` of the gates' rating. That is infinite if all is normal, and negative if the order or
# a held gate would take the pool off the undisturbed run.
ASKED, UNDISTURBED, BEFORE, FACTOR, SEEING, ERROR, INFORMED, FOLLOWING = range(15 * LANES, 23 * LANES, LANES)
SURE_FLOW, SURE_SHARE, FAULTLESS, TODAY, NEXT_EVENT, PEAK, CALM, CALM_NEEDED = range(23 * LANES, 31 * LANES, LANES)
NEXT_FAILURE, OFFERED, CLOSE, TURBINE_FLOW, OUTLETS = range(31 * LANES, 36 * LANES, LANES)
NEVER, WHEN_SHORT, ALWAYS = range(3)  # whether the gates' flow is `FOLLOWING` the level
# From `OUTLETS` on, both have these rows for each gate, then a row for each turbine's capacity. A gate's flow, or its
# full flow if it works, is a weighted sum of the line at `COLUMN` and the next.
COLUMN, LOWER_WEIGHT, UPPER_WEIGHT, WORKS, OPENING, FLOW, GATE_SIZE = range(0, 7 * LANES, LANES)
# Rows of `Lanes.marks`. Sets of faults are bit masks.
ITERATION, FIRST_DAY, EVENT, ACTING, ATTENDED, MEMBERS, OPENED, MARKS_SIZE = range(0, 8 * LANES, LANES)


class Hydraulics(NamedTuple):
    """A plant as the kernels read it.

    `pieces` has a row for each segment of the plant's table, and gate g's lines are its columns `columns[g]` to
    `columns[g + 1]`. `cells` finds a piece quickly: for equal steps of N from `bottom`, `cells_per_unit` to a unit, it
    gives the start and the top of the lowest piece that each touches. `turbines` has rows of capacity, storage at the
    lowest level and place in the plant, with the highest of those levels first.

    Four fields are in terms of N. Free overflow begins at `overflow`, and the dam fails above `failure`. `far` is an
    eighth of the storage between the lowest sill and the failure level, and `litre` is one litre of storage.
    """

    pieces: Floats
    cells: Floats
    columns: Ints
    turbines: Floats
    bottom: float
    cells_per_unit: float
    substeps: int
    overflow: float
    failure: float
    far: float
    litre: float
    sensors: int
    backup: bool
    backup_needs_staff: bool
    resident: bool


class Record(NamedTuple):
    """Three tables with a row for each record day.

    `days` holds what the day's step reads, `mornings` the undisturbed run at its start, and `skips` what a lane reads
    to skip the day.
    """

    days: Floats
    mornings: Floats
    skips: Floats


class Lanes(NamedTuple):
    """The state of all lanes, in flat arrays.

    `day` holds every lane's numbers, and `marks` its counters and sets of faults. `part` holds, side by side, the lanes
    `chosen` for sub-steps.
    """

    day: Floats
    part: Floats
    marks: Ints
    chosen: NDArray[np.uint8]

    @classmethod
    def of(cls, plant: Hydraulics) -> "Lanes":
        """Return zeroed lanes with room for this plant's gates and turbines."""
        size = OUTLETS + GATE_SIZE * (len(plant.columns) - 1) + LANES * len(plant.turbines)
        day, part = on_cache_lines(2, size, 0.0)
        return cls(day, part, np.zeros(MARKS_SIZE, np.int64), np.zeros(LANES, np.uint8))


def on_cache_lines(rows: int, columns: int, value: float) -> Floats:
    """Return a table (rows, columns) filled with `value`, which starts where a 64-byte cache line does."""
    room = np.full(rows * columns + 8, value)
    return room[-room.ctypes.data % 64 // 8 :][: rows * columns].reshape(rows, columns)


def exact(function: Function) -> Function:
    """Compile an inlined part of a kernel, whose arithmetic is done exactly as written.

    Otherwise a loop's vector and scalar forms could round differently, and a result would depend on the lane that
    computed it. The function must allocate nothing, since it does not count references to arrays.
    """
    options = {"fastmath": False, "_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return cast(Function, numba.njit(error_model="numpy", forceinline=True, **options)(function))


@exact
def gate_rows(gate: int) -> int:
    """Return the index in `Lanes.day` or `Lanes.part` at which a gate's rows start."""
    return OUTLETS + (gate & 0xFFFF) * GATE_SIZE  # the mask tells the compiler that no index is negative


@exact
def turbine_row(plant: Hydraulics, turbine: int) -> int:
    """Return the index in `Lanes.day` or `Lanes.part` at which the row of a turbine's capacity starts."""
    return gate_rows(len(plant.columns) - 1) + (turbine & 0xFFFF) * LANES

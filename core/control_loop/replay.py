"""Single iterations, day by day, from the kernel that runs them in bulk."""

from collections.abc import Iterator, Sequence

import numpy as np

from damrisk.core.arrays import Floats
from damrisk.core.control_loop import lanes as at
from damrisk.core.control_loop.episodes import FAILED, ITERATION, LOG_GATES, LOG_PEAK, LOG_POOL, LOG_TURBINES
from damrisk.core.control_loop.faults import Components, Fault, State
from damrisk.core.control_loop.loop import ControlLoop
from damrisk.core.control_loop.outcomes import Episode, Trace
from damrisk.core.control_loop.scenarios import MOST_FAULTS, check, states_of, strides_of
from damrisk.core.control_loop.simulation import inflows_before
from damrisk.core.control_loop.tables import DAY
from damrisk.core.control_loop.timeline import Draws, draw
from damrisk.core.errors import InputError


def trace(
    loop: ControlLoop, components: Components, scenario: int, iterations: Sequence[int], seed: int
) -> list[Trace]:
    """Return the chosen `iterations` of a scenario day by day, exactly as `simulate` runs them."""
    states, worth = states_of(components, strides_of(components, loop.plant), int(scenario))
    draws = draw(states, int(scenario), np.array(iterations, np.int64), seed, loop.starts, loop.timing)
    return list(_traces(loop, list(states.values()), worth, draws))


def trace_faults(loop: ControlLoop, faults: Sequence[Fault], start_day: int = 0) -> Trace:
    """Return one iteration with exactly these faults, from day `start_day` of the record."""
    horizon = loop.timing.horizon
    inflow = loop.record.days[start_day : start_day + horizon, at.DAY_INFLOW]
    if start_day < 0 or len(inflow) < horizon or np.isnan(inflow).any():
        raise InputError(f"The record has no {horizon:,} unbroken days from day {start_day:,}. Choose another start.")
    if len(faults) > MOST_FAULTS:
        raise InputError(f"An iteration can have at most {MOST_FAULTS} faults. Leave some out.")
    for k, fault in enumerate(faults):
        check(f"Fault {k + 1}", fault.effect, fault.target, [fault.duration], [fault.size], loop.plant)
        if not 0 <= fault.start < horizon or fault.duration < 1 or fault.start % 1 or fault.duration % 1:
            raise InputError(f"Fault {k + 1} must start on a day from 0 to {horizon - 1:,} and last whole days.")
    return next(_traces(loop, faults, [1 << k for k in range(len(faults))], Draws.given(faults, start_day)))


def _traces(loop: ControlLoop, faults: Sequence[State | Fault], worth: Sequence[int], draws: Draws) -> Iterator[Trace]:
    ends, found = loop.run(faults, draws, tracing=True)
    peak_levels = loop.level_at(found.peaks)
    for i, first in enumerate(draws.first_day.tolist()):
        episodes, failure_day = [], None
        for row in np.flatnonzero(found.episodes[:, ITERATION] == i):
            _, members, start, end, ending = found.episodes[row].tolist()
            held, failed = tuple(f for f in range(len(faults)) if members >> f & 1), ending == FAILED
            failure_day = end - 1 - first if failed else failure_day
            inflows = inflows_before(loop.record.days, end) if failed else (np.nan, np.nan)
            if start >= 0:
                index, peak = sum(worth[f] for f in held), float(peak_levels[row])
                episodes.append(Episode(held, index, start - first, end - first, failed, peak, *inflows))
        drawn = zip(faults, *(each[:, i].tolist() for each in (draws.start, draws.duration, draws.size)), strict=True)
        happened = tuple(Fault(fault.effect, start, days, size, fault.target) for fault, start, days, size in drawn)
        series = _series(loop, first, found.log[i])
        yield Trace(first, happened, tuple(ends[:, i].tolist()), tuple(episodes), failure_day, *series)


def _series(loop: ControlLoop, first: int, log: Floats) -> tuple[Floats, ...]:
    """Return the daily series of one iteration's `log`, in the order of the fields of `Trace`.

    The overflow is what the water balance leaves, on the days when the pool reaches it.
    """
    days = loop.record.days[first : first + len(log)]
    pool = np.append(loop.record.mornings[first, at.MORNING_POOL], log[:, LOG_POOL])
    level, inflow, turbine = loop.level_at(pool), days[:, at.DAY_INFLOW].copy(), log[:, LOG_TURBINES]
    flow, opening = log[:, LOG_GATES::2], log[:, LOG_GATES + 1 :: 2]
    for g, gate in enumerate(loop.plant.gates):
        opening[:, g] = np.interp(opening[:, g], np.arange(len(gate.openings)), gate.openings)
    rest = inflow - turbine - flow.sum(axis=1) - np.diff(loop.pool.storage_at(level)) / DAY
    overflow = np.where(np.maximum(pool[:-1], log[:, LOG_PEAK]) <= loop.hydraulics.overflow, 0.0, rest)
    undisturbed, peak = loop.level_at(days[:, at.DAY_CLOSE]), loop.level_at(log[:, LOG_PEAK])
    return inflow, undisturbed, level[1:], peak, turbine, overflow, flow, opening

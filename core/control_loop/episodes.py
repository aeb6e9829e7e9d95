"""Iterations of one scenario, run in lanes and cut into episodes as they go (King and Simonovic's Figure 13).

A lane is looked at on its own only on the days when something is due. One that finishes takes the next iteration.
"""

from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import leading_zeros

from damrisk.core.arrays import Floats, Ints
from damrisk.core.control_loop import lanes as at
from damrisk.core.control_loop.day import advance, first_lane, first_lanes, opening_of, share_asked
from damrisk.core.control_loop.effects import apply_faults
from damrisk.core.control_loop.lanes import Hydraulics, Lanes, Record, exact, gate_rows
from damrisk.core.control_loop.timeline import ARRIVAL, DAY_SHIFT, SLOT, Days
from damrisk.core.gathers import gather, get, put
from damrisk.core.jit import LANES, kernel
from damrisk.core.packs import WIDTH, bits, prefetch, where

# Columns of `Found.episodes`, with days of the record. A failure outside any episode is a row that starts on day -1.
ITERATION, MEMBERS, START, END, ENDING = range(5)
SETTLED, FAILED, CUT_SHORT = range(3)
ROWS, SIMULATED, SKIPPED, DOOMED = range(4)  # of `Found.totals`; the doomed iterations would fail with no fault
# Columns of `Found.log`. Each gate's flow and opening follow.
LOG_POOL, LOG_PEAK, LOG_TURBINES, LOG_SHARE, LOG_GATES = range(5)


class Job(NamedTuple):
    """The iterations of one scenario that are to be run.

    `first_day` (iterations) are their starts in the record, `events` is from `timeline.schedule`, `sizes` is
    (faults, iterations), and `wiring` is from `wiring_of`. `horizon` and `calm_days` are those of `Timing`. With
    `forever`, the first episode opens on the first day and never settles.
    """

    first_day: Ints
    events: Days
    sizes: Floats
    wiring: Ints
    horizon: int
    calm_days: int
    forever: bool


class Found(NamedTuple):
    """What a job found: a row for each episode, each episode's peak storage indication, and totals.

    `log` (iterations, days, columns) records every day, so none is skipped if it is kept. Otherwise it has no rows.
    """

    episodes: Ints
    peaks: Floats
    totals: Ints
    log: Floats


@exact
def _foresee(record: Record, w: Floats, due: int) -> None:
    """Prefetch the days that the lanes in `due` may skip, since a long record does not fit the cache."""
    while due:
        prefetch(record.skips, int(w[at.TODAY + first_lane(due)]), 0)
        due &= due - 1


@exact
def _join_undisturbed(record: Record, w: Floats, i: int, day: int) -> None:
    """Put lane `i` in the state of the undisturbed run at the start of record day `day`."""
    morning = record.mornings[np.uint64(day)]
    prefetch(record.days, day, 0)
    w[at.TODAY + i], w[at.BEFORE + i] = day, morning[at.MORNING_BEFORE]
    w[at.POOL + i] = w[at.UNDISTURBED + i] = morning[at.MORNING_POOL]
    w[at.ASKED + i], w[at.OFFERED + i] = morning[at.MORNING_SHARE], 1.0


@exact
def _begin(plant: Hydraulics, record: Record, job: Job, lanes: Lanes, i: int, iteration: int, found: Found) -> None:
    w, marks, first = lanes.day, lanes.marks, job.first_day[iteration]
    marks[at.ITERATION + i], marks[at.FIRST_DAY + i] = iteration, first
    marks[at.EVENT + i] = marks[at.ACTING + i] = marks[at.ATTENDED + i] = marks[at.MEMBERS + i] = 0
    marks[at.OPENED + i] = first if job.forever else -1
    w[at.PEAK + i], w[at.CALM + i], w[at.CALM_NEEDED + i], w[at.NEXT_EVENT + i] = -np.inf, 0.0, np.inf, first
    for g in range(len(plant.columns) - 1):
        w[gate_rows(g) + at.WORKS + i] = 1.0
    _join_undisturbed(record, w, i, first)
    w[at.NEXT_FAILURE + i] = record.mornings[np.uint64(first), at.MORNING_NEXT_FAILURE]
    found.totals[DOOMED] += w[at.NEXT_FAILURE + i] < first + job.horizon
    soon = job.first_day[min(iteration + 4, len(job.first_day) - 1)]
    prefetch(record.mornings, soon, 0)
    prefetch(record.skips, soon, 0)


@exact
def _close(lanes: Lanes, i: int, ending: int, found: Found) -> None:
    """Record lane `i`'s episode with this `ending`, and leave the lane with none open."""
    w, marks, row = lanes.day, lanes.marks, np.uint64(found.totals[ROWS])
    episode = found.episodes[row]
    episode[ITERATION], episode[MEMBERS] = marks[at.ITERATION + i], marks[at.MEMBERS + i]
    episode[START], episode[END], episode[ENDING] = marks[at.OPENED + i], int(w[at.TODAY + i]), ending
    found.peaks[row] = w[at.PEAK + i]
    found.totals[ROWS] += 1
    marks[at.OPENED + i], marks[at.MEMBERS + i], w[at.CALM_NEEDED + i] = -1, 0, np.inf


@exact
def _take_events(job: Job, lanes: Lanes, i: int, day: int) -> None:
    """Apply the starts, ends and staff arrivals that are due on `day`. A fault opens an episode if none is open."""
    w, marks = lanes.day, lanes.marks
    events, event, first = job.events[np.uint64(marks[at.ITERATION + i])], marks[at.EVENT + i], marks[at.FIRST_DAY + i]
    acting, attended = marks[at.ACTING + i], marks[at.ATTENDED + i]
    key = events[np.uint64(event)]
    while key >> DAY_SHIFT == day - first:
        fault, arrival = 1 << (key & SLOT), key & ARRIVAL != 0
        acting, attended, event = acting ^ fault * (not arrival), attended | fault * arrival, event + 1
        key = events[np.uint64(event)]
    marks[at.ACTING + i], marks[at.ATTENDED + i], marks[at.EVENT + i] = acting, attended, event
    marks[at.MEMBERS + i] |= acting
    w[at.NEXT_EVENT + i] = first + (key >> DAY_SHIFT)
    if (marks[at.OPENED + i] < 0) & (acting != 0):
        marks[at.OPENED + i], w[at.PEAK + i], w[at.CALM + i], w[at.CALM_NEEDED + i] = day, -np.inf, 0.0, job.calm_days


@exact
def _skip(record: Record, job: Job, lanes: Lanes, i: int, day: int) -> int:
    """Follow the undisturbed run to the next event, to its next failure, or until the episode settles.

    With weakened outlets, follow it only while they can pass its order, and leave the day before an event to be
    simulated, since the gates' openings will differ. Returns the days skipped.
    """
    w = lanes.day
    flow, share, peak = w[at.SURE_FLOW + i], w[at.SURE_SHARE + i], w[at.PEAK + i]
    if w[at.NEXT_FAILURE + i] < day:  # its faults took it through that flood
        w[at.NEXT_FAILURE + i] = record.mornings[np.uint64(day), at.MORNING_NEXT_FAILURE]
    failure = w[at.NEXT_FAILURE + i] + 1
    settles = day + w[at.CALM_NEEDED + i] - w[at.CALM + i] if w[at.FAULTLESS + i] else np.inf
    last = int(min(w[at.NEXT_EVENT + i] - (flow < np.inf), failure, settles))
    stop = day if lanes.marks[at.OPENED + i] >= 0 else last - (last == failure)
    prefetch(record.mornings, last, 0)
    while stop < last:
        usual = record.skips[np.uint64(stop)]
        if usual[at.SKIP_ORDER] > flow + share * usual[at.SKIP_FULL]:
            break
        peak, stop = max(peak, usual[at.SKIP_PEAK]), stop + 1
    w[at.PEAK + i], w[at.CALM + i] = peak, (w[at.CALM + i] + stop - day) * w[at.FAULTLESS + i]
    w[at.TODAY + i] = stop
    if day < stop < lanes.marks[at.FIRST_DAY + i] + job.horizon:
        _join_undisturbed(record, w, i, stop)
    return stop - day


@exact
def _attend(plant: Hydraulics, record: Record, job: Job, lanes: Lanes, i: int, found: Found) -> bool:
    """Bring a lane to the next day that has to be simulated. Returns False if its iteration is over."""
    w, marks = lanes.day, lanes.marks
    while True:
        day, failed = int(w[at.TODAY + i]), w[at.PEAK + i] > plant.failure
        settled, over = w[at.CALM + i] >= w[at.CALM_NEEDED + i], day == marks[at.FIRST_DAY + i] + job.horizon
        if failed | settled | (over & (marks[at.OPENED + i] >= 0)):
            _close(lanes, i, FAILED if failed else SETTLED if settled | job.forever else CUT_SHORT, found)
        if failed | over:
            return False
        if day == w[at.NEXT_EVENT + i]:
            _take_events(job, lanes, i, day)
            apply_faults(plant, job.wiring, job.sizes, lanes, i)
        if (len(found.log) > 0) | (w[at.SURE_FLOW + i] < 0) | (w[at.POOL + i] != w[at.UNDISTURBED + i]):
            return True
        found.totals[SKIPPED] += _skip(record, job, lanes, i, day)
        if (w[at.SURE_FLOW + i] < np.inf) & (w[at.PEAK + i] <= plant.failure):
            return True


@exact
def _move(lanes: Lanes, source: int, target: int) -> None:
    for row in range(0, len(lanes.day), LANES):
        lanes.day[row + target] = lanes.day[row + source]
    for row in range(0, len(lanes.marks), LANES):
        lanes.marks[row + target] = lanes.marks[row + source]


@exact
def _watch(plant: Hydraulics, days: Floats, w: Floats, count: int) -> int:
    """Close the day, keep the peak and count calm days. Returns the set of lanes in which something is due."""
    due = 0
    for i in range(0, count, WIDTH):
        today, close, undisturbed = get(w, at.TODAY + i), get(w, at.CLOSE + i), get(w, at.UNDISTURBED + i)
        low, high = gather(days, today * at.DAY_SIZE + at.DAY_LOW, 2, 0)
        joins = max(close - undisturbed, undisturbed - close) <= plant.litre
        pool, peak = where(joins, undisturbed, close), max(get(w, at.PEAK + i), get(w, at.DAY_PEAK + i))
        calm = where((pool >= low) & (pool <= high), (get(w, at.CALM + i) + 1) * get(w, at.FAULTLESS + i), 0.0)
        ends = (peak > plant.failure) | (calm >= get(w, at.CALM_NEEDED + i))
        due |= bits(ends | (today + 1 >= get(w, at.NEXT_EVENT + i)) | (joins & (get(w, at.SURE_FLOW + i) >= 0))) << i
        put(w, at.POOL + i, pool)
        put(w, at.PEAK + i, peak)
        put(w, at.CALM + i, calm)
        put(w, at.TODAY + i, today + 1)
    return due & first_lanes(count)


@exact
def _log(plant: Hydraulics, lanes: Lanes, count: int, log: Floats) -> None:
    w = lanes.day
    for i in range(count):
        row = log[lanes.marks[at.ITERATION + i], int(w[at.TODAY + i]) - 1 - lanes.marks[at.FIRST_DAY + i]]
        row[LOG_POOL], row[LOG_PEAK], row[LOG_TURBINES] = w[at.POOL + i], w[at.DAY_PEAK + i], w[at.TURBINE_FLOW + i]
        share = row[LOG_SHARE] = share_asked(w, i)
        w[at.TURBINE_FLOW + i] = 0.0
        for g in range(len(plant.columns) - 1):
            gate = gate_rows(g) + i
            opening = opening_of(plant, g, w[at.BEFORE + i], share) if w[gate + at.WORKS] else w[gate + at.OPENING]
            row[LOG_GATES + 2 * g], row[LOG_GATES + 2 * g + 1], w[gate + at.FLOW] = w[gate + at.FLOW], opening, 0.0


@kernel
def run(plant: Hydraulics, record: Record, job: Job, lanes: Lanes, found: Found) -> None:
    """Run every iteration of the job, and fill in `found`. Its episodes are in no set order."""
    _run(plant, record, job, lanes, found)


@exact
def _run(plant: Hydraulics, record: Record, job: Job, lanes: Lanes, found: Found) -> None:
    total, tracing = len(job.first_day), len(found.log) > 0
    w, count, begun = lanes.day, min(total, LANES), 0
    due, fresh = first_lanes(count), True
    while True:
        _foresee(record, w, due)
        while due:
            i, free = _last_lane(due), fresh  # downwards, since the last lane may fill a hole
            due ^= 1 << i
            while True:
                if free and begun == total:
                    count -= 1
                    _move(lanes, count, i)
                    break
                if free:
                    _begin(plant, record, job, lanes, i, begun, found)
                    begun += 1
                if _attend(plant, record, job, lanes, i, found):
                    break
                free = True
        if not count:
            return
        for i in range(count, (count + WIDTH - 1) & -WIDTH):
            w[at.TODAY + i] = w[at.TODAY]  # the spare lanes of the last pack must not run into a gap
        advance(plant, record.days, lanes, count, tracing)
        due, fresh = _watch(plant, record.days, w, count), False
        if tracing:
            _log(plant, lanes, count, found.log)
        found.totals[SIMULATED] += count


@exact
def _last_lane(lanes: int) -> int:
    return int(~leading_zeros(lanes) & (LANES - 1))

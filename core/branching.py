"""The weighted branches into which events split, and the resampling that keeps their number small.

Each branch is a row, and `event` (rows) holds the index of each row's event. Rows are in order of event, and each
event's first row is its intact branch, in which there is no fault and no failure.
"""

import numpy as np

from damrisk.core.arrays import Floats, Ints
from damrisk.core.jit import inline, kernel


def firsts(event: Ints) -> Ints:
    """Return each event's first row, followed by the count of rows."""
    return np.asarray(event.searchsorted(np.arange(event[-1] + 2)))


def pairs(one: Ints, other: Ints) -> tuple[Ints, Ints]:
    """Return the row in `one` and the row in `other` of every pair of rows that have the same event.

    `one` and `other` hold the event of each row of two sets of branches.
    """
    start = firsts(other)
    counts = np.diff(start)[one]
    left = np.repeat(np.arange(len(one)), counts)
    return left, np.arange(len(left)) + np.repeat(start[one] - (counts.cumsum() - counts), counts)


def thin(event: Ints, chance: Floats, failures: Ints, most: int, u: Floats) -> tuple[Ints, Floats]:
    """Return the rows to keep and their new chances: each intact row, and what `resampled` leaves of the others."""
    intact, others = firsts(event)[:-1], chance.copy()
    others[intact] = 0.0
    kept = resampled(event, others, failures, most, u)
    wanted = kept > 0
    wanted[intact], kept[intact] = True, chance[intact]
    rows = np.flatnonzero(wanted)
    return rows, kept[rows]


def resampled(event: Ints, chance: Floats, failures: Ints, most: int, u: Floats) -> Floats:
    """Return new chances (rows), of which at most `most` in each event are above 0.

    Rows with no failure get at most a quarter of those. Rows with the same count of `failures` form a stratum, which
    keeps its total chance and at least one row, however rare it is. Within it, rows are resampled after Fearnhead and
    Clifford (2003), with the event's uniform number in `u` (events). So each row's expected chance is what it was, and
    each event's total is unchanged: errors do not compound from one thinning to the next, as they would with weights
    that add up only on average.
    """
    kept = chance.copy()
    _thin(firsts(event), kept, failures, most, u)
    return kept


@kernel
def _thin(start: Ints, chance: Floats, failures: Ints, most: int, u: Floats) -> None:
    size = failures.max() + 1
    total, count, slots, stratum = np.empty(size), np.empty(size, np.int64), np.empty(size, np.int64), np.arange(size)
    members = np.empty(len(chance), np.int64)
    for e in range(len(start) - 1):
        total[:], count[:] = 0.0, 0
        for row in range(start[e], start[e + 1]):
            total[failures[row]] += chance[row]
            count[failures[row]] += chance[row] > 0
        if count.sum() <= most and count[0] <= max(most // 4, 1):
            continue
        _merge_strata(total, count, stratum, most)
        _share_slots(total, count, slots, most)
        for k in range(size):
            if count[k] > slots[k]:
                found = 0
                for row in range(start[e], start[e + 1]):
                    if chance[row] > 0 and stratum[failures[row]] == k:
                        members[found] = row
                        found += 1
                _resample(chance, members, found, slots[k], u[e])


@inline
def _merge_strata(total: Floats, count: Ints, stratum: Ints, most: int) -> None:
    """Merge the two neighbouring strata of least total chance, until there are no more strata than rows to keep."""
    for k in range(len(stratum)):
        stratum[k] = k
    for _ in range(np.count_nonzero(count) - most):
        least, into, gone, last = np.inf, 0, 0, -1
        for k in range(len(count)):
            if count[k]:
                if last >= 0 and total[last] + total[k] < least:
                    least, into, gone = total[last] + total[k], last, k
                last = k
        total[into], count[into], count[gone] = least, count[into] + count[gone], 0
        for k in range(len(stratum)):
            if stratum[k] == gone:
                stratum[k] = into


@inline
def _share_slots(total: Floats, count: Ints, slots: Ints, most: int) -> None:
    """Give each stratum one row to keep, and share the rest in proportion to the square root of its chance.

    The stratum with faults but no failure gets only the rows that no other stratum can use.
    """
    for k in range(len(count)):
        slots[k] = min(count[k], 1)
    for _ in range(most - slots.sum()):
        best, claim = 0, 0.0
        for k in range(1, len(count)):
            if count[k] > slots[k] and total[k] / slots[k] ** 2 >= claim:
                best, claim = k, total[k] / slots[k] ** 2
        slots[best] += best > 0 or slots[0] < most // 4


@inline
def _resample(chance: Floats, members: Ints, count: int, slots: int, u: float) -> None:
    """Keep the rows that outweigh an even share of the rest as they are, and sample the others systematically."""
    while True:
        rest, heaviest = 0.0, 0
        for k in range(count):
            rest += chance[members[k]]
            if chance[members[k]] > chance[members[heaviest]]:
                heaviest = k
        if slots == 1 or chance[members[heaviest]] * slots < rest:
            break
        for k in range(heaviest, count - 1):
            members[k] = members[k + 1]
        count, slots = count - 1, slots - 1
    share, passed, taken = rest / slots, 0.0, 0
    for k in range(count):
        passed += chance[members[k]]
        hit = taken < slots and (passed > (taken + u) * share or count - k <= slots - taken)
        chance[members[k]] = share if hit else 0.0
        taken += hit


@kernel
def lane_sums(one: Floats, of_one: Ints, other: Floats, of_other: Ints) -> Floats:
    """Return `one[:, of_one] + other[:, of_other]` of two series (steps, lanes), in one pass."""
    found = np.empty((len(one), len(of_one)))
    for t in range(len(one)):
        a, b, out = one[t], other[t], found[t]
        for i in range(len(of_one)):
            out[i] = a[np.uint64(of_one[i])] + b[np.uint64(of_other[i])]
    return found


@kernel
def put_lanes(series: Floats, lanes: Ints, values: Floats) -> None:
    """Set `series[:, lanes] = values` row by row, which is quicker than NumPy's way of going down the columns."""
    for t in range(len(series)):
        for i in range(len(lanes)):
            series[t, np.uint64(lanes[i])] = values[t, i]

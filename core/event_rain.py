"""The rain of events on one sub-basin: each one's storm, and the days of rain that follow it."""

import numpy as np

from damrisk.core.arrays import Floats, Ints
from damrisk.core.jit import kernel


@kernel
def fill_rain(rain: Floats, patterns: Floats, template: Ints, depth: Floats, daily: Floats, shares: Floats) -> None:
    """Fill `rain` (steps, events) with the depth that falls in each step, in one pass.

    An event's storm is its `depth` times the column of `patterns` (steps, templates) that its `template` picks. The
    event's last days also have `daily` depths (days, events), spread over their steps by `shares`
    (days, steps in a day, events). The event may end within the last of those days.
    """
    (steps, events), (days, per_day, _) = rain.shape, shares.shape
    skipped = -(-steps // per_day) - days
    for t in range(steps):
        now, day = rain[t], t // per_day - skipped
        if day < 0:
            now[:] = 0.0
        else:
            share, total = shares[day, t % per_day], daily[day]
            for i in range(events):
                now[i] = share[i] * total[i]
        if t < len(patterns):
            pattern = patterns[t]
            for i in range(events):
                now[i] += pattern[np.uintp(template[i])] * depth[i]

"""What a simulation gives back."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from damrisk.core.arrays import Floats, Ints
from damrisk.core.control_loop.faults import Fault

JOINS = np.add, np.add, np.minimum, np.minimum, np.add
"""How the columns of tallies after `scenario` combine."""


class Tallies(NamedTuple):
    """Counts of episodes by the sub-scenario they are credited to, in rising order of `scenario`.

    The two inflows (m³/s) are the smallest, over the failures, of the five days' largest and mean inflow. They are
    infinite where nothing failed. `above` (rows, key levels) counts the episodes whose peak passed each key level.
    """

    scenario: Ints
    episodes: Ints
    failures: Ints
    least_max_inflow: Floats
    least_mean_inflow: Floats
    above: Ints

    @classmethod
    def merge(cls, parts: Sequence["Tallies"]) -> "Tallies":
        """Join one or more tallies. The result is exactly the same in any order and grouping."""
        scenario, *columns = (np.concatenate(column) for column in zip(*parts, strict=True))
        order = np.argsort(scenario, kind="stable")
        firsts = np.flatnonzero(np.diff(scenario[order], prepend=-1))
        merged = (join.reduceat(column[order], firsts) for join, column in zip(JOINS, columns, strict=True))
        return cls(scenario[order[firsts]], *merged)


class Simulated(NamedTuple):
    """The `credited` tallies, then counts of iterations for each scenario asked for, in the order asked.

    `failed` iterations failed at any time, and `failed_undisturbed` would have failed with no fault at all.
    `squeezed` ones had their faults moved closer to fit the horizon, and `cut_short` ones reached it in an episode.
    The days are totals. Days after a failure are neither simulated nor skipped.

    `whole` has a row for each scenario asked for, in that order: the episodes of its own iterations that hold all its
    faults, as in the paper's Table 1.
    """

    credited: Tallies
    failed: Ints
    failed_undisturbed: Ints
    squeezed: Ints
    cut_short: Ints
    days_simulated: int
    days_skipped: int
    whole: Tallies


class Episode(NamedTuple):
    """Faults that affected one another, from day `start` up to but not including day `end`.

    `faults` are places in the trace's list and `scenario` is the index they make up. Faults given explicitly count as
    components of one state each. The inflows, over the day of failure and the four before, are NaN unless it `failed`.
    """

    faults: tuple[int, ...]
    scenario: int
    start: int
    end: int
    failed: bool
    peak_level: float
    max_inflow: float
    mean_inflow: float


class Trace(NamedTuple):
    """One iteration, day by day, from day `start_day` of the record. After a failure the plant's series are NaN.

    Levels (m) are those at each day's close, `peak_level` is its highest, and flows (m³/s) are its means. `gate_flow`
    and `gate_opening` are (days, gates). `faults` are in the order of their components, and `ends` holds the first day
    on which each no longer acts. `failure_day` is None if the dam stood.
    """

    start_day: int
    faults: tuple[Fault, ...]
    ends: tuple[int, ...]
    episodes: tuple[Episode, ...]
    failure_day: int | None
    inflow: Floats
    undisturbed_level: Floats
    level: Floats
    peak_level: Floats
    turbine: Floats
    overflow: Floats
    gate_flow: Floats
    gate_opening: Floats

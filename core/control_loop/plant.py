"""What a control loop is made of. Units are m, m³, m³/s and days."""

from dataclasses import dataclass

import numpy as np

from damrisk.core.arrays import Floats
from damrisk.core.errors import InputError
from damrisk.core.reservoir import Reservoir


@dataclass(frozen=True, eq=False)
class Gate:
    """A gate's rating, `flow` (levels, openings).

    It is straight between entries, zero below the first level and continued above the last. The first level is the sill
    and the first opening is 0, so the first row and column are zero. Openings are in any one unit, and the last is
    fully open.
    """

    levels: Floats
    openings: Floats
    flow: Floats

    def __post_init__(self) -> None:
        if self.flow.shape != (len(self.levels), len(self.openings)) or min(self.flow.shape) < 2:
            raise InputError("A gate's rating needs a flow for each of at least two levels and two openings.")
        if not (np.all(np.diff(self.levels) > 0) and np.all(np.diff(self.openings) > 0)):
            raise InputError("The levels and openings of a gate's rating must rise. Sort them and remove repeats.")
        if self.openings[0] != 0 or self.flow[0].any() or self.flow[:, 0].any():
            raise InputError("A gate's rating must start with no flow, at its sill and at opening 0. Add those.")
        if not all(np.all(np.diff(self.flow, axis=axis) >= 0) for axis in (0, 1)):
            raise InputError("A gate's flow is missing, or falls as the level or opening rises. Correct its rating.")


@dataclass(frozen=True)
class Turbine:
    """A turbine, which passes up to `capacity` while the pool is above `lowest_level`."""

    capacity: float
    lowest_level: float


@dataclass(frozen=True, eq=False)
class Plant:
    """A dam and its outlets. All of `reservoir.outflow` is free overflow, so it must leave the gates out.

    `guide` has rows of day of the year, from 0, and target level. The dam fails above `failure_level`, and the episodes
    that pass each of `key_levels` are counted. Ahead of a flood the operator draws down no further than `lowest_level`,
    by default the lowest gate sill.

    `backup` says whether there is backup power, and `backup_needs_staff` whether someone must be on site to use it.
    Staff take `callout_days` to come when nothing delays them. A plant that is not `remote` has resident staff, who are
    always on site. `substeps` cuts the days that need it; by default it follows from the ratings.
    """

    reservoir: Reservoir
    gates: tuple[Gate, ...]
    turbines: tuple[Turbine, ...]
    guide: Floats
    failure_level: float
    key_levels: tuple[float, ...] = ()
    lowest_level: float | None = None
    sensors: int = 1
    backup: bool = True
    backup_needs_staff: bool = True
    callout_days: int = 0
    substeps: int | None = None
    remote: bool = True


@dataclass(frozen=True)
class Timing:
    """The length of an iteration, the spacing of its faults, and the rule that ends an episode.

    An iteration lasts `horizon` days. The gap from one cause's start to the next is at most `spacing` times its longest
    fault. An episode is over after `calm_days` (the paper's y) within `tolerance` (its x, in m) of the undisturbed
    level.
    """

    horizon: int = 365
    spacing: float = 1.0
    tolerance: float = 0.05
    calm_days: int = 3

    def __post_init__(self) -> None:
        if not (1 <= self.horizon <= 36_525 and self.calm_days >= 1 and self.spacing >= 0 and self.tolerance >= 0):
            raise InputError(
                "Give a horizon of 1 to 36,525 days, at least 1 calm day, and a spacing and tolerance of 0 or more."
            )

"""How high the wind lifts the water on a dam, and how likely that is."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize.elementwise import find_root

from damrisk.core.arrays import Flags, Floats
from damrisk.core.errors import InputError
from damrisk.core.wind_waves import METHODS, Blow, Face, Waves, beyond_range
from damrisk.study.dam.wind.checks import angle_between, exposure_problems, wind_problems
from damrisk.study.framework.problem import Problem
from damrisk.study.model.snapshot import Snapshot
from damrisk.study.model.wind import Wind

_CALM = 1e-6
_RAREST = 1e-30
_RARE = 1e-4
"""The exceedance probability of the strongest wind that is checked against the ranges of the formulas."""


@dataclass(frozen=True, eq=False)
class WindModel:
    """The wind at one dam, and the set-up and run-up that it causes.

    `fetches` has rows of direction and fetch in m. Directions are those that wind comes from, in degrees clockwise from
    north. Speeds are in m/s as in the wind's table, before the speed factor. Levels are those of the still pool, in m.
    The arguments of all methods broadcast, and threads may share a model.
    """

    dam: str
    wind: Wind
    fetches: Floats

    @property
    def face(self) -> Face:
        """The dam's upstream face, as the run-up formulas take it."""
        return Face(self.wind.slope or 0.0, self.wind.roughness, self.wind.exceeded_by)

    @property
    def sectors(self) -> Floats:
        """An array (4, sectors) of direction, share, and Gumbel mode and scale in m/s, for directions that occur."""
        assert self.wind.speeds
        direction, share, mean, deviation = self.wind.speeds.values[self.wind.speeds.values[:, 1] > 0].T
        scale = deviation * np.sqrt(6) / np.pi
        return np.array([direction, share / share.sum(), mean - np.euler_gamma * scale, scale])

    @property
    def directions(self) -> Floats:
        """The direction of each of the `sectors`."""
        direction, _share, _mode, _scale = self.sectors
        return np.asarray(direction)

    def fetch(self, direction: ArrayLike) -> Floats:
        """Return the effective fetch in m for wind from `direction`, interpolated round the compass."""
        return np.asarray(np.interp(np.asarray(direction, float), self.fetches[:, 0], self.fetches[:, 1], period=360))

    def draw(self, for_direction: ArrayLike, for_speed: ArrayLike) -> tuple[Floats, Floats]:
        """Return a direction and a speed from two independent uniform numbers in [0, 1).

        The speed rises with `for_speed`.
        """
        direction, share, mode, scale = self.sectors
        k = np.searchsorted(np.cumsum(share)[:-1], np.asarray(for_direction), side="right")
        reduced = -np.log(-np.log(np.maximum(for_speed, np.finfo(float).tiny)))
        return direction[k], np.maximum(mode[k] + scale[k] * reduced, 0)

    def speeds_passed(self, chance: float) -> Floats:
        """Return for each sector the speed that its wind exceeds with probability `chance`."""
        _, _, mode, scale = self.sectors
        return np.asarray(np.maximum(mode - scale * np.log(-np.log1p(-chance)), 0))

    def waves(self, direction: ArrayLike, speed: ArrayLike, level: ArrayLike) -> Waves:
        """Return the set-up, waves and run-up. All are 0 in a calm, and in wind that blows away from the dam."""
        blow, onshore = self._onshore(direction, speed, level)
        found = np.zeros((len(Waves._fields), *onshore.shape))
        found[:, onshore] = METHODS[self.wind.method](blow, self.face)
        return Waves(*found)

    def rise(self, direction: ArrayLike, speed: ArrayLike, level: ArrayLike) -> Floats:
        """Return set-up plus run-up, in m. It never falls as the speed rises."""
        return self.waves(direction, speed, level).rise

    def speed_for(self, direction: ArrayLike, level: ArrayLike, rise: ArrayLike) -> Floats:
        """Return the speed that gives `rise`, in m.

        It is 0 if the rise is not positive, and infinite if not even a wind with a chance of 1e-30 gives the rise.
        """
        direction, level, rise = np.broadcast_arrays(direction, level, rise)
        most = max(float(self.speeds_passed(_RAREST).max()), _CALM) * 1.01
        speed = np.where(rise > 0, np.inf, 0.0)
        within = (rise > 0) & (self.rise(direction, most, level) >= rise)
        speed[within] = find_root(
            lambda speed, direction, level, rise: self.rise(direction, speed, level) - rise,
            (0.0, most),
            args=(direction[within], level[within], rise[within]),
            tolerances={"xatol": 1e-9},
        ).x
        return speed

    def sector_exceedance(self, level: ArrayLike, freeboard: ArrayLike) -> Floats:
        """Return each sector's contribution to `exceedance`, with the sectors along a new last axis."""
        direction, share, mode, scale = self.sectors
        freeboard = np.asarray(freeboard, float)[..., None]
        needed = self.speed_for(direction, np.asarray(level, float)[..., None], freeboard)
        with np.errstate(over="ignore", divide="ignore", invalid="ignore"):
            chance = np.where(scale > 0, -np.expm1(-np.exp((mode - needed) / scale)), mode >= needed)
        return np.asarray(share * np.where(freeboard > 0, chance, 1.0))

    def exceedance(self, level: ArrayLike, freeboard: ArrayLike) -> Floats:
        """Return the probability that set-up plus run-up reaches `freeboard`, in m, computed without sampling.

        It is 1 where there is no freeboard.
        """
        return np.where(np.asarray(freeboard) > 0, self.sector_exceedance(level, freeboard).sum(axis=-1), 1.0)

    def warnings(self, levels: ArrayLike) -> tuple[str, ...]:
        """Return warnings of formulas used beyond their ranges, at the lowest or highest of `levels`."""
        speeds = np.stack([self.speeds_passed(0.5), self.speeds_passed(_RARE)])
        ends = np.reshape([np.min(levels), np.max(levels)], (2, 1, 1))
        return self.beyond_range(self.directions, speeds, ends)

    def beyond_range(self, direction: ArrayLike, speed: ArrayLike, level: ArrayLike) -> tuple[str, ...]:
        """Return a warning for each range of the formulas that these winds and levels go beyond."""
        blow, _ = self._onshore(direction, speed, level)
        return tuple(f"Wind at {self.dam}: {text}" for text in beyond_range(self.wind.method, blow, self.face))

    def _onshore(self, direction: ArrayLike, speed: ArrayLike, level: ArrayLike) -> tuple[Blow, Flags]:
        """Return the conditions of the winds that blow over water toward the dam, and a mask of which those are."""
        wind, level = self.wind, np.asarray(level, float)
        assert wind.facing is not None and wind.bed_level is not None
        depth = level - wind.bed_level
        mean_depth = depth / 2 if wind.mean_bed_level is None else level - wind.mean_bed_level
        if not (np.minimum(depth, mean_depth) > 0).all():
            raise InputError(
                f"A pool at {level.min():g} m is not above the bed that the wind at {self.dam} has. "
                "Check the bed levels and their datum."
            )
        speed, angle = np.multiply(speed, wind.speed_factor), angle_between(direction, wind.facing)
        every = Blow(*np.broadcast_arrays(speed, self.fetch(direction), angle, depth, mean_depth))
        onshore = (every.angle <= 90) & (every.speed > _CALM) & (every.fetch > 0)
        return Blow(*(each[onshore] for each in every)), onshore


def wind_model(snapshot: Snapshot, dam: str) -> WindModel:
    """Return the model of the wind at `dam`, or raise `InputError` if its settings have errors."""
    return _checked(snapshot, dam, wind_problems(snapshot, dam))


def exposure_model(snapshot: Snapshot, dam: str) -> WindModel:
    """Return a model of the wind at `dam` that may have no speeds yet, which is enough for `waves` and `rise`."""
    return _checked(snapshot, dam, exposure_problems(snapshot, dam))


def _checked(snapshot: Snapshot, dam: str, problems: Iterable[Problem]) -> WindModel:
    if faults := [each.message for each in problems if each.severity == "error"]:
        raise InputError("\n".join(faults))
    fetch = snapshot.settings.dams[dam].fetch
    assert fetch
    return WindModel(dam, snapshot.settings.winds[dam], fetch.values)

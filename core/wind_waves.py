"""Set-up, waves and run-up. Speeds are in m/s, 10 m above the water, and lengths in metres. Arrays broadcast."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.special import sindg

from damrisk.core.arrays import Floats
from damrisk.core.units import FOOT, GRAVITY, MILE

_MPH = MILE / 3600
_WIND_FACTOR = (1, 1.5, 2, 2.5, 3, 3.5, 4, 5), (1, 1.02, 1.08, 1.16, 1.22, 1.25, 1.28, 1.3)
"""SL 274's factor on run-up, against the wind speed over √(g × depth)."""
_OBLIQUE = (0, 10, 20, 30, 40, 50, 60), (1, 0.98, 0.96, 0.92, 0.87, 0.82, 0.76)
"""SL 274's factor on run-up, against the wind's angle from head-on in degrees."""
_STEEP = (0, 0.5, 1, 1.25), (1.24, 1.45, 2.2, 2.5)
"""SL 274's mean run-up over the wave height, against the slope of a steep face."""
_PERCENTS = 0.1, 1, 2, 4, 5, 10, 14, 20, 30
_MULTIPLES = {
    0.1: (2.66, 2.23, 2.07, 1.90, 1.84, 1.64, 1.53, 1.39, 1.22),
    0.3: (2.44, 2.08, 1.94, 1.80, 1.75, 1.57, 1.48, 1.36, 1.21),
    np.inf: (2.13, 1.86, 1.76, 1.65, 1.61, 1.48, 1.39, 1.31, 1.19),
}
"""The multiples of the mean run-up that each of `_PERCENTS` of waves exceed, for waves up to each share of the depth.
"""


class Face(NamedTuple):
    """A dam's upstream face.

    `slope` is horizontal over vertical, and `roughness` multiplies the run-up. The run-up wanted is that which
    `exceeded_by` percent of the waves pass.
    """

    slope: float
    roughness: float
    exceeded_by: float


class Blow(NamedTuple):
    """A wind over a reservoir, with a `speed` and `fetch` above 0, at `angle` degrees from head-on.

    `depth` is the water's depth at the dam, and `mean_depth` its mean along the fetch.
    """

    speed: Floats
    fetch: Floats
    angle: Floats
    depth: Floats
    mean_depth: Floats


class Waves(NamedTuple):
    """The wind's set-up, its waves and their run-up, in metres, with the `period` in seconds.

    Height and period are means in SL 274; in US practice they are the significant height and the peak period.
    """

    set_up: Floats
    height: Floats
    period: Floats
    length: Floats
    run_up: Floats

    @property
    def rise(self) -> Floats:
        """The height above the still pool that set-up and run-up reach together, m."""
        return self.set_up + self.run_up


def wave_length(period: Floats, depth: Floats) -> Floats:
    """Return the length (m) of waves of this `period` (s) in water of this `depth` (m).

    It solves L = g T² / 2π × tanh(2π d / L) by Newton's method, from Eckart's approximation.
    """
    deep = (2 * np.pi / period) ** 2 * depth / GRAVITY
    kd = deep / np.sqrt(np.tanh(deep))
    for _ in range(3):
        tanh = np.tanh(kd)
        kd = kd - (kd * tanh - deep) / (tanh + kd * (1 - tanh**2))
    return np.asarray(2 * np.pi * depth / kd)


def sl274(blow: Blow, face: Face) -> Waves:
    """Return the set-up, waves and run-up of the Chinese standard SL 274-2001, whose waves follow the Putian formula.

    The standard's multiple of the mean run-up steps down as waves pass 0.1 and 0.3 of the depth. Here the run-up of the
    lower wave holds until it is overtaken, so that more wind never gives less.
    """
    speed, fetch, angle, depth, mean_depth = blow
    scale = speed**2 / GRAVITY
    limit = 0.13 * np.tanh(0.7 * (mean_depth / scale) ** 0.7)
    height = scale * limit * np.tanh(0.0018 * (fetch / scale) ** 0.45 / limit)
    period = _mean_period(height)
    length = wave_length(period, depth)
    run_up = np.zeros_like(length)
    for share, multiples in _MULTIPLES.items():
        lower, last = np.minimum(height, share * depth), bool((height <= share * depth).all())
        mean = _mean_run_up(lower, length if last else wave_length(_mean_period(lower), depth), face.slope)
        run_up = np.maximum(run_up, mean * np.interp(np.log(face.exceeded_by), np.log(_PERCENTS), multiples))
        if last:
            break
    factor = face.roughness * np.interp(speed / np.sqrt(GRAVITY * depth), *_WIND_FACTOR) * np.interp(angle, *_OBLIQUE)
    set_up = 3.6e-6 * scale * fetch * sindg(90 - angle) / (2 * mean_depth)
    return Waves(set_up, height, period, length, factor * run_up)


def _mean_period(height: Floats) -> Floats:
    return np.asarray(4.438 * np.sqrt(height))


def _mean_run_up(height: Floats, length: Floats, slope: float) -> Floats:
    gentle = np.interp(slope, (1.25, 1.5), (0, 1))
    on_gentle = np.sqrt(height * length / (1 + max(slope, 1.5) ** 2))
    return np.asarray(gentle * on_gentle + (1 - gentle) * np.interp(slope, *_STEEP) * height)


def shore_protection_waves(stress: Floats, fetch: Floats, depth: Floats) -> tuple[Floats, Floats]:
    """Return the significant height (m) and peak period (s) of the Shore Protection Manual (1984).

    `stress` is the wind-stress factor in m/s, and `depth` is the mean along the fetch.
    """
    scale = stress**2 / GRAVITY
    a, b = np.tanh(0.53 * (depth / scale) ** 0.75), np.tanh(0.833 * (depth / scale) ** 0.375)
    height = scale * 0.283 * a * np.tanh(0.00565 * np.sqrt(fetch / scale) / a)
    return height, stress / GRAVITY * 7.54 * b * np.tanh(0.0379 * np.cbrt(fetch / scale) / b)


def us(blow: Blow, face: Face) -> Waves:
    """Return the set-up, waves and run-up of US practice.

    They are the Zuider Zee set-up, the Shore Protection Manual's waves, and de Waal and van der Meer's 2 % run-up of
    short-crested waves. Other percentages follow a Rayleigh distribution.
    """
    speed, fetch, angle, depth, mean_depth = blow
    set_up = FOOT * (speed / _MPH) ** 2 * (fetch / MILE) / (1400 * mean_depth / FOOT) * sindg(90 - angle)
    height, period = shore_protection_waves(0.71 * speed**1.23, fetch, mean_depth)
    two_percent = 1.5 * np.minimum(_surf(height, period, face), 2) * height * face.roughness * (1 - 0.0022 * angle)
    run_up = two_percent * np.sqrt(np.log(face.exceeded_by / 100) / np.log(0.02))
    return Waves(set_up, height, period, wave_length(period, depth), run_up)


def _surf(height: Floats, period: Floats, face: Face) -> Floats:
    """Return the surf-similarity number."""
    return np.asarray(period * np.sqrt(GRAVITY / (2 * np.pi * height)) / face.slope)


METHODS = {"sl274": sl274, "us": us}


def beyond_range(method: str, blow: Blow, face: Face) -> Iterator[str]:
    """Yield a sentence for each way in which some of the winds lie outside the range of the method's formulas."""
    waves = METHODS[method](blow, face)
    if (waves.set_up > 0.1 * blow.mean_depth).any():
        yield "Set-up passes a tenth of the mean depth, but its formula takes it to be small beside the depth."
    if method == "sl274":
        if face.slope > 5:
            yield f"SL 274's run-up holds for slopes up to 5, and is extrapolated to {face.slope:g}."
        if (blow.angle > 60).any():
            yield "SL 274's factor for oblique waves ends at 60°. Its last value, 0.76, is held from there to 90°."
        if (waves.height > 0.1 * blow.depth).any():
            yield "Mean waves pass a tenth of the depth, where SL 274's run-up steps down. The higher run-up is held."
        return
    surf = _surf(waves.height, waves.period, face)
    if ((surf < 0.5) | (surf > 4)).any():
        yield (
            f"The US run-up holds for surf-similarity numbers from 0.5 to 4, and is extrapolated: here they run from "
            f"{surf.min():.2g} to {surf.max():.2g}."
        )
    if (blow.depth < 3 * waves.height).any():
        yield "Waves pass a third of the depth at the dam. The US run-up takes no credit for their breaking early."

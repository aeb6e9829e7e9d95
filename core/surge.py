"""The wave that a landslide raises in a reservoir (Wang and others 2022, eqs. 13 to 15). Angles are in degrees."""

import numpy as np
from numpy.typing import ArrayLike

from damrisk.core.arrays import Floats
from damrisk.core.units import GRAVITY


def entry_speed(height: ArrayLike, angle: ArrayLike, friction: ArrayLike, cohesion_ratio: ArrayLike = 0.0) -> Floats:
    """Return the speed (m/s) at which a slide enters the water, by the ASCE formula, or 0 if its strength holds it.

    The block's centre falls by `height` (m) on a plane at `angle`. `friction` is tan φ, and `cohesion_ratio` is the
    cohesion over the block's weight on a unit area of the slip plane.
    """
    slope = np.radians(angle)
    unresisted = 1 - np.divide(friction, np.tan(slope)) - np.divide(cohesion_ratio, np.sin(slope))
    return np.asarray(np.sqrt(2 * GRAVITY * np.multiply(height, np.maximum(unresisted, 0.0))))


def initial_height(speed: ArrayLike, depth: ArrayLike, angle: ArrayLike = 0.0) -> Floats:
    """Return Pan Jiazheng's height (m) of the surge where a slide enters water of `depth` (m) at `speed` (m/s).

    `angle` is that of the slip plane.
    """
    return np.asarray((1.17 - np.multiply(0.00189, angle)) * np.multiply(speed, np.sqrt(np.divide(depth, GRAVITY))))


def decay(far_end: ArrayLike, length: ArrayLike, width: float, reflection: float, terms: int) -> Floats:
    """Return Pan Jiazheng's share of the initial height that arrives `far_end` metres from the slide's far end.

    That distance and the slide's `length` are along the reservoir, whose `width` is also in m. `reflection` is the
    banks' coefficient of reflection. The `terms` are waves that have crossed the reservoir 1, 3, 5, ... times.
    """
    far, near = np.asarray(far_end, dtype=np.float64), np.subtract(far_end, length)
    total = np.zeros(near.shape)
    for n in range(1, 2 * terms, 2):
        across = n * width
        spread = np.arcsinh(far / across) - np.arcsinh(near / across)
        total += (1 + reflection * across / np.hypot(far, across)) * reflection ** (n - 1) * spread
    return total / np.pi

"""The critical circle of a cross-section at its mean strength."""

import math

import numpy as np

from damrisk.core import bishop
from damrisk.core.arrays import Floats
from damrisk.core.errors import InputError
from damrisk.study.dam.slopes.geometry import lines, reservoir_is_left
from damrisk.study.model.slopes import Slope


def section_of(slope: Slope, level: float | None = None, seismic_k: float = 0.0) -> bishop.Section:
    """Return a checked slope at mean strength as the Bishop solver takes it, with the reservoir at `level` in m."""
    assert slope.base_level is not None
    soils = [(s.cohesion, math.tan(math.radians(s.friction_deg)), s.unit_weight, s.ru) for s in slope.soils.values()]
    direction = {"left": -1.0, "either": 0.0, "right": 1.0}[slope.slides_to]
    x, levels = lines(slope, level)
    return bishop.Section(
        x=x,
        lines=levels,
        soils=np.array(soils),
        base=slope.base_level,
        water_weight=slope.water_unit_weight,
        seismic=float(seismic_k),
        least_depth=slope.least_depth,
        direction=direction,
        slices=slope.slices,
    )


def critical(slope: Slope, level: float | None = None, seismic_k: float = 0.0) -> tuple[bishop.Slip, list[str]]:
    """Return the circle with the least factor of safety at mean strength, and warnings about it.

    `level` is the reservoir's in m, or None for no reservoir. `seismic_k` is the horizontal load as a share of the
    soil's weight.
    """
    section = section_of(slope, level, seismic_k)
    slip = bishop.slip(section, bishop.search(section))
    if not math.isfinite(slip.factor):
        raise InputError("No circle can slide. Check the ground, the base, least_depth and slides_to.")
    x, ground = section.x, section.lines[bishop.GROUND]
    along = np.linspace(slip.left, slip.right, 101)
    depth = np.max(np.interp(along, x, ground) - arc(slip, along))
    far_side = ground[-1 if reservoir_is_left(slope) else 0]
    wet = level is not None and slope.seepage_end is None and not slope.sealed_face and level > far_side < ground.max()
    is_skin_slide = depth < 0.02 * np.ptp(ground)
    is_below_base = level is not None and level < section.base
    warnings = {
        "The critical circle reaches an end of the section, so a worse one may lie beyond. Extend the ground.": (
            min(slip.left - x[0], x[-1] - slip.right) < 1e-3 * np.ptp(x)
        ),
        "The critical circle is a skin slide. Set least_depth to count only deeper ones.": is_skin_slide,
        "The critical circle leaves the ground so steeply (m-alpha below 0.2) that Bishop's method is unreliable.": (
            slip.least_m_alpha < 0.2
        ),
        "The reservoir saturates the far face, since seepage has no end. Set seepage_end or sealed_face.": wet,
        "The reservoir is below the base, so it has no effect. Check its level.": is_below_base,
    }
    return slip, [warning for warning, holds in warnings.items() if holds]


def arc(slip: bishop.Slip, x: Floats) -> Floats:
    """Return the level in m of the lower half of the slip circle at each `x`."""
    return np.asarray(slip.centre_y - np.sqrt(np.maximum(slip.radius**2 - (x - slip.centre_x) ** 2, 0.0)))

"""Uncertain strengths and sizes, truncated to what is physical."""

import math
from dataclasses import dataclass, field

import numpy as np
from scipy import stats

from damrisk.core.arrays import Floats
from damrisk.core.errors import percent
from damrisk.core.sampling import uniforms
from damrisk.study.model.slopes import Distribution, Strength


@dataclass
class Draws:
    """Independent draws for one slope. They do not depend on the load, so loads are compared on the same soils."""

    seed: int
    slope: str
    count: int
    notes: list[str] = field(default_factory=list)

    def of(self, what: str, mean: float, sd: float, family: Distribution = "normal", most: float = math.inf) -> Floats:
        """`mean` and `sd` are those of the distribution before it is truncated to the range from 0 to `most`."""
        if not sd:
            return np.full(self.count, mean)
        if family == "lognormal":
            variance = math.log1p((sd / mean) ** 2)
            law, shape = stats.lognorm, (math.sqrt(variance), 0.0, mean * math.exp(-variance / 2))
        elif family == "gumbel":
            scale = sd * math.sqrt(6) / math.pi
            law, shape = stats.gumbel_r, (mean - np.euler_gamma * scale, scale)  # type: ignore[assignment]
        else:
            law, shape = stats.norm, (mean, sd)  # type: ignore[assignment]
        with np.errstate(over="ignore"):
            low, high = law.cdf([0.0, most], *shape)
        u = uniforms(self.seed, ("slopes", self.slope, what), np.arange(self.count))
        values = np.asarray(law.ppf(low + u * (high - low), *shape))
        if (lost := 1 - high + low) >= 1e-4:
            span = "above 0" if math.isinf(most) else f"between 0 and {most:g}"
            self.notes.append(
                f"{self.slope}: {what} is kept {span}, which cuts off {percent(lost)} of its distribution. "
                f"The draws' mean is {values.mean() / mean:.3f} times the one given."
            )
        return values

    def strength(self, name: str, soil: Strength) -> Floats:
        """Rows of cohesion and tan φ. The angle's deviation passes to its tangent to first order."""
        angle = math.radians(soil.friction_deg)
        spread = math.radians(soil.friction_sd_deg) / math.cos(angle) ** 2
        cohesion = self.of(f"the cohesion of {name}", soil.cohesion, soil.cohesion_sd, soil.cohesion_distribution)
        friction = self.of(f"the friction of {name}", math.tan(angle), spread, soil.friction_distribution)
        return np.column_stack([cohesion, friction])

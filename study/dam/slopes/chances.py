"""The probability that a slope fails, and that the surge of a bank's slide reaches the crest."""

import math
from dataclasses import dataclass, field, replace

import numpy as np
from scipy import stats

from damrisk.core import bishop, surge
from damrisk.core.arrays import Flags, Floats
from damrisk.core.errors import InputError, percent
from damrisk.core.estimates import Estimate
from damrisk.core.sampling import uniforms
from damrisk.study.base.running import Run
from damrisk.study.dam.slopes.checks import require
from damrisk.study.dam.slopes.stability import critical, section_of
from damrisk.study.model.slopes import Distribution, Slope, Strength

NEAR_FAILURE = 1.15
"""The multiple of the required factor of safety below which a sample's critical circle is searched anew.

The sample is first judged by the circles already known.
"""

_CHUNK = 500


@dataclass(frozen=True)
class Chance:
    """A probability with its 90 % sampling interval.

    `values` are the samples' factors of safety, or their surge heights at the dam in m. `factor_of_safety` is the one
    at mean strength.
    """

    probability: float
    lower: float
    upper: float
    samples: int
    values: Floats = field(repr=False, compare=False)
    factor_of_safety: float = math.nan
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()


def failure_chance(
    name: str, slope: Slope, level: float | None, seismic_k: float, run: Run, search_all: bool = False
) -> Chance:
    """Return the probability that the slope's factor of safety is below the required one, by sampling strengths.

    `level` is the reservoir's in m, or None for no reservoir. `seismic_k` is the horizontal load as a share of the
    soil's weight. With `search_all`, the critical circle is also searched anew for samples far from failure, which
    matters only for `values`.
    """
    warnings = require(name, slope)
    try:
        slip, circle_warnings = critical(slope, level, seismic_k)
    except InputError as error:
        raise InputError(f"Slope {name}: {error}") from None
    warnings += [f"{name}: {warning}" for warning in circle_warnings]
    if not any(soil.cohesion_sd or soil.friction_sd_deg for soil in slope.soils.values()):
        fails = float(slip.factor < slope.required_factor)
        warnings.append(f"{name}: no soil's strength has a deviation, so failure has a probability of 0 or 1.")
        return Chance(fails, fails, fails, 1, np.array([slip.factor]), slip.factor, (), tuple(warnings))
    draws, section = Draws(run.seed, name, slope.samples), section_of(slope, level, seismic_k)
    strengths = np.stack([draws.strength(*each) for each in slope.soils.items()], axis=1)
    starts = _starts(name, section, strengths, run)
    below = math.inf if search_all else NEAR_FAILURE * slope.required_factor
    chunks = [strengths[k : k + _CHUNK] for k in range(0, len(strengths), _CHUNK)]
    found = run.map(f"Slope {name}", _least_factors, (section, starts, below), chunks)
    factors = np.concatenate(found)
    which = "every sample" if search_all else f"each sample within {percent(NEAR_FAILURE - 1)} of failure"
    notes = (*draws.notes, f"The critical circle is searched anew for {which}.")
    chance = _counted(factors < slope.required_factor, factors)
    return replace(chance, factor_of_safety=slip.factor, notes=notes, warnings=tuple(warnings))


def _least_factors(shared: tuple[bishop.Section, Floats, float], strengths: Floats) -> Floats:
    section, starts, below = shared
    return bishop.least_factors(section, strengths, starts, below)


def surge_chance(name: str, slope: Slope, level: float, crest: float, run: Run) -> Chance:
    """Return the probability that the surge reaches `crest` from a pool at `level`, both in m, if the bank slides.

    Sampled slides whose strength would hold them in place are left out. The surge decays on its way to the dam by Pan
    Jiazheng's formula, and run-up is not added.
    """
    require(name, slope, surge=True)
    slide, draws = slope.landslide, Draws(run.seed, name, slope.samples)
    assert slide and slide.angle_deg and slide.reservoir_width
    length, thickness, height, distance = (
        draws.of(f"the slide's {size}", getattr(slide, size), getattr(slide, f"{size}_sd"))
        for size in ("length", "thickness", "height", "distance")
    )
    angle = draws.of("the slide's angle", slide.angle_deg, slide.angle_sd_deg, most=90)
    cohesion, friction = draws.strength("the slide", slide).T
    speed = surge.entry_speed(height, angle, friction, cohesion / (slide.unit_weight * thickness))
    if not (moves := speed > 0).any():
        raise InputError(
            f"Slope {name}: the landslide's strength holds it on its slip plane in every sample, so it has no speed. "
            "Give its strength while sliding, or check its angle."
        )
    share = surge.decay(distance + length, length, slide.reservoir_width, slide.reflection, slide.waves)
    heights = (surge.initial_height(speed, slide.water_depth or height, angle) * share)[moves]
    if not moves.all():
        draws.notes.append(f"{name}: {percent(1 - moves.mean())} of the slides drawn would not move, and are left out.")
    warnings = ["The surge's decay follows a form of Pan Jiazheng's formula that is unconfirmed. Run-up is not added."]
    if not slide.water_depth:
        warnings.append(f"{name}: the slide's height stands in for water_depth. Deeper water gives a higher surge.")
    if (grown := float(np.mean(share[moves] > 1))) > 0:
        warnings.append(f"{name}: reflections make the surge grow on its way to the dam in {percent(grown)} of slides.")
    return replace(_counted(level + heights >= crest, heights), notes=tuple(draws.notes), warnings=tuple(warnings))


def _starts(name: str, section: bishop.Section, strengths: Floats, run: Run) -> Floats:
    """Return the trial circles from which each sample's search starts.

    They are the critical circles of full searches at the mean strength, at a few samples and at extremes: each strength
    at its least with the others at their greatest, and each soil likewise. The extremes bring in ways to fail that the
    mean hides.
    """
    low, high = strengths.min(axis=0), strengths.max(axis=0)
    one = np.eye(low.size, dtype=bool).reshape(-1, *low.shape)
    weak = np.concatenate([one, one[::2] | one[1::2]])
    cases = np.unique([section.soils[:, :2], low, *strengths[:8], *np.where(weak, low, high)], axis=0)
    found = np.array(run.map(f"Slope {name}: critical circles", _search, section, list(cases)))
    alike = np.round(30 * found / [np.ptp(section.x), np.ptp(section.x), 2.0])
    return np.asarray(found[np.unique(alike, axis=0, return_index=True)[1]])


def _search(section: bishop.Section, strengths: Floats) -> Floats:
    return bishop.search(section._replace(soils=np.hstack([strengths, section.soils[:, 2:]])))


def _counted(hit: Flags, values: Floats) -> Chance:
    """Return the share of samples that `hit`, with its binomial sampling interval."""
    p = np.array(hit.mean())
    lower, upper = Estimate(p, p * (1 - p) / hit.size, hit.size).interval()
    return Chance(float(p), float(lower), float(upper), hit.size, values)


@dataclass
class Draws:
    """Independent random draws for one slope.

    They do not depend on the load, so that loads are compared on the same soils. `notes` gathers remarks on truncation.
    """

    seed: int
    slope: str
    count: int
    notes: list[str] = field(default_factory=list)

    def of(self, what: str, mean: float, sd: float, family: Distribution = "normal", most: float = math.inf) -> Floats:
        """Return `count` draws of the quantity `what`, which also names their random stream.

        `mean` and `sd` are those of the distribution before it is truncated to the range from 0 to `most`.
        """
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
        """Return draws (count, 2) of cohesion in kPa and tan φ.

        The friction angle's standard deviation is converted to that of tan φ to first order.
        """
        angle = math.radians(soil.friction_deg)
        spread = math.radians(soil.friction_sd_deg) / math.cos(angle) ** 2
        cohesion = self.of(f"the cohesion of {name}", soil.cohesion, soil.cohesion_sd, soil.cohesion_distribution)
        friction = self.of(f"the friction of {name}", math.tan(angle), spread, soil.friction_distribution)
        return np.column_stack([cohesion, friction])

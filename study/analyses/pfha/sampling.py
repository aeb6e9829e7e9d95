"""How many events each bin gets: a pilot, then rounds until the intervals are narrow enough."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from damrisk.core.arrays import Flags, Floats
from damrisk.core.errors import percent
from damrisk.core.sampling import Bins
from damrisk.study.analyses.pfha.simulation import Floods, simulate_floods
from damrisk.study.analyses.pfha.targets import Chances, Target
from damrisk.study.base.running import Run
from damrisk.study.hydrology.storm_sampler import (
    FLOOR,
    Simulation,
    additions,
    next_round,
    pilot_counts,
    smoothed_spread,
)
from damrisk.study.model.analyses.pfha import Pfha

_FIRST_ROUND = 20_000
_GUARD = 3
"""Storms up to this many times rarer than the breakpoint show whether commoner ones could matter."""
_NEGLIGIBLE = 0.1
"""Of a target's tolerance."""


class Sampled(NamedTuple):
    """`shortfall` says how the sample misses its precision, and `lifted` why the breakpoint was not kept."""

    floods: dict[str, Floods]
    chances: list[Chances]
    shortfall: str
    lifted: str


def sample_floods(
    simulation: Simulation, settings: Pfha, targets: list[Target], run: Run, stored: dict[str, Floods]
) -> Sampled:
    """Add to the `stored` floods, if there are any, until every target is within its tolerance."""
    most, floods, lifted = run.events or settings.most_events, dict(stored), ""
    skipped, importance = skipped_bins(simulation.bins, settings), None
    counts = np.zeros((len(simulation.model.storm_types), len(skipped)), np.int64)
    total = run.events or min(_FIRST_ROUND, most)
    while True:
        if floods:
            counts = np.array([each.sample.counts for each in floods.values()])
            chances = [target.chances(floods) for target in targets]
            excess, shortfall = _widest(floods, targets, chances, settings.smallest_probability)
            if skipped.any() and (lifted := next(_objections(floods, targets, chances, settings), "")):
                skipped = np.zeros_like(skipped)
                excess = max(excess, 1.01) if counts.min() == FLOOR else excess
                if counts.sum() >= most and counts.min() == FLOOR:
                    shortfall = "the breakpoint skipped storms that matter. Remove it, or make it commoner."
            if counts.sum() >= most or excess <= 1:
                return Sampled(floods, chances, shortfall, lifted)
            total = min(most, next_round(int(counts.sum()), excess))
        if importance is None:
            importance = _importance(simulation, settings, targets, run, total if not floods else counts.sum())
        wanted = counts + additions(total, counts, importance, skipped)
        for name, more in simulate_floods(
            simulation, run, f"Simulating {wanted.sum():,} floods", counts, wanted
        ).items():
            floods[name] = Floods.joined([floods[name], more]) if name in floods else more


def skipped_bins(bins: Bins, settings: Pfha) -> Flags:
    """Those wholly commoner than the breakpoint."""
    return np.asarray(bins.edges[1:] >= (settings.breakpoint_aep or 1.0))


def share_near_breakpoint(floods: dict[str, Floods], chances: Chances, settings: Pfha) -> float:
    """The share of a probability that comes from the skipped bins and the fully sampled ones next to them."""
    near = whole = 0.0
    for name, each in floods.items():
        parts = each.bins.probability * each.sample.stratum_means(chances.values[name])
        near += parts[each.bins.edges[:-1] > (settings.breakpoint_aep or 1.0) / _GUARD].sum()
        whole += parts.sum()
    return near / whole if whole else 0.0


def _objections(
    floods: dict[str, Floods], targets: list[Target], chances: list[Chances], settings: Pfha
) -> Iterator[str]:
    for target, each in zip(targets, chances, strict=True):
        if (share := share_near_breakpoint(floods, each, settings)) > _NEGLIGIBLE * target.tolerance:
            yield f"storms near it or commoner carried {percent(share)} of the probability of {target.name}"


def _importance(simulation: Simulation, settings: Pfha, targets: list[Target], run: Run, total: int) -> Floats:
    """Neyman's shares (storm types, bins), for the sum of the targets' variances relative to their tolerances.

    The pilot's events are then thrown away: an estimate that had helped to choose its own sample would be biased.
    """
    shape = len(simulation.model.storm_types), len(simulation.bins.probability)
    variance, steering = np.zeros(shape), [target for target in targets if target.steers]
    if (counts := pilot_counts(total, shape)).any() and steering:
        pilot = simulate_floods(simulation._replace(stream="pilot"), run, "Pilot sample", 0 * counts, counts)
        for target in steering:
            chances = target.chances(pilot).values
            probability = sum(float(floods.sample.weight @ chances[name]) for name, floods in pilot.items())
            spread = np.array([floods.sample.spread(chances[name]) for name, floods in pilot.items()])
            strictness = settings.tolerance / target.tolerance
            variance += (strictness * spread / max(probability, settings.smallest_probability)) ** 2
    return smoothed_spread(variance)


def _widest(
    floods: dict[str, Floods], targets: list[Target], chances: list[Chances], smallest: float
) -> tuple[float, str]:
    """The greatest half-width over its tolerance; and, if that is above 1, the same in words."""
    excess, words = 0.0, ""
    for target, each in zip(targets, chances, strict=True):
        estimate = each.estimate(floods)
        width = float(estimate.half_width())
        if (target.load or estimate.probability >= smallest) and width / target.tolerance > excess:
            excess = width / target.tolerance
            words = f"the 90 % interval of {target.name} is ±{percent(width)}, not ±{percent(target.tolerance)}."
    return excess, f"{words} Run more events." * (excess > 1)

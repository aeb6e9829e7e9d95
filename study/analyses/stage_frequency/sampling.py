"""Stratified samples of a site's floods: one that grows until it converges, and one for each realization."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from damrisk.core.arrays import Floats, Ints
from damrisk.core.estimates import Estimate, Sample
from damrisk.core.sampling import Bins, Round, sample_until_converged, uniforms
from damrisk.study.analyses.stage_frequency.model import Events, SiteModel
from damrisk.study.analyses.stage_frequency.volumes import many_volumes, volume
from damrisk.study.base.running import Run
from damrisk.study.failure.fragility import failure_probability
from damrisk.study.model.analyses.stage_frequency import StageFrequency

LEVEL, OUTFLOW, SPILL = range(3)
_CHUNK = 200_000


def reported_aeps(rarest: float) -> Floats:
    """Falling from 0.99, with seven in each power of ten."""
    rare = [float(f"{digit}e-{power}") for power in range(2, 15) for digit in (7, 5, 4, 3, 2, 1.5, 1)]
    aeps = np.array([0.99, 0.98, 0.95, 0.9, 0.8, 0.7, 0.6, 0.5, 0.4, 0.3, 0.2, 0.15, 0.1, *rare])
    return np.asarray(aeps[aeps >= rarest])


def quantiles(peaks: Floats, weight: Floats, aeps: Floats) -> Floats:
    """The peak exceeded with each probability. Each event stands at the middle of its weight, and between events the
    curve is straight on probability paper."""
    order = np.argsort(-peaks)
    chance = np.cumsum(weight[order]) - weight[order] / 2
    after = np.clip(np.searchsorted(chance, aeps), 1, len(order) - 1)
    z, higher, lower = ndtri([chance[after - 1], aeps, chance[after]]), peaks[order[after - 1]], peaks[order[after]]
    share = np.divide(z[1] - z[0], z[2] - z[0], out=np.zeros(len(aeps)), where=z[2] > z[0])
    return np.asarray(higher + share.clip(0, 1) * (lower - higher))


@dataclass(frozen=True, eq=False)
class Floods:
    """Peaks (3, events) in order of bin."""

    model: SiteModel
    sample: Sample
    peaks: Floats
    aeps: Floats

    @cached_property
    def failure(self) -> Floats:
        return failure_probability(self.model.dam, self.peaks[LEVEL], self.peaks[SPILL])

    @cached_property
    def curves(self) -> list[tuple[Floats, Estimate]]:
        """For level and outflow: the peak at each of `aeps`, and the estimated probability of reaching it."""
        found = []
        for peaks in self.peaks[:SPILL]:
            values = quantiles(peaks, self.sample.weight, self.aeps)
            reached = self.sample.exceedance(np.searchsorted(values, peaks, "right"), len(values) + 1)
            last = np.searchsorted(values, values, "right")
            found.append((values, Estimate(reached.probability[last], reached.variance[last], reached.size)))
        return found

    def widest(self, smallest: float) -> tuple[float, str]:
        """The largest half-width of an interval as a share of its probability, and what it belongs to."""
        widths = np.nan_to_num(self.curves[LEVEL][1].half_width())
        found = [(width, f"the {aep:g} level") for aep, width in zip(self.aeps, widths, strict=True) if aep >= smallest]
        if self.model.dam.can_fail and (failure := self.sample.mean(self.failure)).probability >= smallest:
            found.append((float(failure.half_width()), "the failure probability"))
        return max(found, default=(0.0, ""))


class Realized(NamedTuple):
    """Each realization's level and outflow (realizations, 2, AEPs), and its failure probability."""

    peaks: Floats
    failure: Floats
    events: int


@dataclass(frozen=True)
class Sampler:
    """Every bin gets as many events as any other, since the whole curve is wanted. An event's random numbers
    depend on its stream, its bin and its place in the bin alone."""

    model: SiteModel
    settings: StageFrequency
    run: Run

    def converged(self, name: str, curves: Floats, events: int | None) -> Floods:
        """Each event takes one of the `curves` at random. `events` is a count to run in place of converging."""
        settings, most = self.settings, events or self.settings.most_events
        bins = self._bins(most)
        count, parts, done = len(bins.probability), list[Floats](), 0

        shared = _Draws(self.model, self.run.seed, bins, curves), name

        def enlarge(total: int) -> Round[Floods]:
            nonlocal done
            each = max(2, total // count)
            stage = f"{self.model.name}, {name} curve: {each * count:,} floods"
            found = self.run.map(stage, _simulate, shared, list(_cut(done, each, _CHUNK // 10 // count)))
            parts.extend(part.reshape(3, count, -1) for part in found)
            sample, done = Sample(bins.probability, np.full(count, each)), each
            peaks = np.concatenate(parts, axis=2).reshape(3, -1)
            floods = Floods(self.model, sample, peaks, reported_aeps(settings.rarest_aep))
            return Round(floods, total, floods.widest(settings.smallest_probability)[0] / settings.tolerance)

        return sample_until_converged(enlarge, most, events)

    def realized(self, curves: Floats, realizations: int, events: int) -> Realized:
        """A sample of its own for each curve in turn. Only its quantiles are kept."""
        bins, aeps = self._bins(events), reported_aeps(self.settings.rarest_aep)
        each = max(2, events // len(bins.probability))
        size = each * len(bins.probability)
        stage = f"{self.model.name}: {realizations:,} realizations of {size:,} floods"
        shared = _Draws(self.model, self.run.seed, bins, curves), each, aeps
        found = self.run.map(stage, _realize, shared, list(_cut(0, realizations, _CHUNK // size)))
        peaks, failure = zip(*(one for part in found for one in part), strict=True)
        return Realized(np.array(peaks), np.array(failure), size)

    def _bins(self, events: int) -> Bins:
        settings = self.settings
        return Bins.gumbel(max(2, min(settings.bins, events // 2)), settings.most_frequent_aep, settings.rarest_aep)


class _Draws(NamedTuple):
    model: SiteModel
    seed: int
    bins: Bins
    curves: Floats

    def aeps(self, stream: str, places: range) -> tuple[Floats, Ints]:
        """Of the events at these places in every bin; and their places in the stream."""
        count = len(self.bins.probability)
        stratum = np.repeat(np.arange(count), len(places))
        place = np.tile(np.arange(places.start, places.stop), count) * count + stratum
        return self.bins.aep(stratum, self.random(stream, "volume", place)), place

    def events(self, stream: str, place: Ints, volumes: Floats) -> Events:
        return self.model.draw(volumes, lambda what: self.random(stream, what, place))

    def random(self, stream: str, what: str, place: Ints) -> Floats:
        return uniforms(self.seed, ("stage_frequency", stream, what), place)


def _simulate(shared: tuple[_Draws, str], places: range) -> Floats:
    draws, stream = shared
    (aep, place), curves = draws.aeps(stream, places), draws.curves
    if len(curves) == 1:
        return draws.model.route(draws.events(stream, place, many_volumes(curves[0], aep)))
    drawn = (draws.random(stream, "curve", place) * len(curves)).astype(np.int64)
    return draws.model.route(draws.events(stream, place, volume(curves[drawn], aep)))


def _realize(shared: tuple[_Draws, int, Floats], numbers: range) -> list[tuple[Floats, float]]:
    """The quantiles and the failure probability of each realization, from `each` events in every bin."""
    draws, each, aeps = shared
    weight, dam = np.repeat(draws.bins.probability / each, each), draws.model.dam

    def draw(number: int) -> Events:
        aep, place = draws.aeps(stream := f"realization {number}", range(each))
        return draws.events(stream, place, many_volumes(draws.curves[number % len(draws.curves)], aep))

    def summed(peaks: Floats) -> tuple[Floats, float]:
        failure = float(np.sum(weight * failure_probability(dam, peaks[LEVEL], peaks[SPILL])))
        return np.array([quantiles(row, weight, aeps) for row in peaks[:SPILL]]), failure

    events = Events(*map(np.concatenate, zip(*map(draw, numbers), strict=True)))
    return list(map(summed, np.split(draws.model.route(events), len(numbers), axis=1)))


def _cut(start: int, stop: int, size: int) -> Iterator[range]:
    size = max(1, size)
    return (range(first, min(first + size, stop)) for first in range(start, stop, size))

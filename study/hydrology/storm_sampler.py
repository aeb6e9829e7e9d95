"""The stratified sample of storms: its bins, the places of events in them, and how many events each bin gets."""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import uniform_filter1d

from damrisk.core.arrays import Flags, Floats, Ints
from damrisk.core.errors import InputError
from damrisk.core.sampling import Bins, allocate, uniforms
from damrisk.study.base.running import Run
from damrisk.study.hydrology.flood_model import Events, FloodModel
from damrisk.study.model.analyses.pfha import MOST_EVENTS, Pfha

_BIN_SHIFT = 32
"""An event's place is its bin, shifted by this many bits, plus its number in the bin."""


class Simulation(NamedTuple):
    """`stream` keeps a pilot's random numbers apart from the sample's."""

    model: FloodModel
    bins: Bins
    seed: int
    stream: str = "sample"

    def draw(self, storm_type: str, places: Ints) -> Events:
        def random(name: str) -> Floats:
            return uniforms(self.seed, (self.stream, storm_type, name), places)

        return self.model.draw(storm_type, self.bins.aep(places >> _BIN_SHIFT, random("depth")), random)


def place_of(bin_number: int, numbers: Ints) -> Ints:
    return (np.int64(bin_number) << _BIN_SHIFT) + numbers.astype(np.int64)


def places_between(starts: Ints, stops: Ints) -> Ints:
    """Those of each bin's events from `starts` up to `stops`, in order."""
    spans = enumerate(zip(starts, stops, strict=True))
    return np.concatenate([place_of(number, np.arange(a, b)) for number, (a, b) in spans])


def bin_of(places: Ints) -> Ints:
    return places >> _BIN_SHIFT


FLOOR = 2
"""Events in every bin, even one that the breakpoint skips."""
_EVEN_SHARE = 0.5  # keeps the whole of each hazard curve sampled, and no bin starved


def simulation_of(model: FloodModel, settings: Pfha, run: Run) -> Simulation:
    most = run.events or settings.most_events
    if most * len(model.dams) > MOST_EVENTS:
        limit = MOST_EVENTS // len(model.dams)
        raise InputError(f"{most:,} events are too many: the limit for {len(model.dams)} dams is {limit:,}.")
    count = max(2, min(settings.bins, most // (FLOOR * len(model.storm_types))))
    return Simulation(model, Bins.gumbel(count, settings.most_frequent_aep, settings.rarest_aep), run.seed)


def additions(total: int, counts: Ints, importance: Floats, skipped: Flags) -> Ints:
    """What brings the sample to `total`, given to the bins that are short of their share."""
    ideal = np.full(counts.shape, FLOOR)
    ideal[:, ~skipped] = allocate(total - ideal[:, skipped].sum(), importance[:, ~skipped], _EVEN_SHARE, FLOOR)
    short = np.maximum(ideal - counts, 0)
    return allocate(total - counts.sum(), short * 1.0, 0.0, 0) if counts.any() else short


def pilot_counts(total: int, shape: tuple[int, int]) -> Ints:
    """A pilot's events for each storm type and bin: none, if the sample is too small to gain by one."""
    each = min(30, total // 10 // (shape[0] * shape[1]))
    return np.full(shape, each if each >= 4 else 0)


def smoothed_spread(variance: Floats) -> Floats:
    """A few events show a bin's variance only roughly, and miss the rare hits in the bins just before the first."""
    return np.asarray(uniform_filter1d(np.sqrt(variance), max(1, variance.shape[1] // 8), axis=1).clip(0))

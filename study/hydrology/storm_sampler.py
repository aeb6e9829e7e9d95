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
FLOOR = 2
"""The fewest events in any bin, even one that the breakpoint skips."""
_EVEN_SHARE = 0.5
"""The share of events that is spread evenly, so that the whole of each hazard curve is sampled and no bin starved."""


class Simulation(NamedTuple):
    """A flood model with the AEP bins and the seed from which its events are drawn.

    `stream` names the random numbers, and keeps a pilot's apart from the sample's.
    """

    model: FloodModel
    bins: Bins
    seed: int
    stream: str = "sample"

    def draw(self, storm_type: str, places: Ints) -> Events:
        """Draw the events of this storm type at these `places`. The same place always gives the same event."""

        def random(name: str) -> Floats:
            return uniforms(self.seed, (self.stream, storm_type, name), places)

        return self.model.draw(storm_type, self.bins.aep(places >> _BIN_SHIFT, random("depth")), random)


def place_of(bin_number: int, numbers: Ints) -> Ints:
    """Return the places of the events that have these `numbers` within one bin."""
    return (np.int64(bin_number) << _BIN_SHIFT) + numbers.astype(np.int64)


def places_between(starts: Ints, stops: Ints) -> Ints:
    """Return the places of each bin's events numbered from its `starts` up to its `stops`, both (bins), in order."""
    spans = enumerate(zip(starts, stops, strict=True))
    return np.concatenate([place_of(number, np.arange(a, b)) for number, (a, b) in spans])


def bin_of(places: Ints) -> Ints:
    """Return the number of the bin that each place is in."""
    return places >> _BIN_SHIFT


def simulation_of(model: FloodModel, settings: Pfha, run: Run) -> Simulation:
    """Return the simulation for these settings, with fewer bins if there are too few events to fill them."""
    most = run.events or settings.most_events
    if most * len(model.dams) > MOST_EVENTS:
        limit = MOST_EVENTS // len(model.dams)
        raise InputError(f"{most:,} events are too many: the limit for {len(model.dams)} dams is {limit:,}.")
    count = max(2, min(settings.bins, most // (FLOOR * len(model.storm_types))))
    return Simulation(model, Bins.gumbel(count, settings.most_frequent_aep, settings.rarest_aep), run.seed)


def events_to_add(total: int, counts: Ints, importance: Floats, skipped: Flags) -> Ints:
    """Return how many events (storm types, bins) to add to `counts` to bring the sample to `total`.

    They go to the bins that are short of their share, which is partly even and partly by `importance` (storm types,
    bins). The share of a bin that is `skipped` (bins) is only `FLOOR`.
    """
    ideal = np.full(counts.shape, FLOOR)
    ideal[:, ~skipped] = allocate(total - ideal[:, skipped].sum(), importance[:, ~skipped], _EVEN_SHARE, FLOOR)
    short = np.maximum(ideal - counts, 0)
    return allocate(total - counts.sum(), short * 1.0, 0.0, 0) if counts.any() else short


def pilot_counts(total: int, shape: tuple[int, int]) -> Ints:
    """Return a pilot's events in each (storm type, bin) of `shape`: none, if `total` is too small to gain by one."""
    each = min(30, total // 10 // (shape[0] * shape[1]))
    return np.full(shape, each if each >= 4 else 0)


def smoothed_spread(variance: Floats) -> Floats:
    """Return the square root of `variance` (storm types, bins), averaged over neighbouring bins.

    A few events show a bin's variance only roughly, and miss the rare hits in the bins just before the first hit.
    """
    return np.asarray(uniform_filter1d(np.sqrt(variance), max(1, variance.shape[1] // 8), axis=1).clip(0))

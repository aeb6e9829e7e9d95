"""The wave of a sunny-day failure, followed down the same chain of dams that `cascade` samples."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import takewhile
from typing import NamedTuple

import numpy as np

from damrisk.core.arrays import Flags, Floats, Ints
from damrisk.core.errors import InputError, listing, suggestion
from damrisk.study.dam_break.chain import Chain, WaveArrival
from damrisk.study.dam_break.checks import influence_inputs, path_from
from damrisk.study.dam_break.pools import Pools
from damrisk.study.dam_break.sampling import Plan, Sampler
from damrisk.study.dam_break.valley import FastRouting, river_below
from damrisk.study.dam_break.valley_checks import valley_length
from damrisk.study.model.snapshot import Snapshot

_AT_THE_END = 0.95
"""The share of a valley's length beyond which a place is given the flow that leaves the valley."""


class Watch(NamedTuple):
    """The origin of a place's flow: the outflow of the nearest `dam` at or above it.

    If `past_valley`, that outflow is first routed to the end of the dam's valley.
    """

    dam: str
    past_valley: bool


class Sampled(NamedTuple):
    """Samples of one dam's failure. `flow` and `cut_short` are (watched places, samples), the rest (dams, samples).

    `level` is the peak pool in m if the dam were to stand, `start` its pool before the wave, and `hour` the time of its
    failure, or NaN. `undecided` and `unsettled` are as in `WaveArrival`. `outflow` and `flow` are peaks in m³/s, and
    `cut_short` marks a flow that is still at its peak when the event ends.
    """

    broke: Flags
    level: Floats
    undecided: Flags
    unsettled: Flags
    start: Floats
    hour: Floats
    outflow: Floats
    flow: Floats
    cut_short: Flags


@dataclass(frozen=True, eq=False)
class Waves:
    """The routing of one dam's sunny-day failure, tuned and ready to sample.

    `last_valley` is the routing below the chain's last dam, if a watched place lies there.
    """

    sampler: Sampler
    plan: Plan
    watched: Mapping[str, Watch]
    last_valley: FastRouting | None

    @classmethod
    def of(cls, snapshot: Snapshot, source: str, places: Sequence[str], seed: int) -> "Waves":
        """Tune the routing of the wave from `source`, to give the flow at those of `places` that lie on its way."""
        options, path = snapshot.settings.cascade.influence, path_from(snapshot, source)
        watched = watches(snapshot, path, places)
        beyond = Watch(path[-1], True) in watched.values()
        rivers = {name: river_below(snapshot, name) for name in (path if beyond else path[:-1])}
        pools = Pools(
            snapshot, [name for name in snapshot.layers.drainage.elements if name in snapshot.settings.breaches]
        )
        sampler = Sampler(Chain.of(snapshot, source, rivers, options), pools, options, seed)

        def tuned() -> tuple[Plan, FastRouting | None]:
            plan = sampler.plan()
            if beyond and (leaving := sampler.follow(plan, np.arange(sampler.pilot))[-1].passage.outflow).any():
                return plan, rivers[path[-1]].fast(leaving[:, leaving.max(axis=0).argmax()], plan.clock.seconds)
            return plan, None

        # Tuning is the slow part. A replay, and an alternative that leaves these dams alone, need not repeat it.
        keys = [key for key in influence_inputs(snapshot) if key != ("dams",)]
        digest = snapshot.digest([*keys, ("cascade", "influence"), *(("dams", name) for name in path)])
        plan, last_valley = snapshot.layers.remember(("waves", seed, beyond, digest), tuned)
        return cls(sampler, plan, watched, last_valley)

    def flows(self, arrivals: Sequence[WaveArrival]) -> dict[str, Floats]:
        """Return the flow (steps, lanes) in m³/s at each watched place."""
        leaving = {each.dam.name: each.passage.outflow for each in arrivals}
        past = dict(zip(leaving, (each.passage.inflow for each in arrivals[1:]), strict=False))
        last = arrivals[-1].passage.outflow
        past[arrivals[-1].dam.name] = self.last_valley.route(last) if self.last_valley else last
        return {place: (past if past_valley else leaving)[dam] for place, (dam, past_valley) in self.watched.items()}

    def hours(self, arrival: WaveArrival) -> Floats:
        """Return the hour at which the dam fails in each lane, or NaN where it stands."""
        return np.where(arrival.passage.broke, arrival.passage.opens * self.plan.clock.seconds / 3600, np.nan)

    def notes(self) -> Iterator[str]:
        """Yield the warnings about the watched places, the pools and the valleys."""
        chain = self.sampler.chain
        if near := [p for p, (dam, past_valley) in self.watched.items() if p != dam and not past_valley]:
            yield (
                f"No described valley ends at or above {listing(near)}. On other days the peak there is that which "
                "leaves the dam above, which overstates it."
            )
        yield from self.sampler.pools.warnings()
        yield from (note for river in chain.rivers for note in river.notes)


def sample(waves: Waves, samples: Ints) -> Sampled:
    """Follow the wave in each of these numbered `samples`, and return its peaks and the failures that it causes."""
    arrivals, starts = waves.sampler.follow(waves.plan, samples), waves.sampler.states(samples)
    flows = waves.flows(arrivals).values()
    peak = np.reshape([flow.max(axis=0) for flow in flows], (-1, len(samples)))
    last = np.reshape([flow[-1] for flow in flows], (-1, len(samples)))
    return Sampled(
        broke=np.array([each.passage.broke for each in arrivals]),
        level=np.array([each.passage.level_if_standing for each in arrivals]),
        undecided=np.array([each.undecided for each in arrivals]),
        unsettled=np.array([each.unsettled for each in arrivals]),
        start=np.array([starts[each.dam.name].level for each in arrivals]),
        hour=np.array([waves.hours(each) for each in arrivals]),
        outflow=np.array([each.passage.outflow.max(axis=0) for each in arrivals]),
        flow=peak,
        cut_short=(last >= peak) & (peak > 0),
    )


def watches(snapshot: Snapshot, path: Sequence[str], places: Sequence[str]) -> dict[str, Watch]:
    """Return the origin of the flow at each of `places` that lies at or below the first dam of `path`.

    A river is watched at its lower end.
    """
    drainage, found = snapshot.layers.drainage, {}
    nodes = {each.feature: name for name, each in drainage.elements.items() if each.layer != "basins"}
    for place in places:
        if place not in nodes:
            raise InputError(f"There is no dam or river '{place}' to take a flow from. {suggestion(place, nodes)}")
        node = nodes[place]
        for dam in [dam for dam in path if node in (dam, *drainage.below(dam))][-1:]:
            way = [*takewhile(node.__ne__, drainage.below(dam)), node] if node != dam else []
            reaches = (each for each in map(drainage.elements.__getitem__, way) if each.layer == "rivers")
            km = sum(snapshot.layers.lengths[each.feature] * each.share for each in reaches)
            length = valley_length(snapshot, dam) if dam in snapshot.settings.valleys else None
            found[place] = Watch(dam, bool(length and km >= _AT_THE_END * length))
    return found

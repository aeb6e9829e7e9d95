"""The wave of a dam that breaks on a day with no storm, by the chain that cascade samples."""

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
"""A place this far along a valley has the flow that leaves it."""


class Watch(NamedTuple):
    """A place has the outflow of the nearest `dam` at or above it, or what is left of that `past_valley`."""

    dam: str
    past_valley: bool


class Sampled(NamedTuple):
    """The last axis is the samples. The first is the chain's dams, or the watched places for the last two."""

    broke: Flags
    level: Floats
    """Were the dam to stand."""
    undecided: Flags
    unsettled: Flags
    start: Floats
    hour: Floats
    outflow: Floats
    flow: Floats
    cut_short: Flags


@dataclass(frozen=True, eq=False)
class Waves:
    """Of one dam's break. `last_valley` is the routing below the chain's last dam, if a place lies there."""

    sampler: Sampler
    plan: Plan
    watched: Mapping[str, Watch]
    last_valley: FastRouting | None

    @classmethod
    def of(cls, snapshot: Snapshot, source: str, places: Sequence[str], seed: int) -> "Waves":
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

    def flows(self, met: Sequence[WaveArrival]) -> dict[str, Floats]:
        """(steps, lanes) at each watched place."""
        leaving = {each.barrier.name: each.passage.outflow for each in met}
        past = dict(zip(leaving, (each.passage.inflow for each in met[1:]), strict=False))
        last = met[-1].passage.outflow
        past[met[-1].barrier.name] = self.last_valley.route(last) if self.last_valley else last
        return {place: (past if past_valley else leaving)[dam] for place, (dam, past_valley) in self.watched.items()}

    def hours(self, met: WaveArrival) -> Floats:
        """Of each lane's break, or NaN."""
        return np.where(met.passage.broke, met.passage.opens * self.plan.clock.seconds / 3600, np.nan)

    def notes(self) -> Iterator[str]:
        chain = self.sampler.chain
        if near := [p for p, (dam, past_valley) in self.watched.items() if p != dam and not past_valley]:
            yield (
                f"No described valley ends at or above {listing(near)}. On other days the peak there is that which "
                "leaves the dam above, which overstates it."
            )
        yield from self.sampler.pools.warnings()
        yield from (note for river in chain.rivers for note in river.notes)


def sample(waves: Waves, samples: Ints) -> Sampled:
    met, starts = waves.sampler.follow(waves.plan, samples), waves.sampler.states(samples)
    of_dams = [
        (
            *(each.passage.broke, each.passage.level_if_standing, each.undecided, each.unsettled),
            *(starts[each.barrier.name].level, waves.hours(each), each.passage.outflow.max(axis=0)),
        )
        for each in met
    ]
    flows = waves.flows(met).values()
    peak, last = (
        np.reshape(each, (-1, len(samples))) for each in ([f.max(axis=0) for f in flows], [f[-1] for f in flows])
    )
    return Sampled._make([*map(np.array, zip(*of_dams, strict=True)), peak, (last >= peak) & (peak > 0)])


def watches(snapshot: Snapshot, path: Sequence[str], places: Sequence[str]) -> dict[str, Watch]:
    """Of the places that lie at or below the first of these dams. A river is watched at its lower end."""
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

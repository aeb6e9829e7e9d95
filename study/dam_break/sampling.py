"""Many breaks of one dam, each with its own pools and breaches."""

from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtri

from damrisk.core.arrays import Flags, Floats, Ints
from damrisk.core.sampling import uniforms
from damrisk.study.dam_break.breaching_dam import State
from damrisk.study.dam_break.chain import Chain, Clock, WaveArrival, hydrographs
from damrisk.study.dam_break.pools import Pools
from damrisk.study.dam_break.valley import FastRouting, River
from damrisk.study.model.breach import Influence

_PILOT = {"fast": 64, "full": 4}
"""Samples that find how long the wave takes, and on which the fast routing is tuned and tested."""
_PASSED = 0.95


class Outcomes(NamedTuple):
    """Each is (dams, samples), from the first dam down."""

    broke: Flags
    level: Floats
    undecided: Flags
    unsettled: Flags


class Plan(NamedTuple):
    """`hydrographs` are for median pools and breaches. `errors` are rows that set the fast routing beside the full."""

    clock: Clock
    fast: dict[str, FastRouting]
    hydrographs: pd.DataFrame
    errors: list[dict[str, object]]


@dataclass(frozen=True, eq=False)
class Sampler:
    """Every chain sees the same pools, so that their coefficients differ by the breaks alone."""

    chain: Chain
    pools: Pools
    options: Influence
    seed: int

    @property
    def pilot(self) -> int:
        return _PILOT[self.options.routing]

    def plan(self) -> Plan:
        states = self.states(np.arange(self.pilot))
        for name, state in states.items():
            state.width[0] = state.time[0] = 0.0
            if name != self.chain.names[0] or self.options.first_break_at == "pool":
                state.level[0] = self.pools.typical(name)

        def attempt(clock: Clock) -> tuple[bool, tuple[list[WaveArrival], dict[str, FastRouting]]]:
            fast: dict[str, FastRouting] = {}

            def tune_and_route(river: River, flow: Floats) -> Floats:
                if self.options.routing == "fast" and flow.any():
                    lanes = _by_peak(flow, 0.1)
                    fast[river.dam] = river.fast(flow[:, lanes[len(lanes) // 2]], clock.seconds)
                return _route(river, flow, clock, fast)

            met = list(self.chain.follow(states, clock, tune_and_route))
            return bool(1 - np.any([each.unsettled for each in met], axis=0).mean() >= _PASSED), (met, fast)

        clock, (met, fast) = self.chain.long_enough(attempt)
        errors = [
            row
            for above, below in pairwise(met)
            if above.barrier.name in fast
            for row in self._errors(above, below, states[below.barrier.name], fast[above.barrier.name].river, clock)
        ]
        return Plan(clock, fast, hydrographs(met, clock), errors)

    def follow(self, plan: Plan, samples: Ints) -> list[WaveArrival]:
        def route(river: River, flow: Floats) -> Floats:
            return _route(river, flow, plan.clock, plan.fast)

        return list(self.chain.follow(self.states(samples), plan.clock, route))

    def simulate(self, plan: Plan, samples: Ints) -> Outcomes:
        met = self.follow(plan, samples)
        rows = [(m.passage.broke, m.passage.level_if_standing, m.undecided, m.unsettled) for m in met]
        return Outcomes(*map(np.array, zip(*rows, strict=True)))

    def states(self, samples: Ints) -> dict[str, State]:
        def random(*key: str) -> Floats:
            return uniforms(self.seed, ("influence", *key), samples)

        states = {
            name: State(self.pools.draw(name, random), ndtri(random("width", name)), ndtri(random("time", name)))
            for name in self.chain.names
        }
        if self.options.first_break_at == "crest":
            states[self.chain.names[0]].level[:] = self.chain.barriers[0].crest
        return states

    def _errors(
        self, above: WaveArrival, below: WaveArrival, state: State, river: River, clock: Clock
    ) -> list[dict[str, object]]:
        """On the pilot's smallest and largest waves."""
        lanes = _by_peak(above.passage.outflow, 0.01)[[0, -1]]
        entering, fast = above.passage.outflow[:, lanes], below.passage
        full = below.barrier.meet(
            river.route(entering, clock.seconds), State(*(each[lanes] for each in state)), clock.seconds
        )
        return [
            {
                "first_break": self.chain.names[0],
                "valley": river.dam,
                "wave": size,
                "peak_entering_m3s": entering[:, k].max(),
                "full_peak_m3s": (peak := full.inflow[:, k].max()),
                "fast_peak_m3s": fast.inflow[:, lane].max(),
                "peak_error": fast.inflow[:, lane].max() / peak - 1 if peak > 0 else np.nan,
                "timing_error_h": (fast.inflow[:, lane].argmax() - full.inflow[:, k].argmax()) * clock.seconds / 3600,
                "pool_error_m": fast.level_if_standing[lane] - full.level_if_standing[k],
                "same_outcome": bool(fast.broke[lane] == full.broke[k]),
            }
            for k, (size, lane) in enumerate(zip(("smallest", "largest"), lanes, strict=True))
        ]


def _by_peak(flow: Floats, least: float) -> Ints:
    """The lanes whose peak is at least this share of the largest, in rising order of it."""
    order = (peaks := flow.max(axis=0)).argsort(kind="stable")
    return np.asarray(order[peaks[order] >= least * peaks.max()])


def _route(river: River, flow: Floats, clock: Clock, fast: dict[str, FastRouting]) -> Floats:
    """A valley that has no fast routing, as when no water reached it in the pilot, is solved in full."""
    if river.dam in fast:
        return fast[river.dam].route(flow)
    routed = np.zeros(flow.shape)
    if (wet := flow.any(axis=0)).any():
        routed[:, wet] = river.route(flow[:, wet], clock.seconds)
    return routed

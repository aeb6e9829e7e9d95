"""Sampling many breaks of one dam, each with its own pool levels and breach sizes."""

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
"""The number of pilot samples. They find how long the wave takes, and the fast routing is tuned and tested on them."""
_PASSED = 0.95
"""The share of the pilot samples in which the wave must have passed, for a duration to be long enough."""


class Outcomes(NamedTuple):
    """The results of a chain's samples. Each field is (dams, samples), from the first dam down.

    `level` is the peak pool in m if the dam were to stand. `undecided` and `unsettled` are as in `WaveArrival`.
    """

    broke: Flags
    level: Floats
    undecided: Flags
    unsettled: Flags


class Plan(NamedTuple):
    """What the pilot samples settle: the time steps, and the `fast` routing of the valley below each dam.

    `hydrographs` are for median pools and breaches. `errors` are rows that compare the fast routing with the full
    solver.
    """

    clock: Clock
    fast: dict[str, FastRouting]
    hydrographs: pd.DataFrame
    errors: list[dict[str, object]]


@dataclass(frozen=True, eq=False)
class Sampler:
    """The sampler of one chain's breaks.

    Every chain draws the same pools, so that their coefficients differ only by which dams have failed.
    """

    chain: Chain
    pools: Pools
    options: Influence
    seed: int

    @property
    def pilot(self) -> int:
        """Return the number of pilot samples."""
        return _PILOT[self.options.routing]

    def plan(self) -> Plan:
        """Run the pilot samples to choose the time steps, and to tune and test the fast routing of each valley."""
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

            arrivals = list(self.chain.follow(states, clock, tune_and_route))
            return bool(1 - np.any([each.unsettled for each in arrivals], axis=0).mean() >= _PASSED), (arrivals, fast)

        clock, (arrivals, fast) = self.chain.long_enough(attempt)
        errors = [
            row
            for above, below in pairwise(arrivals)
            if above.dam.name in fast
            for row in self._errors(above, below, states[below.dam.name], fast[above.dam.name].river, clock)
        ]
        return Plan(clock, fast, hydrographs(arrivals, clock), errors)

    def follow(self, plan: Plan, samples: Ints) -> list[WaveArrival]:
        """Return the wave's passage through each dam, with a lane for each of these numbered `samples`."""

        def route(river: River, flow: Floats) -> Floats:
            return _route(river, flow, plan.clock, plan.fast)

        return list(self.chain.follow(self.states(samples), plan.clock, route))

    def simulate(self, plan: Plan, samples: Ints) -> Outcomes:
        """Return which dams fail, and their peak levels, in these numbered `samples`."""
        arrivals = self.follow(plan, samples)
        return Outcomes(
            broke=np.array([each.passage.broke for each in arrivals]),
            level=np.array([each.passage.level_if_standing for each in arrivals]),
            undecided=np.array([each.undecided for each in arrivals]),
            unsettled=np.array([each.unsettled for each in arrivals]),
        )

    def states(self, samples: Ints) -> dict[str, State]:
        """Return each dam's pool level and breach variates in these numbered `samples`."""

        def random(*key: str) -> Floats:
            return uniforms(self.seed, ("influence", *key), samples)

        states = {
            name: State(self.pools.draw(name, random), ndtri(random("width", name)), ndtri(random("time", name)))
            for name in self.chain.names
        }
        if self.options.first_break_at == "crest":
            states[self.chain.names[0]].level[:] = self.chain.dams[0].crest
        return states

    def _errors(
        self, above: WaveArrival, below: WaveArrival, state: State, river: River, clock: Clock
    ) -> list[dict[str, object]]:
        """Return rows that compare the fast routing with the full solver, on the pilot's smallest and largest waves."""
        lanes = _by_peak(above.passage.outflow, 0.01)[[0, -1]]
        entering, fast = above.passage.outflow[:, lanes], below.passage
        full = below.dam.meet(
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
    """Return the lanes whose peak is at least the share `least` of the largest, in rising order of peak."""
    order = (peaks := flow.max(axis=0)).argsort(kind="stable")
    return np.asarray(order[peaks[order] >= least * peaks.max()])


def _route(river: River, flow: Floats, clock: Clock, fast: dict[str, FastRouting]) -> Floats:
    """Route `flow` down a valley. One with no fast routing, as when it stayed dry in the pilot, is solved in full."""
    if river.dam in fast:
        return fast[river.dam].route(flow)
    routed = np.zeros(flow.shape)
    if (wet := flow.any(axis=0)).any():
        routed[:, wet] = river.route(flow[:, wet], clock.seconds)
    return routed

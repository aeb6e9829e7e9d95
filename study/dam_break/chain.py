"""One dam's break, followed through the dams below it."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple, Self, TypeVar

import numpy as np
import pandas as pd

from damrisk.core.arrays import Flags, Floats
from damrisk.study.dam_break.breaching_dam import BreachingDam, Passage, State
from damrisk.study.dam_break.checks import path_from
from damrisk.study.dam_break.valley import River
from damrisk.study.model.breach import Following
from damrisk.study.model.snapshot import Snapshot

Tried = TypeVar("Tried")
Router = Callable[[River, Floats], Floats]
"""Takes mean flows (steps, lanes) down a valley."""

_LEFT_BEHIND = 0.002
"""A wave has passed once no more than this share of its water is still to come, or the pool has peaked."""
_STEPS_TO_EMPTY = 40
_MOST_STEPS = 10
"""Times the fewest."""
_DOUBLINGS = 4


class Clock(NamedTuple):
    steps: int
    seconds: float

    @property
    def hours(self) -> float:
        return self.steps * self.seconds / 3600


class WaveArrival(NamedTuple):
    """A lane is `unsettled` if its pool has not peaked, and `undecided` if water to come could yet break the dam."""

    barrier: BreachingDam
    passage: Passage
    unsettled: Flags
    undecided: Flags


@dataclass(frozen=True, eq=False)
class Chain:
    """`rivers` holds the valley below each dam but perhaps the last."""

    barriers: list[BreachingDam]
    rivers: list[River]
    options: Following

    @classmethod
    def of(cls, snapshot: Snapshot, first: str, rivers: Mapping[str, River], options: Following) -> Self:
        path = path_from(snapshot, first)
        barriers = [BreachingDam.of(snapshot, name, options.spillways) for name in path]
        return cls(barriers, [rivers[name] for name in path if name in rivers], options)

    @property
    def names(self) -> list[str]:
        return [barrier.name for barrier in self.barriers]

    def follow(self, states: Mapping[str, State], clock: Clock, route: Router) -> Iterator[WaveArrival]:
        """The first dam breaks at once. Each of the others passes on what it releases, whether it breaks or stands."""
        first, dt = self.barriers[0], clock.seconds
        passage = first.fail(states[first.name], *clock)
        yield WaveArrival(first, passage, passage.rising, passage.rising)
        to_come = np.zeros(len(passage.broke))
        for river, barrier in zip(self.rivers, self.barriers[1:], strict=False):
            wave = route(river, passage.outflow)
            arrived = wave.sum(axis=0) * dt
            to_come = to_come + passage.to_release + np.maximum(passage.outflow.sum(axis=0) * dt - arrived, 0.0)
            passage = barrier.meet(wave, states[barrier.name], dt)
            unsettled = passage.rising & (to_come > np.maximum(_LEFT_BEHIND * (arrived + to_come), 1.0))
            yield WaveArrival(barrier, passage, unsettled, passage.rising & (to_come > np.maximum(passage.room, 1.0)))

    def long_enough(self, attempt: Callable[[Clock], tuple[bool, Tried]]) -> tuple[Clock, Tried]:
        """Try ever longer, until an attempt says that the wave has passed. A stated duration is tried alone."""
        seconds = 3600 * self.options.duration if self.options.duration else self._rough_duration()
        for doubling in range(1 if self.options.duration else _DOUBLINGS + 1):
            passed, tried = attempt(clock := self._clock(seconds * 2**doubling))
            if passed:
                break
        return clock, tried

    def clock_doubts(self, clock: Clock) -> Iterator[str]:
        for barrier in self._breakable:
            if barrier.emptying() < 0.25 * _STEPS_TO_EMPTY * clock.seconds:
                yield (
                    f"After a break of {self.names[0]}, steps of {clock.seconds:,.0f} s are long beside the time in "
                    f"which {barrier.name} empties, so its peak is understated. Raise the steps."
                )

    @property
    def _breakable(self) -> list[BreachingDam]:
        return [self.barriers[0], *(each for each in self.barriers[1 : len(self.rivers)] if not each.breach.stands)]

    def _rough_duration(self) -> float:
        """The slowest dam empties, and the last hundredth of the first one's mean flow runs down every valley."""
        first = self.barriers[0]
        trickle = 0.01 * float(first.held(np.array(first.crest))) / first.emptying()
        return max(each.emptying() for each in self._breakable) + sum(r.travel_seconds(trickle) for r in self.rivers)

    def _clock(self, seconds: float) -> Clock:
        wanted = math.ceil(seconds * _STEPS_TO_EMPTY / min(each.emptying() for each in self._breakable))
        steps = min(max(wanted, self.options.steps), _MOST_STEPS * self.options.steps)
        return Clock(steps, seconds / steps)


def hydrographs(met: list[WaveArrival], clock: Clock) -> pd.DataFrame:
    """Of the first lane, at the middle of each step, until every flow is below a hundredth of its peak."""
    flows = np.array([(each.passage.inflow[:, 0], each.passage.outflow[:, 0]) for each in met])
    notable = (flows > 0.01 * flows.max(axis=2, keepdims=True)).any(axis=(0, 1))
    steps = len(notable) - int(notable[::-1].argmax())
    time = (np.arange(steps) + 0.5) * clock.seconds / 3600
    return pd.concat(
        [
            pd.DataFrame({"dam": each.barrier.name, "time_h": time, "inflow_m3s": inflow, "outflow_m3s": outflow})
            for each, (inflow, outflow) in zip(met, flows[:, :, :steps], strict=True)
        ],
        ignore_index=True,
    )

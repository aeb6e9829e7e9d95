"""The branches that a river carries in each storm, and how they came about."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from damrisk.core.arrays import Floats, Ints
from damrisk.core.branching import lane_sums, pairs
from damrisk.core.river_system import Flow, Reach

Thin = Callable[[Ints, Floats, Ints], tuple[Ints, Floats]]
"""From each row's event, chance and count of failures: the rows to keep, and their new chances."""


class Trail(NamedTuple):
    """What each row did at one node, and the rows above that it came from. Nothing is copied from node to node."""

    notes: Mapping[str, tuple[np.ndarray, ...]]
    above: tuple[tuple["Trail", Ints], ...] = ()

    def gathered(self, rows: Ints) -> dict[str, list[np.ndarray]]:
        """The notes of every node above these rows."""
        found, waiting = {}, [(self, rows)]
        while waiting:
            trail, rows = waiting.pop()
            found.update({name: [each[rows] for each in values] for name, values in trail.notes.items()})
            waiting += [(earlier, came_from[rows]) for earlier, came_from in trail.above]
        return found


class Branches(NamedTuple):
    """Rows in order of event, each event's first being intact: it has no fault and no failure, and may have no chance.

    `flow` is what dams have released. `detour` is what the next dam gets besides, because waves take their valleys and
    not the reaches. `wave` is the step at which the first breach opened, and `due` that by which every wave has peaked
    here. With no wave they are plus and minus infinity.
    """

    event: Ints
    chance: Floats
    failures: Ints
    wave: Floats
    due: Floats
    flow: Flow | None
    detour: Floats | None
    trail: Trail

    @classmethod
    def none(cls, events: int) -> "Branches":
        """Above every dam."""
        never = np.full(events, np.inf)
        return cls(np.arange(events), np.ones(events), np.zeros(events, np.int64), never, -never, None, None, Trail({}))

    def down(self, reach: Reach, step_hours: float) -> "Branches":
        flow = self.flow and self.flow.down(reach, step_hours)
        return self._replace(flow=flow, due=self.due + reach.travel_hours / step_hours)

    def joined(self, other: "Branches", thin: Thin) -> "Branches":
        """Given the storm, two rivers are independent."""
        i, j = pairs(self.event, other.event)
        failures = self.failures[i] + other.failures[j]
        kept, chance = thin(self.event[i], self.chance[i] * other.chance[j], failures)
        i, j = i[kept], j[kept]
        return Branches(
            self.event[i],
            chance,
            failures[kept],
            np.minimum(self.wave[i], other.wave[j]),
            np.maximum(self.due[i], other.due[j]),
            flow_sum(self.flow, i, other.flow, j),
            _sum(self.detour, i, other.detour, j),
            Trail({}, ((self.trail, i), (other.trail, j))),
        )


class Water(NamedTuple):
    """`runoff` has met no dam, so it has one lane for each event."""

    runoff: Flow | None
    branches: Branches | None


def flow_sum(one: Flow | None, i: Ints, other: Flow | None, j: Ints) -> Flow | None:
    """Of lanes `i` of one and `j` of the other."""
    series = _sum(one and one.series, i, other and other.series, j)
    before = (one.before[i] if one else 0.0) + (other.before[j] if other else 0.0)
    return None if series is None else Flow(series, np.asarray(before))


def _sum(one: Floats | None, i: Ints, other: Floats | None, j: Ints) -> Floats | None:
    if one is None:
        return None if other is None else other.take(j, axis=1)
    return one.take(i, axis=1) if other is None else lane_sums(one, i, other, j)

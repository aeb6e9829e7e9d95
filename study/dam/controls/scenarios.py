"""The scenarios of one dam: one state of each component, addressed by index and counted without being listed."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from damrisk.core.arrays import Ints
from damrisk.study.model.analyses.flow_control import Selection
from damrisk.study.model.snapshot import Snapshot

MOST_INDEX = 2**63 - 1


@dataclass(frozen=True)
class Space:
    """The scenarios of one dam, and the selection of them that is simulated.

    A scenario's index has a digit for each component, the first least significant. Digit 0 is the normal state, and
    `radices` holds each component's number of states, counting normal.

    The selected scenarios have at most `most_faults` faults, all in `free` components, so removing a fault from a
    selected scenario gives another. A scenario's rank is its place among the selected, in order of index.
    """

    radices: tuple[int, ...]
    free: tuple[bool, ...]
    most_faults: int

    @property
    def size(self) -> int:
        """The number of all scenarios, selected or not."""
        return math.prod(self.radices)

    @property
    def count(self) -> int:
        """The number of selected scenarios."""
        return self._ways[-1][-1]

    @cached_property
    def strides(self) -> tuple[int, ...]:
        """The place value of each component's digit in an index."""
        return tuple(math.prod(self.radices[:component]) for component in range(len(self.radices)))

    @cached_property
    def _ways(self) -> list[list[int]]:
        """The number of ways in which the first c components can have at most k faults, indexed as [c][k]."""
        ways = [[1] * (min(self.most_faults, sum(self.free)) + 1)]
        for radix, free in zip(self.radices, self.free, strict=True):
            last = ways[-1]
            ways.append([same + free * (radix - 1) * fewer for same, fewer in zip(last, [0, *last], strict=False)])
        return ways

    def indices(self, ranks: Ints) -> Ints:
        """Return the indices of the selected scenarios that have these `ranks`."""
        rest, found = np.array(ranks, np.int64), np.zeros(len(ranks), np.int64)
        allowed = np.full(len(ranks), len(self._ways[0]) - 1)
        for stride, below in zip(self.strides[::-1], self._ways[-2::-1], strict=True):
            ways = np.array(below)
            at = np.flatnonzero(rest >= ways[allowed])
            state, rest[at] = np.divmod(rest[at] - ways[allowed[at]], ways[allowed[at] - 1])
            found[at] += (state + 1) * stride
            allowed[at] -= 1
        return found

    def digit(self, indices: Ints, component: int) -> Ints:
        """Return the state of `component` in each of the scenarios `indices`, 0 being normal."""
        return indices // self.strides[component] % self.radices[component]

    def faults(self, indices: Ints) -> Ints:
        """Return the number of components at fault in each of the scenarios `indices`."""
        counts = np.zeros_like(indices)
        for component in range(len(self.radices)):
            counts += self.digit(indices, component) > 0
        return counts

    def mended(self, indices: Ints, component: int) -> tuple[Ints, Ints]:
        """Return the ranks of the scenarios with a fault in `component`, and those of the same scenarios without it.

        `indices` must hold all the selected scenarios, in order.
        """
        digit = self.digit(indices, component)
        faulty = np.flatnonzero(digit)
        return faulty, np.searchsorted(indices, indices[faulty] - digit[faulty] * self.strides[component])

    def halves(self, indices: Ints) -> list[tuple[range, Ints, Ints]]:
        """Split the components into two halves, each of which has few distinct scenarios.

        For each half, return its components, the indices of its distinct scenarios, and the position among those of
        each of `indices`.
        """
        found, every = [], len(self.radices)
        middle = sum(stride**2 < self.size for stride in self.strides)
        low = indices % math.prod(self.radices[:middle])
        for components, part in (range(middle), low), (range(middle, every), indices - low):
            distinct, which = np.unique(part, return_inverse=True)
            found.append((components, distinct, which))
        return found


def members(snapshot: Snapshot, dam: str, names: tuple[str, ...]) -> set[str]:
    """Return the components `names` of a dam, with all that are part of them at any depth."""
    components, found = snapshot.settings.controls[dam].components, set(names)
    while parts := {name for name, each in components.items() if each.parent in found} - found:
        found |= parts
    return found


def space_of(snapshot: Snapshot, dam: str) -> Space:
    """Return the dam's scenarios, with the selection that the flow-control settings make."""
    settings, counts = snapshot.settings.flow_control, snapshot.settings.controls[dam].state_counts
    selection = settings.dams.get(dam, Selection())
    free = members(snapshot, dam, selection.only or tuple(counts)) - members(snapshot, dam, selection.hold_normal)
    most = len(counts) if settings.most_faults is None else settings.most_faults
    return Space(tuple(count + 1 for count in counts.values()), tuple(name in free for name in counts), most)


def scenario_count(snapshot: Snapshot) -> int:
    """Return the number of selected scenarios, summed over all dams."""
    return sum(space_of(snapshot, dam).count for dam in snapshot.settings.controls)


def iterations_of(snapshot: Snapshot, events: int | None) -> int:
    """Return the number of years to simulate for each scenario. `events`, if given, is the rough total wanted."""
    return max(1, round(events / scenario_count(snapshot))) if events else snapshot.settings.flow_control.iterations


def size_text(space: Space, iterations: int) -> str:
    """Return a phrase such as "12 of 48 scenarios × 2,000 iterations"."""
    among = f" of {space.size:,}" if space.count < space.size else ""
    return f"{space.count:,}{among} scenarios × {iterations:,} iterations"


def sizes(snapshot: Snapshot, dams: list[str]) -> Iterator[str]:
    """Yield a line for each of `dams` that gives its scenarios, iterations and simulated years."""
    iterations = snapshot.settings.flow_control.iterations
    for dam in dams:
        space = space_of(snapshot, dam)
        yield f"{dam}: {size_text(space, iterations)} = {space.count * iterations:,} years"


def level_column(name: str) -> str:
    """Return the name of the column that holds the frequency with which the key level `name` is exceeded."""
    words = re.findall(r"[^\W_]+", name.lower())
    return "_".join(["above", *words, "frequency"])

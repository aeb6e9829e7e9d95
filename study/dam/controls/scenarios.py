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
    """An index has a digit for each component, the first least significant. Digit 0 is the normal state.

    The selected scenarios have faults in `free` components alone, and `most_faults` at most. Taking a fault from a
    selected scenario leaves a selected one. A scenario's rank is its place among the selected, in order of index.
    """

    radices: tuple[int, ...]
    free: tuple[bool, ...]
    most_faults: int

    @property
    def size(self) -> int:
        return math.prod(self.radices)

    @property
    def count(self) -> int:
        """Of the selected scenarios."""
        return self._ways[-1][-1]

    @cached_property
    def strides(self) -> tuple[int, ...]:
        return tuple(math.prod(self.radices[:component]) for component in range(len(self.radices)))

    @cached_property
    def _ways(self) -> list[list[int]]:
        """In how many ways the first c components can have at most k faults, as [c][k]."""
        ways = [[1] * (min(self.most_faults, sum(self.free)) + 1)]
        for radix, free in zip(self.radices, self.free, strict=True):
            last = ways[-1]
            ways.append([same + free * (radix - 1) * fewer for same, fewer in zip(last, [0, *last], strict=False)])
        return ways

    def indices(self, ranks: Ints) -> Ints:
        """The selected scenarios that have these ranks."""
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
        return indices // self.strides[component] % self.radices[component]

    def faults(self, indices: Ints) -> Ints:
        counts = np.zeros_like(indices)
        for component in range(len(self.radices)):
            counts += self.digit(indices, component) > 0
        return counts

    def mended(self, indices: Ints, component: int) -> tuple[Ints, Ints]:
        """Among all the selected `indices`: the ranks with a fault in a component, and those of the same without it."""
        digit = self.digit(indices, component)
        faulty = np.flatnonzero(digit)
        return faulty, np.searchsorted(indices, indices[faulty] - digit[faulty] * self.strides[component])

    def halves(self, indices: Ints) -> list[tuple[range, Ints, Ints]]:
        """For each half of the components: its few distinct scenarios, and which of them each index has."""
        found, every = [], len(self.radices)
        middle = sum(stride**2 < self.size for stride in self.strides)
        low = indices % math.prod(self.radices[:middle])
        for components, part in (range(middle), low), (range(middle, every), indices - low):
            distinct, which = np.unique(part, return_inverse=True)
            found.append((components, distinct, which))
        return found


def members(snapshot: Snapshot, dam: str, names: tuple[str, ...]) -> set[str]:
    """These components, and all that are part of them."""
    components, found = snapshot.settings.controls[dam].components, set(names)
    while parts := {name for name, each in components.items() if each.parent in found} - found:
        found |= parts
    return found


def space_of(snapshot: Snapshot, dam: str) -> Space:
    settings, counts = snapshot.settings.flow_control, snapshot.settings.controls[dam].state_counts
    selection = settings.dams.get(dam, Selection())
    free = members(snapshot, dam, selection.only or tuple(counts)) - members(snapshot, dam, selection.hold_normal)
    most = len(counts) if settings.most_faults is None else settings.most_faults
    return Space(tuple(count + 1 for count in counts.values()), tuple(name in free for name in counts), most)


def scenario_count(snapshot: Snapshot) -> int:
    """Of all dams."""
    return sum(space_of(snapshot, dam).count for dam in snapshot.settings.controls)


def iterations_of(snapshot: Snapshot, events: int | None) -> int:
    """Of each scenario. `events` asks for about that many in all."""
    return max(1, round(events / scenario_count(snapshot))) if events else snapshot.settings.flow_control.iterations


def size_text(space: Space, iterations: int) -> str:
    among = f" of {space.size:,}" * (space.count < space.size)
    return f"{space.count:,}{among} scenarios × {iterations:,} iterations"


def sizes(snapshot: Snapshot, dams: list[str]) -> Iterator[str]:
    iterations = snapshot.settings.flow_control.iterations
    for dam in dams:
        space = space_of(snapshot, dam)
        yield f"{dam}: {size_text(space, iterations)} = {space.count * iterations:,} years"


def level_column(name: str) -> str:
    """That of the frequency with which a key level is exceeded."""
    words = re.findall(r"[^\W_]+", name.lower())
    return "_".join(["above", *words, "frequency"])

"""The drainage tree: which basin, reach or dam each one drains to."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

OUTLET = "outlet"
"""The value of `drains_to` which says that the water leaves the study."""

JOIN_DISTANCE = 30.0
"""The distance in m within which a river's end joins another river."""
DAM_DISTANCE = 250.0
"""The distance in m within which a dam is taken to stand on a river."""


class Element(NamedTuple):
    """A node of the drainage tree: a basin, a dam, or a reach of a river.

    `feature` is its name in the map's `layer`, and a reach is `share` of that river's length. `downstream` names the
    element that it drains to, if any. `point` is the x and y that stand for it on a map.
    """

    layer: str
    feature: str
    downstream: str | None
    point: tuple[float, float]
    share: float = 1.0


@dataclass(frozen=True)
class Drainage:
    """The drainage tree of a study, with the faults in it that a check should report.

    `elements` are keyed by name, in order from upstream to downstream.
    """

    elements: dict[str, Element]
    loops: list[list[str]]
    """The names of the elements in each circle of links."""
    unknown: dict[str, str]
    """Features whose `drains_to` names nothing in the study, each with that name."""
    unlinked: list[str]
    """Basins that reach no river or dam."""
    straddling: dict[str, tuple[str, float]]
    """Dams well inside a basin, with that basin and the share of its rivers that lies above the dam."""
    beside: dict[str, tuple[str, float]] = field(default_factory=dict)
    """Dams taken to stand on a river that is some way off, with that river and the distance to it in m."""
    dead_ends: list[str] = field(default_factory=list)
    """Rivers that carry runoff and end well inside the basins, joining nothing."""
    bypassed: dict[str, str] = field(default_factory=dict)
    """Dams on the branch of a fork that gets no water, each with the river that forks."""

    def below(self, name: str) -> Iterator[str]:
        """Yield the names of the elements that water from `name` passes through, going downstream."""
        seen = {name}
        while (following := self.elements[name].downstream) and following not in seen:
            seen.add(name := following)
            yield name

    @cached_property
    def next_dam(self) -> dict[str, str | None]:
        """The first dam below each element, or None where there is none."""
        found: dict[str, str | None] = {}
        for name, element in reversed(self.elements.items()):
            below = element.downstream
            found[name] = below and (below if self.elements[below].layer == "dams" else found.get(below))
        return found

    @cached_property
    def watersheds(self) -> dict[str, list[str]]:
        """All the basins upstream of each dam, including those above other dams. A dam with none is left out."""
        found: dict[str, list[str]] = {}
        for name, element in self.elements.items():
            passed, dam = set(), self.next_dam[name] if element.layer == "basins" else None
            while dam and dam not in passed:
                found.setdefault(dam, []).append(name)
                passed.add(dam)
                dam = self.next_dam[dam]
        return found

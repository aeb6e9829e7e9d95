"""One branch of one storm, with its series."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from damrisk.core.arrays import Flags, Floats, Ints
from damrisk.core.river_system import DamFlood, Pool
from damrisk.study.system.storms.branches import Branches
from damrisk.study.system.storms.walk import Lanes, Walk


class DamTrace(NamedTuple):
    """`hour` is NaN if it stands, and `rise` is the wind's set-up and run-up. Flows are each step's mean, and `level`
    is the still pool at its end."""

    cause: str
    hour: float
    fault: int
    rise: float
    level: Floats
    inflow: Floats
    outflow: Floats


class Replay(NamedTuple):
    """`chance` is of these faults and failures, given the storm and its wind. `hours` are the ends of the steps."""

    chance: float
    hours: Floats
    dams: dict[str, DamTrace]
    places: dict[str, Floats]


@dataclass(eq=False)
class ReplayWalk(Walk):
    """Of one storm. Beside the intact branch it keeps only the one that is asked for, which is always the last row."""

    faults: Mapping[str, int] = field(default_factory=dict)
    failed: Collection[str] = ()
    _possible: bool = True
    _outflows: dict[str, Floats] = field(default_factory=dict)
    _inflows: dict[str, tuple[Floats, float]] = field(default_factory=dict)

    def replay(self) -> Replay:
        end, system = self.run(), self.layout.system
        notes, dams = end.trail.gathered(np.array([len(end.event) - 1])), {}
        pools = {name: element for name, element, _ in system.nodes if isinstance(element, Pool)}
        for name, start in zip(self.model.dams, self.events.start_level, strict=True):
            (inflow, rise), outflow, reservoir = self._inflows[name], self._outflows[name], pools[name].reservoir
            level = reservoir.level_at(
                reservoir.storage_at(start) + (inflow - outflow).cumsum() * system.step_hours * 3600
            )
            cause, hour, fault = (each.item() for each in notes[name][:3])
            dams[name] = DamTrace(self.layout.causes[cause], hour, fault, rise, level, inflow, outflow)
        hours = (np.arange(self.model.hydrology.steps) + 1.0) * system.step_hours
        places = {place: self._outflows[node] for place, node in self.layout.watched.items()}
        return Replay(float(end.chance[-1]) * self._possible, hours, dams, places)

    def _met(self, name: str, above: Branches, chance: Floats, fault: Floats) -> tuple[Flags, Floats]:
        wanted, matches = np.zeros(chance.shape, bool), fault[-1] == self.faults.get(name, 0)
        wanted[-1, matches.argmax()] = True
        self._possible &= bool(matches.any())
        return wanted, chance * above.chance[:, None]

    def _thin(self, key: str, most: int, event: Ints, chance: Floats, failures: Ints) -> tuple[Ints, Floats]:
        rows = np.unique([0, len(event) - 1])
        return rows, chance[rows]

    def _split(self, name: str, lanes: Lanes, p: Floats, failures: Ints) -> tuple[Ints, Floats]:
        fails = name in self.failed and bool(p[-1] > 0)
        self._possible &= fails == (name in self.failed)
        rows = np.unique([0, 2 * (len(p) - 1) + fails])
        return rows, lanes.chance[rows // 2] * np.where(rows % 2, p[rows // 2], 1 - p[rows // 2])

    def _seen(self, name: str, outflow: Floats, flood: DamFlood | None = None, rise: Floats | None = None) -> None:
        self._outflows[name] = outflow[:, -1].copy()
        if flood and rise is not None:
            self._inflows[name] = flood.inflow[:, -1].copy(), float(rise[0])

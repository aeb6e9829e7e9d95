"""One branch of one storm, simulated again to record its hydrographs."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from damrisk.core.arrays import Flags, Floats, Ints
from damrisk.core.river_system import DamFlood, Pool
from damrisk.study.system.storms.branches import Branches
from damrisk.study.system.storms.walk import Lanes, Walk


class DamTrace(NamedTuple):
    """The history of one dam in a replayed event.

    `hour` is the time of failure, or NaN if the dam stands. `fault` is the code of its fault state, and `rise` is the
    wind's set-up and run-up in m. `inflow` and `outflow` (steps) are each step's mean in m³/s, and `level` (steps) is
    the still pool in m at the step's end.
    """

    cause: str
    hour: float
    fault: int
    rise: float
    level: Floats
    inflow: Floats
    outflow: Floats


class Replay(NamedTuple):
    """One replayed event, with the history of each dam and the flow (steps) in m³/s at each watched place.

    `chance` is the probability of these faults and failures, given the storm and its wind. `hours` (steps) are the ends
    of the steps.
    """

    chance: float
    hours: Floats
    dams: dict[str, DamTrace]
    places: dict[str, Floats]


@dataclass(eq=False)
class ReplayWalk(Walk):
    """The walk of one storm in which the dams have the given `faults`, by code, and those in `failed` fail.

    Beside the intact branch it keeps only the branch that is asked for, which is always the last row.
    """

    faults: Mapping[str, int] = field(default_factory=dict)
    failed: Collection[str] = ()
    _possible: bool = True
    _outflows: dict[str, Floats] = field(default_factory=dict)
    _inflows: dict[str, tuple[Floats, float]] = field(default_factory=dict)

    def replay(self) -> Replay:
        """Route the storm, and return the hydrographs of the branch that was asked for."""
        end, system = self.run(), self.layout.system
        notes, dams = end.trail.gathered(np.array([len(end.event) - 1])), {}
        pools = {name: element for name, element, _ in system.nodes if isinstance(element, Pool)}
        for name, start in zip(self.model.dams, self.events.start_level, strict=True):
            (inflow, rise), outflow, reservoir = self._inflows[name], self._outflows[name], pools[name].reservoir
            level = reservoir.level_at(
                reservoir.storage_at(start) + (inflow - outflow).cumsum() * system.step_hours * 3600
            )
            cause, hour, fault = (each.item() for each in notes[name][:3])  # the peak level and outflow follow
            dams[name] = DamTrace(self.layout.causes[cause], hour, fault, rise, level, inflow, outflow)
        hours = (np.arange(self.model.hydrology.steps) + 1.0) * system.step_hours
        places = {place: self._outflows[node] for place, node in self.layout.watched.items()}
        return Replay(float(end.chance[-1]) * self._possible, hours, dams, places)

    def _choose_lanes(self, name: str, above: Branches, chance: Floats, fault: Floats) -> tuple[Flags, Floats]:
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

    def _record(self, name: str, outflow: Floats, flood: DamFlood | None = None, rise: Floats | None = None) -> None:
        self._outflows[name] = outflow[:, -1].copy()
        if flood and rise is not None:
            self._inflows[name] = flood.inflow[:, -1].copy(), float(rise[0])

"""Gate and power faults in storms, from the components of each dam's controls."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd

from damrisk.core.arrays import Flags, Floats
from damrisk.core.errors import percent
from damrisk.core.sampling import choose
from damrisk.study.hydrology.flood_model import Random
from damrisk.study.model.analyses.system_risk import SystemDam
from damrisk.study.model.snapshot import Snapshot
from damrisk.study.system.faults.capacity import Outlets
from damrisk.study.system.faults.chances import NONE, REST, Combination, Presence
from damrisk.study.system.scope import faulty_dams
from damrisk.study.system.storms.failure_model import FaultBranch

_REST_LABEL = "Many faults at once"
_NOTABLE_REST = 0.05
"""The share of the worst loss of the gates above which the lumped combinations earn a warning."""
_MILD = 2
"""The degree of loss that leaves more than half of the gates' capacity."""


@dataclass(frozen=True, eq=False)
class GateFaults:
    """A dam's fault states in storms, indexed by code.

    Code 0 is the sound state, which includes any faults that take no capacity away. `gate_share` and `turbine_share`
    (codes) are the shares of capacity that each state leaves, and `chances` (cases, codes) is its probability. A case
    is a set of the causes that the storm brings on: a row of `cases` (cases, causes). Each cause has one of `curves`,
    whose rows are a storm's AEP and the probability that it brings that cause on.
    """

    labels: tuple[str, ...]
    gate_share: Floats
    turbine_share: Floats
    chances: Floats
    cases: Flags
    curves: tuple[Floats, ...]
    warnings: tuple[str, ...] = ()

    def __call__(self, aep: Floats, random: Random) -> list[FaultBranch]:
        """Return a branch for each degree of loss: all of the gates' capacity, half or more, and anything milder.

        For each storm of `aep` (storms), a branch is one of its degree's states, drawn in proportion to their
        probabilities. The first two degrees have their exact probability, however small. A mild loss seldom decides
        whether a dam fails, so only some storms try it, and they give it that much more weight.
        """
        chances, branches, room = self.at(aep), [], np.ones(len(aep))
        degrees = np.digitize(self.gate_share, [0.0, 0.5], right=True)
        for degree in np.unique(degrees[1:]).tolist():
            codes = 1 + np.flatnonzero(degrees[1:] == degree)
            code = codes[np.minimum(choose(chances[:, codes], random(f"degree {degree}")), len(codes) - 1)]
            total = chances[:, codes].cumsum(axis=1)[:, -1]
            if degree == _MILD:
                weight = np.sqrt(total * np.maximum(room, total))
                total = weight * (random("mild is tried") * weight < total)
            room = room - total
            branches.append(FaultBranch(total, code, self.gate_share[code], self.turbine_share[code]))
        return branches

    def at(self, aep: Floats) -> Floats:
        """Return the probability (storms, codes) of each state, in storms of these AEPs.

        It is summed case by case, so that a storm's result does not depend on the batch that it is in.
        """
        comes = [np.interp(np.log(aep), np.log(curve[:, 0]), curve[:, 1]) for curve in self.curves]
        total = np.zeros((len(aep), len(self.labels)))
        for case, chances in zip(self.cases, self.chances, strict=True):
            weight = np.ones(len(aep))
            for brought, chance in zip(case, comes, strict=True):
                weight *= chance if brought else 1 - chance
            total += weight[:, None] * chances
        return total

    def table(self, aep: float) -> pd.DataFrame:
        """Return a table of the fault states in a storm of this AEP, likeliest first."""
        columns = {"fault": self.labels, "gate_share": self.gate_share, "turbine_share": self.turbine_share}
        table = pd.DataFrame(columns | {"probability": self.at(np.array([aep]))[0]})
        return table[1:].sort_values("probability", ascending=False, ignore_index=True)


def storm_faults(snapshot: Snapshot) -> dict[str, GateFaults]:
    """Return the fault states of each dam whose gates and power may fail in a storm."""
    return {name: _gate_faults(snapshot, name) for name in faulty_dams(snapshot)}


def _gate_faults(snapshot: Snapshot, name: str) -> GateFaults:
    settings, controls = snapshot.settings.system_risk, snapshot.settings.controls[name]
    given = settings.dams.get(name, SystemDam()).storm_causes
    curves = {cause: each.chance.values for cause, each in given.items() if each.chance}
    presence = Presence(controls, list(curves), int(settings.fault_rates == "upper"))
    outlets, faults = Outlets(snapshot.settings.dams[name], controls), controls.faults

    @cache
    def shares(combination: Combination) -> tuple[float, float]:
        return outlets.worst if combination == REST else outlets.shares(faults[k].state for k in combination)

    def needed(combination: Combination) -> Combination:
        """Return the combination without the faults that take no more capacity away than the others do."""
        for k in sorted(combination):
            if shares(fewer := combination - {k}) == shares(combination):
                return needed(fewer)
        return combination

    states = {NONE: np.zeros(len(presence.cases))}
    for combination, chance in presence.chances().items():
        state = needed(combination)
        states[state] = states.get(state, 0.0) + chance
    order = sorted(states, key=lambda state: (state == REST, len(state), sorted(state)))
    labels = [_REST_LABEL if each == REST else " + ".join(faults[k].label for k in sorted(each)) for each in order]
    gates, turbines = np.array([shares(state) for state in order]).T
    chances = np.column_stack([states[state] for state in order])
    warnings = _rest_warnings(name, chances[:, gates == gates.min()]) if REST in states else ()
    return GateFaults(tuple(labels), gates, turbines, chances, presence.cases, tuple(curves.values()), tuple(warnings))


def _rest_warnings(name: str, worst: Floats) -> Iterator[str]:
    """Yield a warning if the lumped combinations make up a notable part of the worst loss of the gates.

    `worst` (cases, states) has the probabilities of the states with that loss. Its last column is the lumped state.
    """
    if (share := float((worst[:, -1] / np.maximum(worst.sum(axis=1), 1e-300)).max())) > _NOTABLE_REST:
        yield (
            f"{name} has too many combinations of faults to follow. The least likely are taken to pass nothing, as "
            f"'{_REST_LABEL}', and make up to {percent(share)} of the chance of that. Merge components that act alike."
        )

"""What a storm can do to one dam: its failure modes, its faults, its wind and its breach."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from damrisk.core.arrays import Floats, Ints
from damrisk.core.first_failure import Fragilities
from damrisk.core.outcomes import FAULT, UPSTREAM, WIND
from damrisk.core.storage_routing import StorageCascade
from damrisk.study.dam.wind.setup_and_runup import WindModel
from damrisk.study.dam_break.breaching_dam import BreachingDam
from damrisk.study.failure.fragility import Mode
from damrisk.study.hydrology.flood_model import Random


class FaultBranch(NamedTuple):
    """A fault state that lasts all through a storm. Each field is one number, or one for each event.

    `code` is from 1 to 32,767, and differs between an event's branches.
    """

    chance: ArrayLike
    code: ArrayLike
    gate_share: ArrayLike = 1.0
    turbine_share: ArrayLike = 1.0


Faults = Callable[[Floats, Random], Sequence[FaultBranch]]
"""From the storms' AEPs and the dam's own random streams, a few exclusive fault states. The sound state takes the rest
of the chance. It must pickle, and what it gives for an event must not depend on the other events."""


@dataclass(frozen=True, eq=False)
class FailureModel:
    """With no `barrier`, a failure sends no wave. With no `valley`, the wave takes the river's reaches.
    A valley's step is a whole fraction of the storm's."""

    modes: Sequence[Mode] = ()
    faults: Faults | None = None
    wind: WindModel | None = None
    barrier: BreachingDam | None = None
    valley: StorageCascade | None = None

    @cached_property
    def fragilities(self) -> Fragilities:
        names, curves, waves = zip(*self.modes, strict=True)
        return Fragilities.of(curves, [name == "spillway" for name in names], waves)

    def causes(self, names: Sequence[str]) -> Ints:
        """For each part of a failure's chance, the index of its cause among these."""
        return np.array([[names.index(mode.name), WIND, FAULT, UPSTREAM] for mode in self.modes], np.int64).ravel()

    def states(self, aep: Floats, random: Random) -> Floats:
        """(4, events, states): the fields of a `FaultBranch`. The first state is the sound one."""
        branches = [FaultBranch(0.0, 0), *(self.faults(aep, random) if self.faults else ())]
        found = np.empty((4, len(aep), len(branches)))
        for k, branch in enumerate(branches):
            for field, value in zip(found, branch, strict=True):
                field[:, k] = value
        faulted = found[0].sum(axis=1)
        if not (found[0].min() >= 0 and faulted.max() <= 1 + 1e-9):
            raise ValueError("The chances of a dam's fault states must be 0 or more, and add up to 1 at most.")
        found[0, :, 0] = np.maximum(1 - faulted, 0.0)
        return found

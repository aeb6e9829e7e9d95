"""What a runoff model states: its parameters with their units and bounds, its state, and how it steps.

Depths are in mm. The last axis of every array is the lanes, which may be events or trial sets of parameters.
The settings are made from the models when the program starts, so no model's module imports numba at its top.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache
from typing import ClassVar, NamedTuple, Self

import numpy as np

from damrisk.core.arrays import Flags, Floats
from damrisk.core.units import Quantity


@dataclass(frozen=True)
class Parameter:
    """One parameter of a runoff model. It becomes the setting `runoff.SET.name`, so no two models share a name."""

    name: str
    default: float
    description: str
    search: tuple[float, float]
    """The range in which calibration looks. One that starts above 0 is searched in logarithms."""
    quantity: Quantity | None = None
    """What it measures, in that quantity's SI unit. None is a pure number."""
    title: str | None = None
    """Its label, if that is not simply its name."""
    above: float | None = None
    at_least: float | None = None
    at_most: float | None = None
    required: bool = True
    """Whether a set must give it before the set can count as calibrated and not as assumed."""


class Antecedent(NamedTuple):
    """How wet a basin is before the first step. Each is (lanes), from 0 to 1, and a model reads those that suit it."""

    wetness: Floats
    """From the driest start of the month, 0, to its wettest, 1."""
    tension: Floats
    """How full the soil's tension water is at that wetness, by the set's table of seasons."""
    free: Floats
    """How full the free water that feeds baseflow is, by the same table."""


@dataclass(frozen=True, eq=False)
class RunoffModel(ABC):
    """A runoff model with values for its parameters. A state is an array (len(STATES), lanes)."""

    values: Floats
    """A row for each of `PARAMETERS`, and a column for each lane or one for all."""

    NAME: ClassVar[str]
    """The value of the setting `runoff.SET.model` that chooses it."""
    PARAMETERS: ClassVar[tuple[Parameter, ...]]
    STATES: ClassVar[tuple[str, ...]]
    SEASONAL: ClassVar[bool] = False
    """Whether it reads the table of seasons, for its evaporative demand or for how full its stores start."""

    @classmethod
    def of(cls, **values: float) -> Self:
        """Return the model with these values for every lane. Parameters that are left out take their defaults."""
        given = {each.name: each.default for each in cls.PARAMETERS} | values
        if len(given) > len(cls.PARAMETERS):
            raise TypeError(f"{cls.NAME} has no parameter {list(given)[-1]}")
        return cls(np.array([[value] for value in given.values()], np.float64))

    def __getitem__(self, name: str) -> Floats:
        """Return one parameter's values, (lanes) or (1)."""
        return np.asarray(self.values[[each.name for each in self.PARAMETERS].index(name)])

    def rules(self) -> Iterator[tuple[Flags, str]]:
        """Yield, for each rule between parameters, the lanes that keep it and what to tell a user who breaks it."""
        yield from ()

    @abstractmethod
    def start(self, antecedent: Antecedent, continuous: bool) -> Floats:
        """Return the state before the first step. `continuous` is true for a run of years, and false for one storm."""

    @abstractmethod
    def run(self, state: Floats, rain: Floats, pet: Floats, step_hours: float, every: int) -> tuple[Floats, Floats]:
        """Step from `state` through `rain` (steps, lanes), with the evaporative demand `pet` (steps or 1, lanes or 1).

        Returns the channel inflow (steps, lanes) in mm a step, and the states (count, len(STATES), lanes) before
        steps 0, `every`, 2 `every` and so on. No argument is changed.
        """

    @abstractmethod
    def baseflow(self, state: Floats, step_hours: float) -> Floats:
        """Return the channel inflow (lanes) of a dry step from this state, in mm. Rivers start at that flow."""

    @abstractmethod
    def wetness(self, states: Floats) -> Floats:
        """Return a measure (dates), 0 or more, that rises with the wetness of the states (dates, len(STATES)).

        The long-term simulation ranks its dates by it, so its unit does not matter.
        """

    def fullness(self, states: Floats) -> tuple[Floats, Floats] | None:
        """Return `Antecedent.tension` and `.free` (dates) for the states (dates, len(STATES)) of a one-lane model.

        Calibration fills the table of seasons from them. A model that reads neither returns None.
        """
        return None


@cache
def compiled(function: Callable[..., None]) -> Callable[..., None]:
    """Return `function` as a kernel. Unlike the decorator `kernel`, this loads numba only when a model first runs."""
    from damrisk.core.jit import kernel

    return kernel(function)

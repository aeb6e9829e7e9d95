"""The options of the operations that size a run of flow_control and replay its scenarios."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from damrisk.core.errors import InputError
from damrisk.study.model.fields import Refers, Settings

MOST_REPLAYED = 10_000


class CountScenarios(Settings):
    """Counts the scenarios that flow control would simulate, and times a small sample of them to say how long the run
    would take on this computer."""


class ReplayScenario(Settings):
    """Simulates one combination of faults, and draws every iteration in which all its faults interacted. It needs no
    earlier run. Double-clicking a row of flow control's scenarios does the same."""

    dam: Annotated[str, Refers("controls")] = Field("", description="The dam whose controls have the faults.")
    scenario: int | None = Field(None, ge=0, description="The scenario's number in the table of scenarios.")
    states: tuple[str, ...] = Field(
        (), description="The scenario's states, in place of its number, such as: Gate: stuck, Grid: lost."
    )
    iterations: int | None = Field(
        None,
        ge=1,
        le=MOST_REPLAYED,
        description="The number of years to simulate. Blank takes as many as the analysis.",
    )

    @model_validator(mode="after")
    def _named_once(self) -> Self:
        if self.states and self.scenario is not None:
            raise InputError("Give the scenario's number or its states, not both.")
        return self

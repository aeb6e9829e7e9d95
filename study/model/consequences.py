"""Damage centres, and the limits of tolerable risk."""

from typing import Annotated

from pydantic import Field

from damrisk.study.base.tables import Column
from damrisk.study.model.dam import DISCHARGE, LEVEL
from damrisk.study.model.fields import Apart, Refers, Settings, Sourced
from damrisk.study.model.table import Rule, Table, TableShape

KINDS = "life_loss", "damage"

_LOSSES = (
    Rule(Column("without_failure", None, "non failure, no failure, non breach"), low=0),
    Rule(Column("with_failure", None, "failure, breach"), low=0),
)
_FLOW = Column("flow", DISCHARGE.quantity, "peak flow, discharge, outflow, q")
_BY_FLOW = TableShape((Rule(_FLOW, low=0, trend="rises"), *_LOSSES), ordered=((1, 2),))
_BY_LEVEL = TableShape((Rule(LEVEL, trend="rises"), *_LOSSES), ordered=((1, 2),))


class Loss(Settings):
    """Numbers, or one curve. A curve is straight between its rows, and level beyond its ends."""

    with_failure: float | None = Field(
        None,
        ge=0,
        description="Once in each event in which any of its dams fails. With a curve: where no peak is known.",
    )
    without_failure: float | None = Field(
        None, ge=0, description="The part of that number which a storm that fails a dam would have cost anyway."
    )
    by_flow: Annotated[Table | None, _BY_FLOW] = Field(
        None, description="The loss without and with failure, by the peak flow at the place."
    )
    by_level: Annotated[Table | None, _BY_LEVEL] = Field(
        None, description="The loss without and with failure, by the peak level of the dam that is the place."
    )

    @property
    def curve(self) -> Table | None:
        return self.by_flow or self.by_level

    @property
    def given(self) -> bool:
        return self.with_failure is not None or self.curve is not None


class Centre(Sourced):
    """A town, or all that lies below one dam. Its loss counts once in an event, however many dams fail."""

    place: Annotated[str | None, Refers("drainage")] = Field(
        None, description="A dam, or the river at whose lower end it lies. A curve needs one."
    )
    dams: Annotated[tuple[str, ...], Refers("dams")] = Field(
        (), description="Whose failure floods it. Blank is all above a river or a flow curve, or else the place's dam."
    )
    life_loss: Loss = Field(Loss(), description="In lives.")
    damage: Loss = Field(Loss(), description="In the study's currency.")

    @property
    def losses(self) -> tuple[Loss, Loss]:
        """In the order of `KINDS`."""
        return self.life_loss, self.damage


class Tolerable(Settings):
    """The lines on the F-N and f-N charts. A change needs no new run."""

    annual_life_loss: Annotated[float, Apart] = Field(
        1e-3, gt=0, description="The limit of incremental lives a year, and of F at N = 1. The default is USACE's."
    )
    slope: Annotated[float, Apart] = Field(
        1.0, ge=1, le=3, description="The F-N limit falls as N to this power. Above 1, great losses weigh more."
    )
    failure_probability: Annotated[float, Apart] = Field(
        1e-4, gt=0, le=1, description="The limit of a dam's annual probability of failure. The default is assumed."
    )

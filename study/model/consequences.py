"""Damage centres, and the limits of tolerable risk."""

from typing import Annotated

from pydantic import Field

from damrisk.study.base.tables import Column
from damrisk.study.model.dam import DISCHARGE, LEVEL
from damrisk.study.model.fields import Apart, Refers, Settings, Sourced
from damrisk.study.model.table import Rule, Table, TableShape

KINDS = "life_loss", "damage"
"""The kinds of loss, by the names of their settings in a damage centre."""

_LOSSES = (
    Rule(Column("without_failure", None, "non failure, no failure, non breach"), low=0),
    Rule(Column("with_failure", None, "failure, breach"), low=0),
)
_FLOW = Column("flow", DISCHARGE.quantity, "peak flow, discharge, outflow, q")
_BY_FLOW = TableShape((Rule(_FLOW, low=0, trend="rises"), *_LOSSES), ordered=((1, 2),))
_BY_LEVEL = TableShape((Rule(LEVEL, trend="rises"), *_LOSSES), ordered=((1, 2),))


class Loss(Settings):
    """A loss, given as numbers or as one curve. A curve is straight between its rows and level beyond its ends."""

    with_failure: float | None = Field(
        None,
        ge=0,
        description="The loss, counted once in each event in which any of its dams fails. With a curve, it is used "
        "only where no peak is known.",
    )
    without_failure: float | None = Field(
        None, ge=0, description="The part of that loss which the storm would have caused even if no dam had failed."
    )
    by_flow: Annotated[Table | None, _BY_FLOW] = Field(
        None, description="The loss without and with failure, by the peak flow at the centre's place."
    )
    by_level: Annotated[Table | None, _BY_LEVEL] = Field(
        None, description="The loss without and with failure, by the peak level of the dam that is the centre's place."
    )

    @property
    def curve(self) -> Table | None:
        """The curve by flow, or else by level: rows of peak (m³/s or m), loss without failure and loss with it."""
        return self.by_flow or self.by_level

    @property
    def given(self) -> bool:
        """Whether a loss has been entered, as a number or as a curve."""
        return self.with_failure is not None or self.curve is not None


class Centre(Sourced):
    """A town, or all that lies below one dam. Its loss counts once in an event, however many dams fail."""

    place: Annotated[str | None, Refers("drainage")] = Field(
        None, description="A dam, or the river at whose lower end the centre lies. A loss curve needs a place."
    )
    dams: Annotated[tuple[str, ...], Refers("dams")] = Field(
        (),
        description="The dams whose failure floods the centre. Blank takes all dams upstream if the place is a river "
        "or there is a flow curve, and otherwise the dam that is the place.",
    )
    life_loss: Loss = Field(Loss(), description="The number of lives lost.")
    damage: Loss = Field(Loss(), description="The damage, in the study's currency.")

    @property
    def losses(self) -> tuple[Loss, Loss]:
        """The life loss and the damage, in the order of `KINDS`."""
        return self.life_loss, self.damage


class Tolerable(Settings):
    """The lines on the F-N and f-N charts. A change needs no new run."""

    annual_life_loss: Annotated[float, Apart] = Field(
        1e-3,
        gt=0,
        description="The limit on incremental life loss per year, and on F at N = 1. The default is USACE's.",
    )
    slope: Annotated[float, Apart] = Field(
        1.0, ge=1, le=3, description="The F-N limit falls as N to this power. Above 1, great losses weigh more."
    )
    failure_probability: Annotated[float, Apart] = Field(
        1e-4, gt=0, le=1, description="The limit of a dam's annual probability of failure. The default is assumed."
    )

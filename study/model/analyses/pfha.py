"""The [pfha] section."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from damrisk.core.errors import InputError
from damrisk.core.limits import MOST_DAM_EVENTS
from damrisk.core.units import FLOW, LENGTH
from damrisk.study.model.fields import Refers, Settings

MOST_EVENTS = MOST_DAM_EVENTS
"""Events times dams: the rows of the events table."""


class Load(Settings):
    """A peak to be reached, given by one of a level, a flow and an annual exceedance probability."""

    peak: Literal["level", "inflow", "outflow", "spill"] = Field("level", description="Which peak it is of.")
    level: Annotated[float | None, LENGTH] = Field(None, description="The level to be reached.")
    flow: Annotated[float | None, FLOW] = Field(None, gt=0, description="The inflow, outflow or spill to be reached.")
    aep: float | None = Field(None, gt=0, lt=1, title="AEP", description="Or the peak that has this probability.")

    @property
    def given(self) -> int:
        return sum(each is not None for each in (self.level, self.flow, self.aep))

    @property
    def fault(self) -> str:
        if self.given != 1:
            return "Give exactly one of a level, a flow and an AEP."
        if self.flow is not None and self.peak == "level":
            return "Set peak to inflow, outflow or spill, to say which flow is meant."
        return "Set peak to level, or give a flow." * (self.level is not None and self.peak != "level")


class Threshold(Load):
    """A level, flow or AEP at a dam. Events are added until the interval of its probability is narrow enough."""

    dam: Annotated[str | None, Refers("dams")] = Field(None, description="Where the peak is.")
    tolerance: float | None = Field(None, gt=0, lt=1, description="Blank takes that of the analysis.")


class Pfha(Settings):
    """How floods are sampled."""

    bins: int = Field(100, ge=2, le=1000, description="Strata of each storm type's frequency curve.")
    most_frequent_aep: float = Field(
        0.99, gt=0, lt=1, title="Most frequent AEP", description="Where the bins begin. The first takes all above."
    )
    rarest_aep: float = Field(
        1e-8, ge=1e-14, lt=1, title="Rarest AEP", description="Where the bins end. The last takes all below."
    )
    tolerance: float = Field(
        0.05, gt=0, lt=1, description="Add events until each 90 % interval is within this share of its probability."
    )
    smallest_probability: float = Field(1e-8, gt=0, lt=1, description="Smaller probabilities need not converge.")
    most_events: int = Field(500_000, ge=100, le=MOST_EVENTS, description="Stop here even if unconverged.")
    groups: Annotated[tuple[str, ...], Refers("dams")] = Field(
        (), description="Groups such as A+B+C to report. Every pair is, and with six dams or fewer every group."
    )
    breakpoint_aep: float | None = Field(
        None,
        gt=0,
        lt=1,
        title="Breakpoint AEP",
        description="Skip the bins of commoner storms, unless the sample shows that they could matter.",
    )
    thresholds: dict[str, Threshold] = Field({}, description="Levels and flows whose probabilities must converge.")

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.rarest_aep >= self.most_frequent_aep:
            raise InputError("rarest_aep must be smaller than most_frequent_aep.")
        if self.breakpoint_aep and self.breakpoint_aep <= self.rarest_aep:
            raise InputError("breakpoint_aep must be greater than rarest_aep.")
        return self

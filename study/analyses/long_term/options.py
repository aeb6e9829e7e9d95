"""The options of the operation that checks simulated peak inflows against observed ones."""

from typing import Annotated

from pydantic import Field

from damrisk.study.model.fields import Refers, Settings


class ComparePeaks(Settings):
    """Shows a dam's annual peak inflows on one chart: observed, from the long-term simulation, and from the stochastic
    floods. Run the flood hazard analysis first."""

    dam: Annotated[str, Refers("dams")] = Field("", description="The dam whose inflow is compared.")
    record: Annotated[str | None, Refers("flow-record")] = Field(
        None, description="The observed inflow. Blank takes the first flow record with a series named for the dam."
    )
    first_month: int = Field(10, ge=1, le=12, description="The month in which an observed year begins.")

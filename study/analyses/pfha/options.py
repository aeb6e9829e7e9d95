"""The options of the operations that explain the result of pfha."""

from typing import Annotated

from pydantic import Field

from damrisk.study.model.analyses.pfha import Load
from damrisk.study.model.fields import Refers, Settings


class Replay(Settings):
    """Simulates one flood of pfha again, with its rain, flows and levels. Clicking a point on a hazard curve or
    scatter plot does the same, as does double-clicking a row of events."""

    event: int = Field(1, ge=1, description="The flood's number in the table of events.")


class Breakdown(Load):
    """Shows which storm types, templates, months and depths make up a probability: that a dam's peak reaches a
    level, a flow or an AEP or, if none is given, that the dams all fail in one storm."""

    dams: Annotated[tuple[str, ...], Refers("dams")] = Field(
        (),
        description="The dams that fail together, or the dam whose peak is meant. Blank takes all modelled dams.",
    )

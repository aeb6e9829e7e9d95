"""One dam's break, followed down the river."""

from typing import Annotated

from pydantic import Field

from damrisk.core.units import LENGTH
from damrisk.study.model.breach import Following
from damrisk.study.model.fields import Refers, Settings


class _Which(Settings):
    dam: Annotated[str, Refers("dams")] = Field("", description="The dam that breaks.")
    level: Annotated[float | None, LENGTH] = Field(None, description="Its pool as it breaks. Blank takes the median.")


class WhatIf(Following, _Which):
    """Breaks one dam and follows its wave by the Saint-Venant equations: which dams follow, and the peak flow, depth
    and arrival time along the river."""

"""The options of operations: one dam's break followed down the river, and the valley that its wave runs down."""

from typing import Annotated

from pydantic import Field

from damrisk.core.units import DISTANCE, FLOW, LENGTH, TIME
from damrisk.study.framework.options import DamName, Heights
from damrisk.study.model.breach import Following
from damrisk.study.model.fields import Refers, Settings


class _Which(Settings):
    dam: Annotated[str, Refers("dams")] = Field("", description="The dam that breaks.")
    level: Annotated[float | None, LENGTH] = Field(None, description="Its pool as it breaks. Blank takes the median.")


class WhatIf(Following, _Which):
    """Breaks one dam and follows its wave by the Saint-Venant equations: which dams follow, and the peak flow, depth
    and arrival time along the river."""


class CutSections(Settings):
    """Sections are cut square to the river below a dam, and replace those of its valley. Terrain shows the surface of
    a river or lake, not its bed."""

    dam: DamName = ""
    length: Annotated[float | None, DISTANCE] = Field(
        None, gt=0, le=2000, description="Blank runs to the next modelled dam, or as far as the river goes."
    )
    sections: int = Field(40, ge=2, le=500, description="How many, evenly spaced.")
    width: Annotated[float, LENGTH] = Field(2000.0, gt=0, le=1e5, description="Of each section, at most.")
    snap_distance: Annotated[float, LENGTH] = Field(
        150.0, ge=0, title="Distance to the bed", description="The bed is the lowest ground this near the river's line."
    )
    terrain: Heights = None


class ValleyFlood(Settings):
    """A flood runs down the valley below a dam, by the full solver. The fast routing is tuned to it, and its error is
    measured on floods of half and twice the size."""

    dam: Annotated[str, Refers("valleys")] = Field("", description="A dam whose valley is described.")
    hydrograph: Annotated[str | None, Refers("hydrographs")] = Field(
        None, description="The flood's shape. Blank is a triangle that peaks a quarter of the way through."
    )
    peak: Annotated[float | None, FLOW] = Field(None, gt=0, le=1e7, description="Blank keeps the hydrograph's own.")
    duration: Annotated[float, TIME] = Field(4.0, gt=0, le=1000, description="Of the triangle.")

"""The options of the operations that break a dam, cut a valley's sections and route a flood down a valley."""

from typing import Annotated

from pydantic import Field

from damrisk.core.units import DISTANCE, FLOW, LENGTH, TIME
from damrisk.study.framework.options import DamName, Heights
from damrisk.study.model.breach import Following
from damrisk.study.model.fields import Refers, Settings


class _Which(Settings):
    dam: Annotated[str, Refers("dams")] = Field("", description="The dam that breaks.")
    level: Annotated[float | None, LENGTH] = Field(
        None, description="The pool level when the dam breaks. Leave it blank for the median pool."
    )


class WhatIf(Following, _Which):
    """Breaks one dam and follows its wave by the Saint-Venant equations: it finds which other dams fail, and the peak
    flow, depth and arrival time along the river."""


class CutSections(Settings):
    """Sections are cut square to the river below a dam, and replace those of its valley. Terrain shows the surface of
    a river or lake, not its bed."""

    dam: DamName = ""
    length: Annotated[float | None, DISTANCE] = Field(
        None,
        gt=0,
        le=2000,
        description="The length of valley to cut. Leave it blank to reach the next modelled dam, or the river's end.",
    )
    sections: int = Field(40, ge=2, le=500, description="The number of sections, which are evenly spaced.")
    width: Annotated[float, LENGTH] = Field(2000.0, gt=0, le=1e5, description="The greatest width of a section.")
    snap_distance: Annotated[float, LENGTH] = Field(
        150.0,
        ge=0,
        title="Distance to the bed",
        description="The bed is taken as the lowest ground within this distance of the river's line.",
    )
    terrain: Heights = None


class ValleyFlood(Settings):
    """A flood runs down the valley below a dam, by the full solver. The fast routing is tuned to it, and its error is
    measured on floods of half and twice the size."""

    dam: Annotated[str, Refers("valleys")] = Field("", description="A dam whose valley is described.")
    hydrograph: Annotated[str | None, Refers("hydrographs")] = Field(
        None, description="The flood's shape. Leave it blank for a triangle that peaks a quarter of the way through."
    )
    peak: Annotated[float | None, FLOW] = Field(
        None, gt=0, le=1e7, description="The flood's peak flow. Leave it blank to keep that of the hydrograph."
    )
    duration: Annotated[float, TIME] = Field(
        4.0, gt=0, le=1000, description="The duration of the triangular flood, used if no hydrograph is named."
    )

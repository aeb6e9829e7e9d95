"""Storms placed over the basins."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from damrisk.core.errors import InputError
from damrisk.study.model.fields import Refers, Settings
from damrisk.study.model.outlines import OUTLINE


class Template(Settings):
    """A storm placed over the basins. Only its pattern counts: it is scaled to each sampled depth."""

    storm: Annotated[str | None, Refers("storm")] = Field(None, description="The gridded storm.")
    base_grid: Annotated[str | None, Refers("base-grid")] = Field(
        None, description="Moves the storm as a ratio to this grid. Without one, depths move unchanged."
    )
    shift_east: float = Field(0.0, description="How far the storm is moved east, in the units of its projection.")
    shift_north: float = Field(0.0, description="How far the storm is moved north, in the units of its projection.")
    rotation: float = Field(0.0, ge=-180, le=180, description="Degrees anticlockwise about the storm's centre.")
    weight: float = Field(
        1.0, gt=0, description="How often it is drawn, relative to the other templates whose AEP range holds the depth."
    )
    aep_max: float = Field(
        1.0,
        gt=0,
        le=1,
        title="Most frequent AEP",
        description="The template is not used for depths commoner than this.",
    )
    aep_min: float = Field(
        0.0, ge=0, lt=1, title="Rarest AEP", description="The template is not used for depths rarer than this."
    )

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.aep_min >= self.aep_max:
            raise InputError("aep_min must be smaller than aep_max.")
        return self


class Transposition(Settings):
    """Where storms may be moved to, and what is reported when they are."""

    lowest_ratio: float = Field(0.5, gt=0, le=1, description="Report where a base grid scales a storm below this.")
    highest_ratio: float = Field(1.5, ge=1, description="Report where a base grid scales a storm above this.")
    domain: Annotated[str | None, OUTLINE] = Field(
        None, description="Where a moved storm's centre must lie: a WKT polygon of longitudes and latitudes."
    )

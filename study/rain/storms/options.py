"""The options of operations: the storm library."""

from pathlib import Path
from typing import Annotated, Literal

from pydantic import Field

from damrisk.core.units import TIME
from damrisk.study.model.fields import Refers, Settings

Basins = Annotated[
    tuple[str, ...], Refers("basins"), Field(description="Blank takes those above the modelled dams, or else all.")
]


class FindStorms(Settings):
    """The largest separate storms in a long record are added to the library. Give a storm of the study, or a file."""

    record: Annotated[str | None, Refers("storm")] = Field(None, description="A long storm grid of the study.")
    file: Path | None = Field(None, title="File or folder", description="Read a part at a time, so of any length.")
    count: int = Field(5, ge=1, le=500, title="Storms", description="How many to find.")
    duration: Annotated[float, TIME] = Field(72.0, gt=0, description="Of each storm: a whole number of steps.")
    separation: Annotated[float, TIME] = Field(24.0, ge=0, description="The least time between two storms.")
    over: Literal["watersheds", "anywhere"] = Field(
        "watersheds", description="Rank by the mean over the basins, or by the wettest cell anywhere in the grid."
    )
    basins: Basins = ()
    start: str | None = Field(None, description="Of the part of the file to search, such as 2002-06-01.")
    end: str | None = Field(None, description="Of that part.")
    grid_units: str | None = Field(None, description="If the file states none: mm, in, mm/h, ...")
    step_hours: float | None = Field(None, gt=0, description="If the file states no times.")
    crs: str | None = Field(None, title="Projection", description="If the file states none.")
    variable: str | None = Field(None, description="If the file holds several.")


class DescribeStorm(Settings):
    """Hyetographs and mass curves by basin, and depth-area-duration curves: of a storm where it fell, or of a
    template where it lands."""

    storm: Annotated[str | None, Refers("storm")] = Field(None, description="Leave it blank for a template.")
    template: str | None = Field(None, description="A template's name.")
    storm_type: Annotated[str | None, Refers("storm_types")] = Field(
        None, description="The template's, if several types have one of that name."
    )
    basins: Basins = ()


class Library(Settings):
    """Every storm with its source, dates and largest depths, and the templates made from it with their shifts."""

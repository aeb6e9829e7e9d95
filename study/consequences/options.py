"""The options of the operations that define a dam's downstream zone and measure its densities."""

from pathlib import Path
from typing import Annotated, Literal

from pydantic import Field

from damrisk.core.units import DISTANCE
from damrisk.study.framework.options import Layer, Projection
from damrisk.study.model.fields import Refers, Settings

Length = Annotated[
    float,
    DISTANCE,
    Field(gt=0, le=2000, title="Corridor's length", description="Measured along the rivers below the dam."),
]
Width = Annotated[
    float,
    DISTANCE,
    Field(ge=0.01, le=200, title="Corridor's width", description="Half lies on each side of the river."),
]
LENGTH_KM, WIDTH_KM = 20.0, 2.0


class NewZone(Settings):
    """Sets the land below a dam over which its population and GDP are measured. The zone is a file's polygons, or else
    a corridor along the rivers."""

    dam: Annotated[str, Refers("dams")] = Field("", description="The dam below which the zone lies.")
    file: Path | None = Field(
        None, description="A file of polygons, such as an inundation map. Leave it blank to make a corridor."
    )
    layer: Layer = None
    crs: Projection = None
    length: Length = LENGTH_KM
    width: Width = WIDTH_KM


class Densities(Settings):
    """Measures people or GDP per km² below each dam: over its zone if it has one, or else over a corridor along the
    rivers. The dam's density is replaced."""

    of: Literal["population", "gdp"] = Field(
        "population", title="Density of", description="The quantity that the file holds."
    )
    file: Path | None = Field(None, description="A raster, or a file of polygons with a field of values.")
    field: str | None = Field(
        None, description="The field that holds the polygons' values. Leave it blank for a raster."
    )
    holds: Literal["counts", "densities"] | None = Field(
        None, description="Whether a value is the total of its cell or polygon, or is per km²."
    )
    multiplier: float = Field(
        1.0, gt=0, description="The factor that turns the file's values into people or single units of currency."
    )
    dams: Annotated[tuple[str, ...], Refers("dams")] = Field(
        (), description="The dams to measure. Leave it blank for all."
    )
    length: Length = LENGTH_KM
    width: Width = WIDTH_KM
    least_coverage: float = Field(0.9, gt=0, le=1, description="The share of a zone that must have data.")
    empty_is_zero: bool = Field(False, description="Count land with no value as zero, within the file's extent.")
    layer: Layer = None
    crs: Projection = None
    assumed: bool = Field(False, description="Mark the file as assumed or synthetic, so that the ranking says so.")

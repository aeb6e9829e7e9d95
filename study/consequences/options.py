"""The options of operations: what lies below the dams."""

from pathlib import Path
from typing import Annotated, Literal

from pydantic import Field

from damrisk.core.units import DISTANCE
from damrisk.study.framework.options import Layer, Projection
from damrisk.study.model.fields import Refers, Settings

Length = Annotated[
    float, DISTANCE, Field(gt=0, le=2000, title="Corridor's length", description="Along the rivers below the dam.")
]
Width = Annotated[
    float,
    DISTANCE,
    Field(ge=0.01, le=200, title="Corridor's width", description="Half lies on each side of the river."),
]
LENGTH_KM, WIDTH_KM = 20.0, 2.0


class NewZone(Settings):
    """The land below a dam over which its densities are measured: a file's polygons, or else a corridor."""

    dam: Annotated[str, Refers("dams")] = Field("", description="Whose zone it is.")
    file: Path | None = Field(None, description="Polygons, such as an inundation map. Blank makes a corridor.")
    layer: Layer = None
    crs: Projection = None
    length: Length = LENGTH_KM
    width: Width = WIDTH_KM


class Densities(Settings):
    """Measures people or GDP per km² below each dam: over its zone if it has one, or else over a corridor along the
    rivers. The dam's density is replaced."""

    of: Literal["population", "gdp"] = Field("population", title="Density of", description="What the file gives.")
    file: Path | None = Field(None, description="A raster; or polygons, with a field.")
    field: str | None = Field(None, description="The polygons' column of values. Blank reads the file as a raster.")
    holds: Literal["counts", "densities"] | None = Field(
        None, description="Whether a value is the total of its cell or polygon, or is per km²."
    )
    multiplier: float = Field(1.0, gt=0, description="Turns values into people or single units of currency.")
    dams: Annotated[tuple[str, ...], Refers("dams")] = Field((), description="Blank takes them all.")
    length: Length = LENGTH_KM
    width: Width = WIDTH_KM
    least_coverage: float = Field(0.9, gt=0, le=1, description="The share of a zone that must have data.")
    empty_is_zero: bool = Field(False, description="Within the file's extent, land with no value has nothing on it.")
    layer: Layer = None
    crs: Projection = None
    assumed: bool = Field(False, description="The file is assumed or synthetic. The ranking will say so.")

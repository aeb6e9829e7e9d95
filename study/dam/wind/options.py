"""The options of operations: wind on a reservoir."""

from pathlib import Path
from typing import Annotated

from pydantic import Field

from damrisk.core.units import LENGTH, TIME
from damrisk.study.framework.options import DamName, Layer, Projection
from damrisk.study.model.fields import Refers, Settings

WindyDam = Annotated[str, Refers("winds"), Field(description="A dam whose wind is described.")]
Level = Annotated[float | None, LENGTH, Field(description="Of the still pool. Blank takes the normal level.")]


class OutlineFetch(Settings):
    """The effective fetch for 16 wind directions, from the polygon that is nearest to the dam in a file. It replaces
    the dam's fetch."""

    dam: DamName = ""
    file: Path | None = Field(None, description="The reservoir's outline: a shapefile, GeoPackage, GeoJSON or KML.")
    layer: Layer = None
    crs: Projection = None
    assumed: bool = Field(False, description="The outline is assumed or synthetic. Results will say so.")


class FitWind(Settings):
    """The record is cut into spells as long as a flood holds the pool high. The wind that lifts the water most in each
    is fitted by direction, and replaces the dam's wind speeds."""

    dam: WindyDam = ""
    record: Annotated[str, Refers("wind-record")] = Field("", description="Of the speeds.")
    speed: str = Field("", description="Its series of speeds. Blank takes the only one.")
    direction_record: Annotated[str | None, Refers("wind-record")] = Field(
        None, description="Of the directions, in degrees. Blank takes the same record."
    )
    direction: str = Field("", description="Its series of directions. Blank takes the one so named.")
    duration: Annotated[float, TIME] = Field(24.0, gt=0, le=8784, description="Of a spell.")
    first_month: int = Field(1, ge=1, le=12, description="Of the flood season.")
    last_month: int = Field(12, ge=1, le=12, description="Of the flood season.")
    sectors: int = Field(16, ge=4, le=36, description="How many directions, the first being north.")
    most_missing: float = Field(0.1, ge=0, lt=1, description="A spell is left out above this share missing.")
    level: Level = None


class WindRise(Settings):
    """Set-up, waves and run-up against wind speed, for each direction that blows toward the dam; and, if the dam's
    wind has speeds, the probability of each rise."""

    dam: WindyDam = ""
    level: Level = None

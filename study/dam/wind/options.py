"""The options of the operations for wind on a reservoir."""

from pathlib import Path
from typing import Annotated

from pydantic import Field

from damrisk.core.units import LENGTH, TIME
from damrisk.study.framework.options import DamName, Layer, Projection
from damrisk.study.model.fields import Refers, Settings

WindyDam = Annotated[str, Refers("winds"), Field(description="A dam whose wind is described.")]
Level = Annotated[float | None, LENGTH, Field(description="The level of the still pool. Blank takes the normal level.")]


class OutlineFetch(Settings):
    """Measure the effective fetch for 16 wind directions from the polygon in a file that is nearest to the dam.

    The result replaces the dam's fetch.
    """

    dam: DamName = ""
    file: Path | None = Field(None, description="The reservoir's outline: a shapefile, GeoPackage, GeoJSON or KML.")
    layer: Layer = None
    crs: Projection = None
    assumed: bool = Field(False, description="The outline is assumed or synthetic. Results will say so.")


class FitWind(Settings):
    """Fit the dam's wind speeds to a record, replacing those it has.

    The record is cut into spells as long as a flood holds the pool high. The wind that lifts the water most in each
    spell is fitted by direction.
    """

    dam: WindyDam = ""
    record: Annotated[str, Refers("wind-record")] = Field("", description="The record that holds the wind speeds.")
    speed: str = Field("", description="Its series of speeds. Blank takes the only one.")
    direction_record: Annotated[str | None, Refers("wind-record")] = Field(
        None, description="The record that holds the directions, in degrees. Blank takes the record of speeds."
    )
    direction: str = Field(
        "", description="Its series of directions. Blank takes the one whose name suggests a direction."
    )
    duration: Annotated[float, TIME] = Field(
        24.0, gt=0, le=8784, description="The length of a spell: how long a flood holds the pool high."
    )
    first_month: int = Field(1, ge=1, le=12, description="The first month of the flood season.")
    last_month: int = Field(12, ge=1, le=12, description="The last month of the flood season.")
    sectors: int = Field(
        16, ge=4, le=36, description="The number of sectors of direction. The first is centred on north."
    )
    most_missing: float = Field(
        0.1, ge=0, lt=1, description="A spell is left out if more than this share of its readings is missing."
    )
    level: Level = None


class WindRise(Settings):
    """Report set-up, waves and run-up against wind speed, for each direction that blows toward the dam.

    If the dam's wind has speeds, also report the probability of each rise.
    """

    dam: WindyDam = ""
    level: Level = None

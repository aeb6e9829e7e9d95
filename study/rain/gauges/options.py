"""The options of the operations for basin means and gridded storms from rain gauges."""

from typing import Annotated, Literal

from pydantic import Field

from damrisk.core.units import DISTANCE, TIME
from damrisk.study.model.fields import Refers, Settings

Gauged = Annotated[str, Refers("rain-record"), Field(description="A record of rain at gauges that are on the map.")]


class BasinRain(Settings):
    """Each basin's Thiessen mean, from the gauges that report in each step, is stored as a record."""

    record: Gauged = ""
    name: str | None = Field(None, description="The name of the new record. A record of that name is replaced.")


class Isopercental(Settings):
    """A gridded storm from gauges. Readings are divided by a base grid, interpolated, and multiplied by it again."""

    record: Gauged = ""
    start: str | None = Field(
        None, description="When the storm starts, such as 2024-03-01 14:00. Blank is the start of the record."
    )
    end: str | None = Field(None, description="When the last step ends. Blank is the end of the record.")
    method: Literal["isopercental", "inverse-distance", "thiessen"] = Field(
        "isopercental", description="How to interpolate. Only the isopercental method needs a base grid."
    )
    base_grid: Annotated[str | None, Refers("base-grid")] = Field(
        None, description="The grid that readings are divided by. Blank takes the study's only base grid."
    )
    step: Annotated[float | None, TIME] = Field(
        None, gt=0, description="The storm's time step. Blank takes the record's."
    )
    cell_size: Annotated[float, DISTANCE] = Field(1.0, ge=0.01, description="The side of the storm's cells.")
    margin: Annotated[float, DISTANCE] = Field(
        5.0, ge=0, le=1000, description="How far the storm reaches beyond the gauges and basins."
    )
    power: float = Field(2.0, gt=0, le=10, description="A gauge's weight falls with this power of its distance.")
    name: str | None = Field(None, description="The name of the new storm. A storm of that name is replaced.")

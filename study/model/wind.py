"""The wind on a reservoir, and the face of the dam up which its waves run."""

from typing import Annotated, Literal

from pydantic import Field, field_validator

from damrisk.core.errors import InputError
from damrisk.core.units import LENGTH, SPEED
from damrisk.study.base.tables import Column
from damrisk.study.model.fields import Sourced
from damrisk.study.model.table import Rule, Table, TableShape

SPEEDS = TableShape(
    (
        Rule(Column("direction", None, "wind direction, bearing, azimuth, degrees, 风向"), 0, 360, "rises"),
        Rule(Column("share", None, "probability, frequency, 频率"), 0, 1),
        Rule(Column("mean", SPEED, "mean speed, speed, average, 均值"), 0, 120),
        Rule(Column("deviation", SPEED, "standard deviation, sd, std, 标准差"), 0, 60),
    )
)
_ROUNDING = 0.011


class Wind(Sourced):
    """The worst wind while a flood holds the pool high, and the dam's upstream face. The fetch is the dam's own."""

    speeds: Annotated[Table | None, SPEEDS] = Field(
        None,
        description="For each direction that wind comes from, in degrees clockwise from north: the share of floods "
        "whose worst wind it brings, and the mean and standard deviation of that wind's speed, a Gumbel variable.",
    )
    maxima_of: str = Field("", description="What the speeds are the largest of, such as '10-minute means in 24 hours'.")
    speed_factor: float = Field(
        1.0, ge=0.3, le=3, description="The factor that turns those speeds into sustained speeds 10 m above the water."
    )
    facing: float | None = Field(
        None, ge=0, le=360, description="Where a wind that meets the dam head-on comes from, in degrees from north."
    )
    slope: float | None = Field(
        None, ge=0, le=30, description="The slope of the upstream face: horizontal over vertical."
    )
    roughness: float = Field(
        1.0, ge=0.3, le=1, description="A factor on run-up: 1 for a smooth face, down to about 0.55 for riprap."
    )
    bed_level: Annotated[float | None, LENGTH] = Field(
        None, description="The level of the reservoir's bed in front of the dam."
    )
    mean_bed_level: Annotated[float | None, LENGTH] = Field(
        None,
        description="The mean level of the bed along the fetch. Blank makes the mean depth half of that at the dam.",
    )
    method: Literal["sl274", "us"] = Field(
        "sl274", description="China's SL 274, or the US Shore Protection Manual and Coastal Engineering Manual."
    )
    exceeded_by: float = Field(
        1.0,
        ge=0.1,
        le=30,
        title="Run-up exceeded by, %",
        description="The run-up used is the one that this percentage of waves exceed.",
    )

    @field_validator("speeds")
    @classmethod
    def _whole(cls, table: Table | None) -> Table | None:
        if table and abs((total := table.values[:, 1].sum()) - 1) > _ROUNDING:
            raise InputError(f"The shares add up to {total:.4g}. Make them add up to 1, with the offshore winds too.")
        return table

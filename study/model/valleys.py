"""The valley below a dam, down which a dam-break wave runs."""

from typing import Annotated

import numpy as np
from pydantic import Field, field_validator

from damrisk.core.arrays import Floats
from damrisk.core.errors import InputError
from damrisk.core.units import DISTANCE, FLOW, LENGTH
from damrisk.study.base.tables import Column
from damrisk.study.model.fields import Sourced
from damrisk.study.model.table import Rule, Table, TableShape

SECTIONS = TableShape(
    (
        Rule(Column("distance", DISTANCE, "chainage, distance downstream, 里程"), low=0, trend="never falls"),
        Rule(Column("offset", LENGTH, "station, across, 起点距")),
        Rule(Column("level", LENGTH, "elevation, elev, ground, z, 高程")),
    )
)
COURSE = TableShape(
    (
        Rule(Column("distance", DISTANCE, "chainage"), low=0, trend="rises"),
        Rule(Column("longitude", None, "lon, long"), -180, 180),
        Rule(Column("latitude", None, "lat"), -90, 90),
    )
)


def split_sections(table: Table) -> dict[float, Floats]:
    """Return the rows of offset and level in m, with offsets rising, of the section at each distance in km."""
    distances, first = np.unique(table.values[:, 0], return_index=True)
    sections = (rows if rows[0, 0] <= rows[-1, 0] else rows[::-1] for rows in np.split(table.values[:, 1:], first[1:]))
    return dict(zip(distances.tolist(), sections, strict=True))


class Valley(Sourced):
    """The valley from a dam to the next one, or for a stated length: sections if it has them, else a trapezoid."""

    length: Annotated[float | None, DISTANCE] = Field(
        None, gt=0, le=2000, description="Blank runs to the last section, or else along the river to the next dam."
    )
    manning_n: float = Field(
        0.04, ge=0.008, le=0.3, title="Manning's n", description="The roughness of the whole cross-section."
    )
    slope: float | None = Field(
        None, gt=0, le=0.2, description="The slope of the trapezoid's bed: fall over length, such as 0.002."
    )
    bottom_width: Annotated[float | None, LENGTH] = Field(None, ge=0, description="The width of the trapezoid's bed.")
    side_slope: float = Field(
        0.0, ge=0, le=1000, description="The slope of the trapezoid's sides: horizontal over vertical."
    )
    bank_height: Annotated[float | None, LENGTH] = Field(
        None,
        gt=0,
        le=1000,
        description="The height of the trapezoid's banks. Water that rises higher is reported. Blank is 300 m.",
    )
    bed_level: Annotated[float | None, LENGTH] = Field(
        None,
        description="The level of the trapezoid's bed at the dam. Blank takes the foot of the dam's storage curve.",
    )
    sections: Annotated[Table | None, SECTIONS] = Field(
        None, description="Points of the ground, bank to bank, at each distance below the dam. Replaces the trapezoid."
    )
    course: Annotated[Table | None, COURSE] = Field(
        None, description="Where the valley lies on the map. Blank follows the rivers, or else a straight line."
    )
    base_flow: Annotated[float, FLOW] = Field(
        0.0, ge=0, description="A steady flow beneath the wave, which is not passed on. With 0 the bed is dry."
    )
    arrival_rise: Annotated[float, LENGTH] = Field(
        0.3, gt=0, description="The wave has arrived when the water has risen by this much."
    )
    cells: int = Field(
        250, ge=10, le=5000, description="The number of cells along the valley. Twice as many take four times as long."
    )

    @field_validator("sections")
    @classmethod
    def _whole(cls, table: Table | None) -> Table | None:
        if table is None:
            return None
        sections = split_sections(table)
        if len(sections) < 2:
            raise InputError("All the points are at one distance. Add a second section.")
        for distance, rows in sections.items():
            where = f"The section at {distance:g} km"
            if len(rows) < 3 or np.ptp(rows[:, 0]) == 0 or np.ptp(rows[:, 1]) == 0:
                raise InputError(f"{where} has no width or no depth. Give three or more points, from bank to bank.")
            if (np.diff(rows[:, 0]) < 0).any():
                raise InputError(f"{where} has offsets out of order. List its points from one bank to the other.")
        return table

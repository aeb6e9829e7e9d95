"""The [long_term] section."""

from typing import Annotated

from pydantic import Field

from damrisk.core.units import DEPTH, TIME
from damrisk.study.model.fields import Refers, Settings


class LongTerm(Settings):
    """Years of generated rain, run through the rivers and reservoirs. Stochastic floods start from its dates."""

    record: Annotated[str | None, Refers("rain-record")] = Field(
        None, description="The rain that the generator is fitted to. Blank leaves the long-term simulation out."
    )
    years: int = Field(1000, ge=10, le=10_000, description="The number of years to simulate.")
    warm_up_years: int = Field(
        2,
        ge=1,
        le=50,
        title="Warm-up years",
        description="The years that are run and discarded before each stretch of years.",
    )
    seed: int = Field(
        1, ge=0, description="The random seed of the generated rain. The study's seed does not affect that rain."
    )
    wet_day: Annotated[float, DEPTH] = Field(
        0.1, gt=0, le=10, description="A day with less rain over the watersheds is dry."
    )
    tail_shape: float | None = Field(
        None,
        ge=-0.5,
        le=0.5,
        description="The shape of the Pareto tail of daily rain. A positive shape is a heavy tail. Blank fits it.",
    )
    hourly_record: Annotated[str | None, Refers("rain-record")] = Field(
        None,
        title="Sub-daily record",
        description="Its days show how a day's rain is spread in time. Blank takes the record, if that is sub-daily.",
    )
    wet_hours: Annotated[float, TIME] = Field(
        8.0, ge=1, le=24, description="With no sub-daily record, a day's rain falls in one burst this long."
    )

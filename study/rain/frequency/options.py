"""The options of the operations for precipitation frequency curves for storm types."""

from pathlib import Path
from typing import Annotated, Literal

from pydantic import Field

from damrisk.core.units import DEPTH, TIME
from damrisk.study.model.fields import Refers, Settings


class Curves(Settings):
    """The storm type's frequency curve is made from its percentile curves."""

    storm_type: Annotated[str, Refers("storm_types")] = Field(
        "", description="The storm type whose curves are replaced."
    )
    curve: Literal["expected-probability", "mean-depth", "median"] = Field(
        "expected-probability",
        title="Frequency curve",
        description="The mean AEP at each depth gives expected probabilities. The others understate them.",
    )


class FromPoints(Curves):
    """Frequency curves for a point are reduced to mean depths over the dams' watersheds."""

    duration: Annotated[float | None, TIME] = Field(
        None, gt=0, description="It becomes the storm type's key duration. Blank keeps the present one."
    )
    areal_reduction: float | None = Field(
        None, gt=0, le=1, description="A factor from point to basin. Blank derives it; see the report."
    )
    storms: Annotated[tuple[str, ...], Refers("storm")] = Field(
        (), title="Storms for the reduction", description="Derive the factor from these storms of the library."
    )


class Regional(FromPoints):
    """Regional L-moment analysis of a rain record gives the storm type its curves and seasonality. With no areal
    reduction and no storms for one, point depths become basin depths by regression on Thiessen means."""

    record: Annotated[str, Refers("rain-record")] = Field("", description="The record of the gauges' readings.")
    months: str = Field("", description="The type's season, such as '11-4' or '5, 6, 9'. Blank takes all the year.")
    storm_dates: str = Field("", description="Only storms on these days count, such as '2004-09-17, 2011-09-05'.")
    other_dates: str = Field("", description="Storms on these days are of another type, and do not count.")
    window: Annotated[float, TIME] = Field(
        48.0, gt=0, description="A listed storm includes this much time before and after noon of its day."
    )
    leave_out: Annotated[tuple[str, ...], Refers("gauges")] = Field((), description="Gauges outside the region.")
    most_missing: float = Field(
        0.1, ge=0, lt=1, description="A gauge's year is left out if more than this share of it is missing."
    )
    fewest_years: int = Field(10, ge=5, description="A gauge with fewer annual maxima is left out.")
    interval_correction: float | None = Field(
        None,
        ge=1,
        le=1.5,
        description="The factor from maxima of fixed steps to true maxima. Blank takes n / (n - 1/8) for n steps.",
    )
    family: Literal["gev", "generalised-logistic", "pearson3", "kappa"] = Field(
        "gev", title="Distribution", description="The report shows how well each fits."
    )
    point_mean: Annotated[float | None, DEPTH] = Field(
        None, gt=0, description="Mean annual maximum at a point in the watersheds. Blank takes the gauges' mean."
    )
    simulations: int = Field(1000, ge=100, le=20_000, description="Regions simulated for the tests and percentiles.")


class AtlasPoint(FromPoints):
    """The storm type's curves from a NOAA Atlas 14 point file and its 90 % bounds. It needs an areal reduction, or
    storms to derive one from."""

    file: Path | None = Field(None, description="The CSV file from NOAA's Precipitation Frequency Data Server.")


class AtlasGrids(FromPoints):
    """The storm type's curves from watershed means of NOAA Atlas 14 grids, imported as base grids under NOAA's
    names, such as mw100yr24ha. It needs an areal reduction, or storms to derive one from."""

    grids: Annotated[tuple[str, ...], Refers("base-grid")] = Field(
        (), description="The grids to use. Blank takes all whose names give this duration."
    )
    grid_units: Literal["in/1000", "in", "mm"] | None = Field(
        None, description="The unit of any grids that state none. NOAA's are in/1000."
    )
    series: Literal["partial-duration", "annual-maximum"] | None = Field(
        None, description="Which kind the grids are. NOAA's are partial-duration unless their names end in _ams."
    )

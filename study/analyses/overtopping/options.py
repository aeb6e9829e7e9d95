"""The options of the operations that show flood seasons, fit their floods, and adopt a guide curve."""

from pathlib import Path
from typing import Annotated, Literal

from pydantic import Field

from damrisk.core.units import TIME
from damrisk.study.model.analyses.overtopping import Family
from damrisk.study.model.fields import Refers, Settings


class AdoptGuideCurve(Settings):
    """Makes the limit levels that seasonal overtopping recommends the dam's guide curve."""

    dam: Annotated[str, Refers("dams")] = Field("", description="A dam that has flood seasons.")
    scheme: int | None = Field(
        None, ge=1, description="The number of the scheme to adopt. Blank takes the recommended one."
    )


class ShowSeasons(Settings):
    """Shows a flow record, or a file of dated peaks, by day of the year, to help choose flood seasons."""

    dam: Annotated[str | None, Refers("dams")] = Field(
        None, description="The dam whose seasons are used. Blank only reports on the seasons named here."
    )
    record: Annotated[str | None, Refers("flow-record")] = Field(None, description="The record of the inflow.")
    file: Path | None = Field(
        None, description="A table of floods with a date and a peak, or a USGS peak file, in place of a record."
    )
    seasons: tuple[str, ...] = Field(
        (),
        description="Seasons to add or to give new dates, such as: main 06-01 08-31, late 09-01 10-31. "
        "The dam's other seasons stay.",
    )
    duration: Annotated[float | None, TIME] = Field(
        None,
        gt=0,
        le=720,
        description="Floods are sized by their mean flow over this time. Blank takes the dam's duration, or else one "
        "step of the record; a file's flows are then peaks.",
    )
    series: str = Field("", description="The series to use, if the record has several. Blank takes the dam's.")
    first_month: int = Field(10, ge=1, le=12, description="The month in which the water year of annual maxima begins.")
    most_missing: float = Field(
        0.1, ge=0, lt=1, description="A year or season is left out if more than this share of it is missing."
    )
    file_units: Literal["si", "us"] | None = Field(None, description="The units of a file whose headings state none.")


class FitSeasons(ShowSeasons):
    """Fits each season's largest floods by L-moments, and counts how often the annual maximum falls in it. With a
    dam, the fits and shares replace those of its seasons."""

    family: Family | None = Field(
        None, description="The distribution to fit. Blank keeps each season's own, which is Pearson III for a new one."
    )
    overlap: int = Field(
        0, ge=0, le=30, title="Days past each end", description="Maxima are sampled this far beyond a season's ends."
    )
    skew_ratio: float | None = Field(
        None, gt=0, le=10, title="Cs / Cv", description="Fixes the skew of Pearson III. Blank fits it."
    )
    assumed: bool = Field(False, description="The file's floods are assumed or synthetic. Results will say so.")

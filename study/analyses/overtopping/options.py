"""The options of operations: choosing flood seasons, fitting their floods, and adopting the recommended guide curve."""

from pathlib import Path
from typing import Annotated, Literal

from pydantic import Field

from damrisk.core.units import TIME
from damrisk.study.model.analyses.overtopping import Family
from damrisk.study.model.fields import Refers, Settings


class AdoptGuideCurve(Settings):
    """Makes the limit levels that seasonal overtopping recommends the dam's guide curve."""

    dam: Annotated[str, Refers("dams")] = Field("", description="A dam that has flood seasons.")
    scheme: int | None = Field(None, ge=1, description="Its number among the schemes. Blank takes the recommended one.")


class ShowSeasons(Settings):
    """Shows a flow record, or a file of dated peaks, by day of the year, to help choose flood seasons."""

    dam: Annotated[str | None, Refers("dams")] = Field(
        None, description="Whose seasons these are. Blank only reports on the seasons named here."
    )
    record: Annotated[str | None, Refers("flow-record")] = Field(None, description="The inflow.")
    file: Path | None = Field(None, description="In place of a record: floods with a date and a peak, or a USGS file.")
    seasons: tuple[str, ...] = Field(
        (), description="To add, or to give new dates: main 06-01 08-31, late 09-01 10-31. The dam's others stay."
    )
    duration: Annotated[float | None, TIME] = Field(
        None,
        gt=0,
        le=720,
        description="Floods are means over this long. Blank takes the dam's, one step, or a file's peaks.",
    )
    series: str = Field("", description="Which of the record's several series. Blank takes the dam's.")
    first_month: int = Field(10, ge=1, le=12, description="Of the water year, for annual maxima.")
    most_missing: float = Field(0.1, ge=0, lt=1, description="A year or season is left out above this share missing.")
    file_units: Literal["si", "us"] | None = Field(None, description="Of a file whose headings state none.")


class FitSeasons(ShowSeasons):
    """Fits each season's largest floods by L-moments, and counts how often the annual maximum falls in it. With a
    dam, the fits and shares replace those of its seasons."""

    family: Family | None = Field(None, description="The distribution. Blank keeps each season's: Pearson III if new.")
    overlap: int = Field(
        0, ge=0, le=30, title="Days past each end", description="Maxima are sampled this far beyond a season's ends."
    )
    skew_ratio: float | None = Field(
        None, gt=0, le=10, title="Cs / Cv", description="Fixes the skew of Pearson III. Blank fits it."
    )
    assumed: bool = Field(False, description="The file's floods are assumed or synthetic. Results will say so.")

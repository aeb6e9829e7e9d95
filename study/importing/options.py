"""The options of operations: a reservoir's storage and discharge from one table."""

from pathlib import Path
from typing import Annotated

from pydantic import Field

from damrisk.core.units import System
from damrisk.study.model.fields import Refers, Settings


class ReservoirTable(Settings):
    """A table of stage, storage and discharge, as RMC-RFA takes it, becomes a dam's storage curve and rating."""

    dam: Annotated[str, Refers("dams")] = Field("", description="Its storage curve and rating are replaced.")
    file: Path | None = Field(None, description="CSV or a workbook. Columns without headings are in that order.")
    units: System | None = Field(None, description="Needed if the headings state none: si, or us for ft, acre-ft, cfs.")
    includes_crest: bool = Field(
        True,
        title="Includes flow over the crest",
        description="The crest length is then set to 0, so that this flow is not counted twice.",
    )

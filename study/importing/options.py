"""The options of the operation that loads a reservoir's storage and discharge from one table."""

from pathlib import Path
from typing import Annotated

from pydantic import Field

from damrisk.core.units import System
from damrisk.study.model.fields import Refers, Settings


class ReservoirTable(Settings):
    """Load a dam's storage curve and spillway rating from a table of stage, storage and discharge, as for RMC-RFA."""

    dam: Annotated[str, Refers("dams")] = Field("", description="The dam whose storage curve and rating are replaced.")
    file: Path | None = Field(
        None, description="A CSV file or workbook. Without headings, its columns are stage, storage and discharge."
    )
    units: System | None = Field(
        None, description="The table's units, if its headings state none: si, or us for ft, acre-ft and cfs."
    )
    includes_crest: bool = Field(
        True,
        title="Includes flow over the crest",
        description="If the discharge includes it, the crest length is set to 0, so that it is not counted twice.",
    )

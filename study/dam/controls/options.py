"""The options of operations: a dam's components as a spreadsheet."""

from pathlib import Path
from typing import Annotated

from pydantic import Field

from damrisk.study.model.fields import Refers, Settings, Written


class ExportComponents(Settings):
    """Write a dam's components with a row for each state, to be edited and imported again."""

    dam: Annotated[str, Refers("controls")] = Field("", description="Whose components.")
    file: Annotated[Path | None, Written((".xlsx", ".csv"))] = Field(
        None, description="Ending in .xlsx or .csv. One of that name is replaced."
    )

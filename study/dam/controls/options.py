"""The options of the operation that exports a dam's components."""

from pathlib import Path
from typing import Annotated

from pydantic import Field

from damrisk.study.model.fields import Refers, Settings, Written


class ExportComponents(Settings):
    """Write a dam's components with a row for each state, to be edited and imported again."""

    dam: Annotated[str, Refers("controls")] = Field("", description="The dam whose components are written.")
    file: Annotated[Path | None, Written((".xlsx", ".csv"))] = Field(
        None, description="The file to write, ending in .xlsx or .csv. An existing file is replaced."
    )

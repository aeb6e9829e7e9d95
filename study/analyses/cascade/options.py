"""The options of the cascade's operations."""

from pathlib import Path
from typing import Annotated

from pydantic import Field

from damrisk.study.model.fields import Refers, Settings


class Evidence(Settings):
    """Shows how likely each event in a dam's network is once something is known: given a break, which cause?"""

    dam: Annotated[str, Refers("dams")] = Field("", description="A dam of the cascade that has a network.")
    given: tuple[str, ...] = Field(
        ("break",), description="What is known, such as: break, earthquake=no, flood=beyond_check."
    )


class ImportCoefficients(Settings):
    """Reads the cascade's influence coefficients from a table."""

    file: Path | None = Field(None, description="A table with the columns broken (such as Dawei+Busigou), dam and ic.")
    assumed: bool = Field(False, description="The values are assumed. Results will say so.")

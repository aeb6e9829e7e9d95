"""The options of the operation that analyses the stability of one slope."""

from typing import Annotated

from pydantic import Field

from damrisk.core.units import LENGTH
from damrisk.study.model.fields import Refers, Settings


class Loads(Settings):
    """What acts on a slope besides its own weight and water table."""

    level: Annotated[float | None, LENGTH] = Field(None, title="Reservoir level", description="Blank is no reservoir.")
    seismic_k: float = Field(
        0.0, ge=0, le=1, title="Seismic coefficient", description="A horizontal force, as a share of the soil's weight."
    )


class Stability(Loads):
    """Find a slope's critical circle by the simplified Bishop method, and its probability of failure.

    With a crest level, also find the probability that the surge of a bank's slide reaches the crest.
    """

    slope: Annotated[str, Refers("slopes")] = Field("", description="The cross-section.")
    crest_level: Annotated[float | None, LENGTH] = Field(
        None, description="The level of the dam's crest. Blank leaves out the surge."
    )

"""The options of the operations for putting a dam at given coordinates."""

from typing import Annotated

from pydantic import Field

from damrisk.study.model.fields import Refers, Settings


class DamPlace(Settings):
    """A dam is put at a longitude and latitude, for instance one that its inventory gave no place."""

    dam: Annotated[str, Refers("dams")] = Field("", description="The dam to place. It keeps its name and all its data.")
    longitude: float | None = Field(None, ge=-180, le=360, description="Degrees east, WGS 84. West is negative.")
    latitude: float | None = Field(None, ge=-90, le=90, description="Degrees north. South is negative.")

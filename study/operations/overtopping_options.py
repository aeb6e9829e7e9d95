"""Acting on overtopping's result."""

from typing import Annotated

from pydantic import Field

from damrisk.study.model.fields import Refers, Settings


class AdoptGuideCurve(Settings):
    """Makes the limit levels that seasonal overtopping recommends the dam's guide curve."""

    dam: Annotated[str, Refers("dams")] = Field("", description="A dam that has flood seasons.")
    scheme: int | None = Field(None, ge=1, description="Its number among the schemes. Blank takes the recommended one.")

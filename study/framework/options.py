"""Options that operations on several subjects share."""

from typing import Annotated

from pydantic import Field

from damrisk.study.model.fields import Refers

DamName = Annotated[str, Refers("dams"), Field(description="A dam on the map.")]
_WHICH = "Blank takes the first grid that covers the place"
Heights = Annotated[str | None, Refers("terrain"), Field(description=f"{_WHICH}.")]
Land = Annotated[str | None, Refers("flow-directions|terrain"), Field(description=f"{_WHICH}, flow directions first.")]
Layer = Annotated[str | None, Field(description="Needed if the file has several layers or variables.")]
Projection = Annotated[str | None, Field(title="Projection", description="Such as EPSG:4326, if the file has none.")]

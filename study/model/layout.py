"""How maps are printed."""

from typing import Literal, Self

from pydantic import Field, model_validator

from damrisk.core.errors import InputError
from damrisk.study.model.fields import Settings

Paper = Literal["A4", "A3", "A2", "A1", "Letter", "Tabloid"]
Orientation = Literal["landscape", "portrait"]

_MILLIMETRES: dict[Paper, tuple[float, float]] = {
    "A4": (210, 297),
    "A3": (297, 420),
    "A2": (420, 594),
    "A1": (594, 841),
    "Letter": (215.9, 279.4),
    "Tabloid": (279.4, 431.8),
}
_MOST_DOTS = 80e6


class MapLayout(Settings):
    """The sheet that a map is printed on. It affects no result."""

    paper: Paper = Field("A4", description="The size of the sheet. Lettering is the same size on all.")
    orientation: Orientation = Field(
        "landscape", description="The legend is beside a landscape map and under a portrait one."
    )
    title: str = Field("", max_length=200, description="A heading of your own. The theme's title then follows it.")
    dpi: int = Field(
        200,
        ge=50,
        le=600,
        title="Dots per inch",
        description="The resolution of a PNG or GeoTIFF, and of the terrain in a PDF or SVG.",
    )
    legend: bool = Field(True, description="The key to the symbols, and the values that have no room on the map.")
    scale_bar: bool = Field(True, description="Show a scale bar, which is true at the centre of the map.")
    north_arrow: bool = Field(True, description="Show an arrow to true north at the centre of the map.")
    graticule: bool = Field(True, description="Meridians and parallels. Without them the frame is marked in km.")
    locator: bool = Field(True, title="Locator inset", description="A small map of where in the world this is.")

    @property
    def inches(self) -> tuple[float, float]:
        """The width and height of the sheet, in inches."""
        short, long = (side / 25.4 for side in _MILLIMETRES[self.paper])
        return (long, short) if self.orientation == "landscape" else (short, long)

    @model_validator(mode="after")
    def _fits_in_memory(self) -> Self:
        most = int((_MOST_DOTS / self.inches[0] / self.inches[1]) ** 0.5)
        if self.dpi > most:
            raise InputError(f"{self.paper} paper takes at most {most} dots per inch, not {self.dpi}. Lower them.")
        return self

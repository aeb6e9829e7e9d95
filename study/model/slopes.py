"""Cross-sections of dams and reservoir banks."""

from typing import Annotated, Literal

from pydantic import Field

from damrisk.core.units import LENGTH, Quantity, Unit
from damrisk.study.base.tables import Column
from damrisk.study.model.fields import Settings, Sourced
from damrisk.study.model.table import Rule, Table, TableShape

STRESS = Quantity(
    "stress", (Unit("kPa", "kpa", 1, "kn/m2"), Unit("psf", "psf", 0.04788025898), Unit("MPa", "mpa", 1e3))
)
UNIT_WEIGHT = Quantity("unit weight", (Unit("kN/m³", "knm3", 1), Unit("pcf", "pcf", 0.15708746385)))
LINE = TableShape(
    (
        Rule(Column("x", LENGTH, "station, offset, distance, chainage"), trend="rises"),
        Rule(Column("level", LENGTH, "y, z, elevation, elev, height, 高程")),
    )
)

Distribution = Literal["normal", "lognormal", "gumbel"]


class Strength(Settings):
    """Effective strength and weight."""

    unit_weight: Annotated[float, UNIT_WEIGHT] = Field(
        20.0, gt=0, description="The total unit weight, used both above and below water."
    )
    cohesion: Annotated[float, STRESS] = Field(0.0, ge=0, description="Mean effective cohesion.")
    cohesion_sd: Annotated[float, STRESS] = Field(
        0.0, ge=0, title="Cohesion SD", description="The standard deviation of cohesion."
    )
    cohesion_distribution: Distribution = Field(
        "gumbel", description="The distribution of cohesion, truncated at zero."
    )
    friction_deg: float = Field(
        30.0,
        ge=0,
        le=70,
        title="Friction angle (°)",
        description="The angle whose tangent is the mean coefficient of friction.",
    )
    friction_sd_deg: float = Field(
        0.0, ge=0, le=30, title="Friction SD (°)", description="The standard deviation of the friction angle."
    )
    friction_distribution: Distribution = Field(
        "lognormal", description="The distribution of the friction angle's tangent, truncated at zero."
    )


class Soil(Strength):
    """A soil fills the section below its top, in place of the soils listed before it."""

    top: Annotated[Table | None, LINE] = Field(
        None,
        description="The top of the soil, which spans the section or ends on the base. For the first soil, blank is "
        "the ground.",
    )
    ru: float = Field(0.0, ge=0, lt=1, description="Pore pressure over overburden, where the water table gives less.")


class Landslide(Strength):
    """The mass that enters the reservoir if a bank fails. Sizes are normal, truncated to what is physical."""

    length: Annotated[float | None, LENGTH] = Field(None, gt=0, description="The length of the slide along the bank.")
    length_sd: Annotated[float, LENGTH] = Field(
        0.0, ge=0, title="Length SD", description="The standard deviation of the length."
    )
    thickness: Annotated[float | None, LENGTH] = Field(
        None, gt=0, description="The thickness of the slide, square to the slip plane."
    )
    thickness_sd: Annotated[float, LENGTH] = Field(
        0.0, ge=0, title="Thickness SD", description="The standard deviation of the thickness."
    )
    angle_deg: float | None = Field(
        None,
        gt=0,
        lt=90,
        title="Slip angle (°)",
        description="The dip of the slip plane, which is also the angle of entry.",
    )
    angle_sd_deg: float = Field(
        0.0, ge=0, title="Slip angle SD (°)", description="The standard deviation of the slip angle."
    )
    height: Annotated[float | None, LENGTH] = Field(
        None, gt=0, description="The height of the slide's centre of gravity above the water."
    )
    height_sd: Annotated[float, LENGTH] = Field(
        0.0, ge=0, title="Height SD", description="The standard deviation of the height."
    )
    distance: Annotated[float | None, LENGTH] = Field(None, ge=0, description="From the dam to the slide's near end.")
    distance_sd: Annotated[float, LENGTH] = Field(
        0.0, ge=0, title="Distance SD", description="The standard deviation of the distance."
    )
    reservoir_width: Annotated[float | None, LENGTH] = Field(None, gt=0, description="Mean width of the water surface.")
    water_depth: Annotated[float | None, LENGTH] = Field(
        None,
        gt=0,
        description="The depth where the slide enters. Blank takes the slide's height, as Wang and others do.",
    )
    reflection: float = Field(0.9, ge=0, le=0.99, description="The share of a wave's height that a bank reflects.")
    waves: int = Field(
        4,
        ge=1,
        le=100,
        description="How many reflections add up. Use 1 if the slide is over before a wave has crossed 3 times.",
    )


class Slope(Sourced):
    """A cross-section of a dam or a reservoir bank, for slope failure by the simplified Bishop method."""

    ground: Annotated[Table | None, LINE] = Field(None, description="The ground surface, from left to right.")
    base_level: Annotated[float | None, LENGTH] = Field(None, description="Firm base: no slip circle goes below it.")
    water_table: Annotated[Table | None, LINE] = Field(
        None, description="The piezometric line. Where it is above the ground, water stands there."
    )
    water_unit_weight: Annotated[float, UNIT_WEIGHT] = Field(
        9.81, gt=0, description="The unit weight of pore water and standing water."
    )
    reservoir_side: Literal["left", "right"] | None = Field(
        None, description="The side on which the reservoir lies. Blank takes the lower end of the ground."
    )
    seepage_start: Annotated[float | None, LENGTH] = Field(
        None, description="The x up to which pore water stands at reservoir level. Blank takes the shore."
    )
    seepage_end: Annotated[float | None, LENGTH] = Field(
        None,
        description="The x by which pore water has fallen to the water table, or to the base. If blank, it does not "
        "fall.",
    )
    sealed_face: bool = Field(False, description="A facing keeps the reservoir out of the soil, so it is a load alone.")
    slides_to: Literal["either", "left", "right"] = Field(
        "either", description="The direction in which the trial slip circles slide."
    )
    least_depth: Annotated[float, LENGTH] = Field(0.0, ge=0, description="Shallower slips do not count as failure.")
    required_factor: float = Field(1.0, gt=0, description="The slope fails at a factor of safety below this.")
    slices: int = Field(50, ge=10, le=1000, description="The number of slices, of equal width, in each slip circle.")
    samples: int = Field(
        10_000, ge=100, le=1_000_000, description="The number of samples of soil strength, and of the landslide."
    )
    soils: dict[str, Soil] = Field({}, description="The soils of the section, listed from the top down.")
    landslide: Landslide | None = Field(None, description="For a bank: the slide that raises a surge.")

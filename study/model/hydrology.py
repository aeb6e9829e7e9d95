"""How rain becomes river flow."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from damrisk.core.errors import InputError, listing
from damrisk.core.units import DAILY_DEPTH, DEPTH, SPEED, TIME
from damrisk.study.base.tables import Column
from damrisk.study.model.dam import MONTH
from damrisk.study.model.fields import Settings, Sourced
from damrisk.study.model.table import Rule, Table, TableShape

SEASONS = TableShape(
    (
        MONTH,
        Rule(Column("pet", DAILY_DEPTH, "evaporation, evapotranspiration, et"), low=0),
        *(Rule(Column(name), 0, 1) for name in ("tension_dry", "tension_wet", "free_dry", "free_wet")),
    ),
    monthly=True,
    ordered=((2, 3), (4, 5)),
)
_MOIST_ALL_YEAR = SEASONS.checked([[month, 2.0, 0.5, 1.0, 0.1, 0.6] for month in range(1, 13)])
_OF_CURVE_NUMBER = {"curve_number", "abstraction_ratio", "impervious", "baseflow", "dry_rain", "wet_rain"}


class Runoff(Sourced):
    """Runoff parameters that basins share. The defaults suit no basin in particular, so they count as assumed."""

    assumed: bool = Field(True, description="The values are assumed, not calibrated. Results will say so.")
    model: Literal["sac-sma", "curve-number"] = Field(
        "sac-sma", description="SAC-SMA reads UZTWM to RSERV and the seasons; the curve-number model reads the rest."
    )
    uztwm: Annotated[float, DEPTH] = Field(50, gt=0, title="UZTWM", description="Upper zone tension water capacity.")
    uzfwm: Annotated[float, DEPTH] = Field(35, gt=0, title="UZFWM", description="Upper zone free water capacity.")
    uzk: float = Field(0.35, ge=0, le=1, title="UZK", description="Share of upper free water that drains in a day.")
    pctim: float = Field(0.01, ge=0, le=1, title="PCTIM", description="Share of the basin that is always impervious.")
    adimp: float = Field(0.08, ge=0, le=1, title="ADIMP", description="Further share that is impervious when wet.")
    riva: float = Field(0.01, ge=0, le=1, title="RIVA", description="Share of the basin under riparian vegetation.")
    zperc: float = Field(70, ge=0, title="ZPERC", description="How much faster a dry lower zone takes water.")
    rexp: float = Field(2.2, gt=0, le=20, title="REXP", description="Exponent of the percolation curve.")
    lztwm: Annotated[float, DEPTH] = Field(150, gt=0, title="LZTWM", description="Lower zone tension water capacity.")
    lzfsm: Annotated[float, DEPTH] = Field(35, gt=0, title="LZFSM", description="Supplemental free water capacity.")
    lzfpm: Annotated[float, DEPTH] = Field(90, gt=0, title="LZFPM", description="Primary free water capacity.")
    lzsk: float = Field(0.08, ge=0, le=1, title="LZSK", description="Share of supplemental water that drains in a day.")
    lzpk: float = Field(0.008, ge=0, le=1, title="LZPK", description="Share of primary water that drains in a day.")
    pfree: float = Field(0.2, ge=0, le=1, title="PFREE", description="Share of percolation that goes to free water.")
    side: float = Field(0, ge=0, title="SIDE", description="Baseflow that bypasses the channel, per unit reaching it.")
    rserv: float = Field(
        0.3, ge=0, le=1, title="RSERV", description="Share of lower free water that roots cannot reach."
    )
    seasons: Annotated[Table, SEASONS] = Field(
        _MOIST_ALL_YEAR,
        description="By month: evaporative demand, and how full the tension and lower free stores are before a storm, "
        "from the driest to the wettest start.",
    )
    curve_number: float = Field(75, ge=1, le=100, description="Of the pervious land in antecedent condition II.")
    abstraction_ratio: float = Field(
        0.2, ge=0, le=1, description="Curve number: initial abstraction over retention. Published numbers assume 0.2."
    )
    impervious: float = Field(0, ge=0, le=1, description="Curve number: share of the basin that loses no rain.")
    baseflow: Annotated[float, DAILY_DEPTH] = Field(0, ge=0, description="Curve number: a steady flow, over the area.")
    dry_rain: Annotated[float, DEPTH] = Field(
        13, ge=0, description="Curve number, in a long run: five days' rain up to which the soil is in condition I."
    )
    wet_rain: Annotated[float, DEPTH] = Field(
        28, gt=0, description="Curve number, in a long run: five days' rain from which the soil is in condition III."
    )

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.pctim + self.adimp > 1:
            raise InputError("pctim and adimp are shares of one basin. Keep their sum at 1 or less.")
        if self.dry_rain >= self.wet_rain:
            raise InputError("Keep dry_rain below wet_rain.")
        needed = set(dict(self)) - _OF_CURVE_NUMBER - {"note", "model"} if self.model == "sac-sma" else {"curve_number"}
        if not self.assumed and (absent := needed - self.model_fields_set):
            raise InputError(f"It is not marked assumed, yet lacks {listing(sorted(absent))}. Give them.")
        return self


class UnitHydrograph(Sourced):
    """A basin's response to one step of runoff."""

    ordinates: Annotated[
        Table | None,
        TableShape(
            (
                Rule(Column("time", TIME, "hour, t"), low=0, trend="rises"),
                Rule(Column("ordinate", None, "flow, q"), low=0),
            )
        ),
    ] = Field(None, description="Flow against time since runoff began, in any unit: it is scaled to the basin's area.")


class Hydrology(Settings):
    """How floods are simulated."""

    step: Annotated[float, TIME] = Field(1.0, ge=1 / 60, le=24, description="Length of a time step.")
    event_length: Annotated[float, TIME] = Field(
        240.0, gt=0, le=8784, description="How long each flood is followed from the start of its storm."
    )
    wave_speed: Annotated[float, SPEED] = Field(
        1.5, gt=0, description="Speed of a flood along rivers that have no travel time of their own."
    )
    muskingum_x: float = Field(0.2, ge=0, le=0.5, title="Muskingum X", description="For rivers with none of their own.")
    antecedent_correlation: float = Field(
        1.0, ge=0, le=1, description="How closely each pool's start follows soil wetness: 1 fully, 0 not at all."
    )

    @property
    def steps(self) -> int:
        return max(1, round(self.event_length / self.step))

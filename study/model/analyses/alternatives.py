"""The [alternatives] section."""

import math
from typing import Annotated, Literal

from pydantic import Field

from damrisk.core.units import LENGTH
from damrisk.study.model.analyses.pfha import MOST_EVENTS
from damrisk.study.model.fields import Apart, Refers, Settings, Sourced


class Works(Settings):
    """What an alternative does to one dam."""

    raise_crest: Annotated[float, LENGTH] = Field(
        0.0, ge=0, description="The level fragility, the top of the breach and the overflow rise with the crest."
    )
    spillway_factor: float = Field(
        1.0,
        gt=0,
        le=100,
        description="New width over old. It multiplies the flows of the rating, the gates, the release schedule and "
        "the spillway fragility.",
    )
    backup_power: Literal["manual", "automatic"] | None = Field(
        None, description="A generator for the gates, started by staff on site or by itself. Blank leaves it as it is."
    )
    lower_pool: Annotated[float, LENGTH] = Field(0.0, ge=0, description="Lowers the guide curve and the start levels.")
    months: tuple[Annotated[int, Field(ge=1, le=12)], ...] = Field(
        (), description="The months in which the pool is lowered, such as 6, 7, 8. Blank is all year."
    )


class Change(Settings):
    """A change to any other setting. It is applied after the works and the rain factor."""

    key: str = Field("", description="The key of the setting, such as dams.{dam}.weir_coefficient.")
    dam: Annotated[str | None, Refers("dams")] = Field(
        None, description="The dam that {dam} stands for in the key. The key then still holds if the dam is renamed."
    )
    value: str = Field(
        "", description="Such as 1.7, 12 ft or true; or a table's rows in SI, as [[0, 0], [1, 5]]. Blank clears it."
    )


class Alternative(Sourced):
    """A variant of the study. Costs are in the currency of system risk, and a change in them needs no new run."""

    capital_cost: Annotated[float, Apart] = Field(0.0, ge=0, description="The cost that is paid at the start.")
    life: Annotated[int, Apart] = Field(
        50, ge=1, le=1000, title="Life, years", description="The number of years over which the capital cost is spread."
    )
    annual_cost: Annotated[float, Apart] = Field(
        0.0, ge=0, description="Paid each year: upkeep, and the power or water that is given up."
    )
    rain_factor: float = Field(1.0, gt=0, le=10, description="Multiplies the depth of every storm, as for climate.")
    dams: Annotated[dict[str, Works], Refers("dams")] = Field({}, description="The works at each dam.")
    changes: dict[str, Change] = Field({}, title="Other changes", description="Any other settings, by key.")

    def annualised(self, rate: float) -> float:
        """Return the annual cost plus the capital cost spread over the life, at the yearly discount `rate`.

        The capital cost is multiplied by the capital recovery factor, with payments at each year's end.
        """
        recovery = rate / -math.expm1(-self.life * math.log1p(rate)) if rate else 1 / self.life
        return self.capital_cost * recovery + self.annual_cost


class Alternatives(Settings):
    """Variants of the study, compared with it on the random numbers of system risk."""

    discount_rate: Annotated[float, Apart] = Field(
        0.03, ge=0, lt=1, description="The real rate per year: 0.03 is 3 %. Enter the rate that your agency prescribes."
    )
    events: int = Field(
        10_000, ge=100, le=MOST_EVENTS, description="About how many storms the study and each alternative are given."
    )
    variants: dict[str, Alternative] = Field({}, description="The alternatives, by name.")

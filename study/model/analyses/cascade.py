"""The settings of cascade."""

import math
from typing import Annotated, Self

from pydantic import Field, model_validator

from damrisk.core.errors import InputError
from damrisk.core.units import LENGTH
from damrisk.study.base.tables import Column
from damrisk.study.model.breach import Influence
from damrisk.study.model.fields import Refers, Settings, Sourced
from damrisk.study.model.table import Rule, Table, TableShape

FLOODS = ("below_design", "design_to_check", "beyond_check")
TABLES = ("bank_slide", "dam_slide", "overtopping")
LEVELS = {"below_design_level": "normal_level", "design_to_check_level": "design_level"}
LEVELS |= {"beyond_check_level": "check_level"}
"""The setting for the pool in each state of flood, and the dam's level that serves if it is blank."""


def _by_flood(cause: str) -> TableShape:
    flood = Rule(Column("flood", None, "flood state, state"), 1, 3, "rises")
    return TableShape((flood, Rule(Column(f"no_{cause}"), 0, 1), Rule(Column(cause), 0, 1)))


_ROWS = "Rows 1 to 3 are floods below the design flood, up to the check flood, and beyond. Blank computes it."


class Node(Settings):
    """An event of your own, which happens or does not."""

    parents: tuple[str, ...] = Field(
        (), description="What it depends on: flood, earthquake, bank_slide, dam_slide, overtopping, or your own nodes."
    )
    probabilities: tuple[Annotated[float, Field(ge=0, le=1)], ...] = Field(
        (),
        description="Its chance in a year for each combination of its parents' states: no before yes, small floods "
        "first, and the last parent changing fastest.",
    )
    breaks_dam: bool = Field(False, description="The dam breaks if it happens.")


class Network(Settings):
    """Floods and earthquakes cause slides; floods and bank slides, overtopping; that or a slide of the dam, a break."""

    design_flood_aep: float = Field(
        0.001, gt=0, lt=1, title="Design flood AEP", description="Annual chance of exceeding the design flood."
    )
    check_flood_aep: float = Field(
        0.0001, gt=0, lt=1, title="Check flood AEP", description="Annual chance of exceeding the check flood."
    )
    earthquake_probability: float | None = Field(
        None, ge=0, lt=1, description="The chance of a strong earthquake within the period below."
    )
    earthquake_years: float | None = Field(
        None, gt=0, title="Earthquake period, years", description="The period of that chance: 100 for 2 % in 100 years."
    )
    bank_slide: Annotated[Table | None, _by_flood("earthquake")] = Field(
        None, description=f"The chance that the reservoir's bank slides, without and with an earthquake. {_ROWS}"
    )
    dam_slide: Annotated[Table | None, _by_flood("earthquake")] = Field(
        None, description=f"The chance that the dam's slope slides, without and with an earthquake. {_ROWS}"
    )
    overtopping: Annotated[Table | None, _by_flood("bank_slide")] = Field(
        None, description=f"The chance of overtopping, without and with a slide of the bank. {_ROWS}"
    )
    bank_section: Annotated[str | None, Refers("slopes")] = Field(
        None, description="The slope from which bank slides and their surge are computed."
    )
    dam_section: Annotated[str | None, Refers("slopes")] = Field(
        None, description="The slope from which slides of the dam are computed."
    )
    seismic_k: float | None = Field(
        None, ge=0, lt=1, description="For computed slides: the strong earthquake's horizontal load, as a share of g."
    )
    below_design_level: Annotated[float | None, LENGTH] = Field(
        None, description="For computed tables: the pool in floods below the design flood. Blank is the normal level."
    )
    design_to_check_level: Annotated[float | None, LENGTH] = Field(
        None, description="The pool in floods between the design and check floods. Blank is the design level."
    )
    beyond_check_level: Annotated[float | None, LENGTH] = Field(
        None, description="The pool in floods beyond the check flood. Blank is the check level."
    )

    @property
    def annual_earthquake(self) -> float:
        """1 - (1 - p)^(1 / years), the years being independent."""
        assert self.earthquake_probability is not None and self.earthquake_years
        return -math.expm1(math.log1p(-self.earthquake_probability) / self.earthquake_years)

    @model_validator(mode="after")
    def _has_each_flood(self) -> Self:
        for name in TABLES:
            if (table := getattr(self, name)) and table.values[:, 0].tolist() != [1, 2, 3]:
                raise InputError(f"{name} needs three rows, for the floods numbered 1, 2 and 3.")
        return self


class WholeNetwork(Network):
    """A dam's network together with its own nodes."""

    nodes: dict[str, Node]

    @property
    def computed(self) -> list[str]:
        """The tables that are neither typed in nor replaced."""
        return [name for name in TABLES if getattr(self, name) is None and name not in self.nodes]


class CascadeDam(Sourced):
    """A dam of the cascade."""

    own_risk: float | None = Field(
        None, ge=0, le=1, description="The annual chance of a break with none upstream. Blank takes the network's."
    )
    passes_wave: bool = Field(
        False,
        description="A wave goes on past it when it stands, as over a concrete dam, and needs coefficients below.",
    )
    network: Network | None = Field(None, description="A Bayesian network for its own risk.")
    nodes: dict[str, Node] = Field(
        {},
        description="Events to add to the network. One named bank_slide, dam_slide or overtopping replaces it.",
    )

    @property
    def whole_network(self) -> WholeNetwork | None:
        return WholeNetwork(**dict(self.network), nodes=self.nodes) if self.network else None


class Coefficient(Sourced):
    """The chance that a dam breaks, given breaks above it. It takes the place of a computed one."""

    broken: Annotated[tuple[str, ...], Refers("dams")] = Field(
        (), description="The dams that broke, from upstream down. The first broke by itself."
    )
    dam: Annotated[str | None, Refers("dams")] = Field(None, description="The dam that their wave reaches.")
    ic: float | None = Field(None, ge=0, le=1, title="Influence coefficient", description="The chance that it breaks.")

    @property
    def chain(self) -> tuple[str, ...]:
        return tuple(part.strip() for each in self.broken for part in each.split("+"))


class Cascade(Settings):
    """The risk that each dam bears by itself, and inherits from the dams above it."""

    controlling_share: float = Field(
        0.5,
        gt=0,
        le=1,
        description="A dam is controlling if its break takes each dam below with this chance, or if it withstands "
        "this share of the breaks directly above it.",
    )
    influence: Influence = Field(Influence(), description="For coefficients that are computed from breaches.")
    dams: Annotated[dict[str, CascadeDam], Refers("dams")] = Field({}, description="Each dam's own risk.")
    coefficients: dict[str, Coefficient] = Field({}, description="Influence coefficients that are typed in.")


BREAK = "break"


def parents_of(network: WholeNetwork) -> dict[str, tuple[str, ...]]:
    loads = "flood", "earthquake"
    paper = {"flood": (), "earthquake": (), "bank_slide": loads, "dam_slide": loads}
    paper["overtopping"] = "flood", "bank_slide"
    causes = dict.fromkeys(["overtopping", "dam_slide", *(k for k, node in network.nodes.items() if node.breaks_dam)])
    return paper | {name: node.parents for name, node in network.nodes.items()} | {BREAK: tuple(causes)}

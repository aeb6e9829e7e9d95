"""Own, additional and total risk on a tree of dams.

Dams break by themselves independently, and each such break sends its own wave down the river. Wang and others (2022)
add up what the waves bring to a dam, which counts a year twice if two of them would break it. The exact probability is
that of at least one: 1 - Π(1 - own risk × transmission).
"""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from damrisk.core.errors import InputError, listing, suggestion
from damrisk.core.estimates import at_least_one

Chain = tuple[str, ...]
"""Dams that broke, from upstream down. The first broke by itself."""
Coefficients = Mapping[tuple[Chain, str], float]
"""The chance that a dam breaks, given the breaks above it."""

ROLES = ("general", "controlling", "weakest")


def dams_below(downstream: Mapping[str, str | None], dam: str) -> list[str]:
    path = [dam]
    while following := downstream[path[-1]]:
        if following in path:
            raise InputError(f"The dams {listing(path[path.index(following) :])} drain in a loop. Correct one of them.")
        path.append(following)
    return path[1:]


def chain_fault(downstream: Mapping[str, str | None], broken: Chain, dam: str) -> str | None:
    """Why no coefficient can be for this dam after these breaks."""
    for name in (name for name in (*broken, dam) if name not in downstream):
        return f"'{name}' is no dam of the cascade. {suggestion(name, downstream)}"
    for upper, lower in zip(broken, (*broken[1:], dam), strict=True):
        if lower not in dams_below(downstream, upper):
            return f"{lower} is not below {upper}. Name dams on one river, from upstream down."
    return None


class Passage(NamedTuple):
    """What the break of `source` does at `dam`. The rest are chances given that break."""

    source: str
    dam: str
    above: str
    """The dam directly above `dam`, on the way from `source`."""
    breaks: float
    struck: float
    """That `above` breaks."""
    holds: float
    """That `above` breaks and `dam` stands."""


@dataclass(frozen=True)
class River:
    """A dam that stands holds the wave, unless it is among the `passing` or a coefficient tells of a dam past it."""

    downstream: Mapping[str, str | None]
    coefficients: Coefficients
    passing: Collection[str] = ()

    @cached_property
    def _steps(self) -> set[tuple[Chain, str]]:
        """Each chain that the coefficients know, with a dam that may be the next to break."""
        chains = [(*broken, dam) for broken, dam in self.coefficients]
        return {(chain[:k], chain[k]) for chain in chains for k in range(1, len(chain))}

    @cached_property
    def _walked(self) -> tuple[list[Passage], list[tuple[Chain, str]]]:
        missing: list[tuple[Chain, str]] = []
        return [each for source in self.downstream for each in self._walk(source, missing, {})], missing

    def endings(self, source: str) -> dict[Chain, float]:
        """Given this dam's break, the chance of each chain of breaks and of no others."""
        ended: dict[Chain, float] = {}
        list(self._walk(source, [], ended))
        return {broken: chance for broken, chance in ended.items() if chance > 0}

    def _walk(self, source: str, missing: list[tuple[Chain, str]], ended: dict[Chain, float]) -> Iterator[Passage]:
        """An event tree: `waves` holds the chance of each chain of breaks whose wave reaches the next dam."""
        waves: dict[Chain, float] = {(source,): 1.0}
        path = [source, *dams_below(self.downstream, source)]
        for k, dam in enumerate(path[1:], 1):
            onward, breaks, struck, holds = {}, 0.0, 0.0, 0.0
            for broken, chance in waves.items():
                if (ic := self.coefficients.get((broken, dam))) is None:
                    missing.append((broken, dam))
                    continue
                onward[*broken, dam] = chance * ic
                breaks += chance * ic
                if dam in self.passing or any((broken, lower) in self._steps for lower in path[k + 1 :]):
                    onward[broken] = chance * (1 - ic)
                else:
                    ended[broken] = chance * (1 - ic)
                if broken[-1] == path[k - 1]:
                    struck, holds = struck + chance, holds + chance * (1 - ic)
            waves = {broken: chance for broken, chance in onward.items() if chance > 0}
            yield Passage(source, dam, path[k - 1], min(breaks, 1.0), struck, holds)  # rounding may pass 1
        ended |= waves

    @property
    def gaps(self) -> str:
        """In words, the coefficients that are needed and not given. More may be needed once these are."""
        missing = [f"{dam} after {'+'.join(broken)}" for broken, dam in self._walked[1]]
        return f"There is no influence coefficient for {listing(missing)}. Give each, even if it is 0." * bool(missing)

    def sources(self, own: Mapping[str, float]) -> pd.DataFrame:
        """A row for each dam and each dam above it."""
        if self.gaps:
            raise InputError(self.gaps)
        table = pd.DataFrame(self._walked[0], columns=list(Passage._fields))
        table = table.astype(dict.fromkeys(("breaks", "struck", "holds"), float))
        risk = table["source"].map(own).astype(float)
        table = table.assign(transmitted_risk=risk * table.breaks, struck=risk * table.struck, holds=risk * table.holds)
        table["share"] = table["transmitted_risk"] / table.groupby("dam")["transmitted_risk"].transform("sum")
        return table.rename(columns={"breaks": "transmission"})


def any_of(chances: Collection[float]) -> float:
    return float(at_least_one([np.asarray(each) for each in (0.0, *chances)]))


def totals(own: Mapping[str, float], sources: pd.DataFrame, controlling_share: float = 0.5) -> pd.DataFrame:
    """The weakest dam has the highest own risk. Of the others, a dam is controlling if its break takes each dam below
    with at least `controlling_share`, or if it withstands that share of the breaks directly above it."""
    risk, arriving = pd.Series(own, dtype=float), sources.groupby("dam")
    inherited = arriving["transmitted_risk"].agg(any_of).reindex(risk.index, fill_value=0.0).astype(float)
    summed = arriving["transmitted_risk"].sum().reindex(risk.index, fill_value=0.0)
    reach = sources.groupby("source")["transmission"].min().reindex(risk.index)
    withstood = (arriving["holds"].sum() / arriving["struck"].sum()).reindex(risk.index)
    controlling = (reach >= controlling_share) | (withstood >= controlling_share)
    table = {
        "own_risk": risk,
        "additional_risk": (1 - risk) * inherited,
        "total_risk": risk + (1 - risk) * inherited,
        "role": np.select([(risk == risk.max()) & (risk > 0), controlling], ROLES[:0:-1], ROLES[0]),
        "summed_additional_risk": summed,
        "summed_total_risk": risk + summed,
        "least_transmission": reach,
        "share_withstood": withstood,
    }
    return pd.DataFrame(table).rename_axis("dam").reset_index()


def system(dams: pd.DataFrame) -> pd.DataFrame:
    """Every break goes back to some dam's own, so the chance of any depends on the own risks alone."""
    row = {
        "expected_breaks": dams["total_risk"].sum(),
        "chance_of_any_break": any_of(dams["own_risk"].tolist()),
        "summed_risk": dams["summed_total_risk"].sum(),
    }
    return pd.DataFrame([row])


def overcounts(dams: pd.DataFrame) -> list[str]:
    names = dams["dam"][dams["summed_total_risk"] > 1.01 * dams["total_risk"]]
    words = f"The paper's sum, summed_total_risk, over-counts by more than 1 % at {listing(names)}."
    return [f"{words} The probability is total_risk."] * bool(len(names))

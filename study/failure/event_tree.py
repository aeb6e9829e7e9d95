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
"""The dams that failed, from upstream down. The first failed by itself."""
Coefficients = Mapping[tuple[Chain, str], float]
"""The influence coefficients: the probability that a dam fails, given the chain of failures above it."""

ROLES = _GENERAL, _CONTROLLING, _WEAKEST = "general", "controlling", "weakest"


def dams_below(downstream: Mapping[str, str | None], dam: str) -> list[str]:
    """Return the dams below `dam`, nearest first. `downstream` has the next dam below each."""
    path = [dam]
    while following := downstream[path[-1]]:
        if following in path:
            raise InputError(f"The dams {listing(path[path.index(following) :])} drain in a loop. Correct one of them.")
        path.append(following)
    return path[1:]


def chain_fault(downstream: Mapping[str, str | None], broken: Chain, dam: str) -> str | None:
    """Return the reason why no coefficient can apply to `dam` after the chain `broken`, or None if one can."""
    for name in (name for name in (*broken, dam) if name not in downstream):
        return f"'{name}' is no dam of the cascade. {suggestion(name, downstream)}"
    for upper, lower in zip(broken, (*broken[1:], dam), strict=True):
        if lower not in dams_below(downstream, upper):
            return f"{lower} is not below {upper}. Name dams on one river, from upstream down."
    return None


class Passage(NamedTuple):
    """The effect at `dam` of the failure of `source`. The numbers are probabilities given that failure."""

    source: str
    dam: str
    above: str
    """The dam directly above `dam`, on the way from `source`."""
    breaks: float
    """The probability that `dam` fails."""
    struck: float
    """The probability that `above` fails."""
    holds: float
    """The probability that `above` fails and `dam` stands."""


@dataclass(frozen=True)
class River:
    """The event tree of a cascade: the next dam below each dam, and the influence coefficients between them.

    A dam that stands stops the wave, unless it is in `passing` or a coefficient is given for a dam beyond it.
    """

    downstream: Mapping[str, str | None]
    coefficients: Coefficients
    passing: Collection[str] = ()

    @cached_property
    def _steps(self) -> set[tuple[Chain, str]]:
        """Return each chain that the coefficients know, paired with each dam that may be the next to fail."""
        chains = [(*broken, dam) for broken, dam in self.coefficients]
        return {(chain[:k], chain[k]) for chain in chains for k in range(1, len(chain))}

    @cached_property
    def _walked(self) -> tuple[list[Passage], list[tuple[Chain, str]]]:
        """Return the passage of every dam's wave at each dam below it, and the coefficients found to be missing."""
        missing: list[tuple[Chain, str]] = []
        return [each for source in self.downstream for each in self._walk(source, missing, {})], missing

    def endings(self, source: str) -> dict[Chain, float]:
        """Return the probability of each complete chain of failures, given that `source` fails by itself."""
        ended: dict[Chain, float] = {}
        list(self._walk(source, [], ended))
        return {broken: chance for broken, chance in ended.items() if chance > 0}

    def _walk(self, source: str, missing: list[tuple[Chain, str]], ended: dict[Chain, float]) -> Iterator[Passage]:
        """Yield the passage of the wave from `source` at each dam below it, filling in `missing` and `ended`.

        `waves` holds the probability of each chain of failures whose wave reaches the next dam.
        """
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
        """Return a message that names the coefficients which are needed and not given, or "" if there are none.

        More may be needed once these are given.
        """
        _, needed = self._walked
        missing = [f"{dam} after {'+'.join(broken)}" for broken, dam in needed]
        if not missing:
            return ""
        return f"There is no influence coefficient for {listing(missing)}. Give each, even if it is 0."

    def sources(self, own: Mapping[str, float]) -> pd.DataFrame:
        """Return a table of the risk that each dam receives from each dam above it, given each dam's `own` risk."""
        if self.gaps:
            raise InputError(self.gaps)
        passages, _ = self._walked
        table = pd.DataFrame(passages, columns=list(Passage._fields))
        table = table.astype(dict.fromkeys(("breaks", "struck", "holds"), float))
        risk = table["source"].map(own).astype(float)
        table = table.assign(transmitted_risk=risk * table.breaks, struck=risk * table.struck, holds=risk * table.holds)
        table["share"] = table["transmitted_risk"] / table.groupby("dam")["transmitted_risk"].transform("sum")
        return table.rename(columns={"breaks": "transmission"})


def any_of(chances: Collection[float]) -> float:
    """Return the probability of at least one of these independent events."""
    return float(at_least_one([np.asarray(each) for each in (0.0, *chances)]))


def totals(own: Mapping[str, float], sources: pd.DataFrame, controlling_share: float = 0.5) -> pd.DataFrame:
    """Return a table of each dam's own, additional and total annual risk, and its role in the cascade.

    `sources` is the table from `River.sources`. The weakest dam has the highest own risk. Any other dam is controlling
    if its failure fails each dam below with a probability of at least `controlling_share`, or if it withstands that
    share of the failures directly above it.
    """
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
        "role": np.select([(risk == risk.max()) & (risk > 0), controlling], [_WEAKEST, _CONTROLLING], _GENERAL),
        "summed_additional_risk": summed,
        "summed_total_risk": risk + summed,
        "least_transmission": reach,
        "share_withstood": withstood,
    }
    return pd.DataFrame(table).rename_axis("dam").reset_index()


def system(dams: pd.DataFrame) -> pd.DataFrame:
    """Return a table of one row with the whole cascade's annual figures, given the table from `totals`.

    Every failure goes back to some dam's own, so the probability of any failure depends on the own risks alone.
    """
    row = {
        "expected_breaks": dams["total_risk"].sum(),
        "chance_of_any_break": any_of(dams["own_risk"].tolist()),
        "summed_risk": dams["summed_total_risk"].sum(),
    }
    return pd.DataFrame([row])


def overcounts(dams: pd.DataFrame) -> list[str]:
    """Return a warning if the sum of Wang and others (2022) exceeds some dam's total risk by more than 1 %."""
    names = dams["dam"][dams["summed_total_risk"] > 1.01 * dams["total_risk"]]
    words = f"The paper's sum, summed_total_risk, over-counts by more than 1 % at {listing(names)}."
    return [f"{words} The probability is total_risk."] if len(names) else []

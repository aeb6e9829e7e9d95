"""Schemes, each a limit level for every season: their danger, what they store, and the best of them."""

import heapq
import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from damrisk.core.arrays import Floats, Ints
from damrisk.core.curves import extend
from damrisk.core.estimates import at_least_one
from damrisk.study.analyses.overtopping import danger
from damrisk.study.analyses.overtopping.levels import present_level
from damrisk.study.model.analyses.overtopping import SeasonalDam
from damrisk.study.model.dam import Dam


def level_column(season: str) -> str:
    return f"{season}_level_m"


@dataclass(frozen=True, eq=False)
class Schemes:
    """`rates` has a table for each season, with a row for each level. A scheme is a row of places in those tables."""

    site: SeasonalDam
    dam: Dam
    rates: dict[str, pd.DataFrame]

    @property
    def present(self) -> Ints:
        levels = [present_level(season, self.dam) for season in self.site.seasons.values()]
        return np.array(
            [np.searchsorted(each, now) for each, now in zip(self._column("limit_level_m"), levels, strict=True)]
        )

    def gains(self, stored: bool) -> list[Floats]:
        """What each season's levels add to the present one: storage, which is NaN without a curve, or else level."""
        held = self._column("limit_level_m")
        if stored:
            curve = self.dam.storage_curve
            held = [extend(each, *curve.values.T) if curve else each * np.nan for each in held]
        return [each - each[now] for each, now in zip(held, self.present, strict=True)]

    def varying(self, season: str) -> Ints:
        """Every level of one season, with the others as they are."""
        picks = np.tile(self.present, (len(self.rates[season]), 1))
        picks[:, list(self.rates).index(season)] = np.arange(len(picks))
        return picks

    def ranked(self, most: int) -> pd.DataFrame:
        """Acceptable schemes by gain, then the rest by probability. If there are more than `most` in all, only the
        best acceptable ones are kept, with the present and the safest."""
        counts = [len(each) for each in self.rates.values()]
        if math.prod(counts) <= most:
            picks = np.indices(counts).reshape(len(counts), -1).T
        else:
            picks = np.unique(np.vstack([self._best(most), self.present, 0 * self.present]), axis=0)
        table = self.table(picks)
        gain = table["storage_gained_m3" if self.dam.storage_curve else "level_gained_m"].round(6) * table["acceptable"]
        table = table.iloc[np.lexsort((table["graded_probability"], -gain, ~table["acceptable"]))]
        table.insert(0, "scheme", np.arange(1, len(table) + 1))
        return table.reset_index(drop=True)

    def table(self, picks: Ints) -> pd.DataFrame:
        """Seasons are sampled independently, so their errors add in quadrature. Typed rates have none."""

        def picked(columns: list[Floats]) -> Floats:
            return np.array([each[places] for each, places in zip(columns, picks.T, strict=True)])

        site, rate = self.site, picked(self._column("probability"))
        both = {"weighted": self._shares @ rate, "annual": at_least_one(list(rate))}
        graded, weights = both[site.graded], self._shares if site.graded == "weighted" else np.ones(len(rate))
        errors = [weights[:, None] * (picked(self._column(end)) - rate) for end in ("lower", "upper")]
        below, above = (
            np.where(np.isnan(each).all(axis=0), np.nan, np.nansum(each**2, axis=0) ** 0.5) for each in errors
        )
        degree = danger.degree(site.danger, graded)
        return pd.DataFrame(
            dict(zip(map(level_column, self.rates), picked(self._column("limit_level_m")), strict=True))
            | {f"{way}_probability": each for way, each in both.items()}
            | {
                "danger_degree": degree,
                "danger_level": danger.level(site.danger, graded),
                "acceptable": graded <= danger.most_allowed(site),
                "storage_gained_m3": self._time @ picked(self.gains(stored=True)),
                "level_gained_m": self._time @ picked(self.gains(stored=False)),
                "risk_degree": degree * (np.nan if site.vulnerability is None else site.vulnerability),
                "graded_probability": graded,
                "lower": np.maximum(graded - below, 0),
                "upper": np.minimum(graded + above, 1),
                "present": (picks == self.present).all(axis=1),
            }
        )

    def _best(self, count: int) -> Ints:
        """The acceptable schemes of greatest gain, exactly. Gain and cost both add over seasons, so a partial scheme
        can be dropped once `count` others gain as much at no more cost."""
        rates, budget = self._column("probability"), danger.most_allowed(self.site)
        if self.site.graded == "weighted":
            costs = [share * each for share, each in zip(self._shares, rates, strict=True)]
        else:
            costs, budget = [-np.log1p(-np.minimum(each, 0.5)) for each in rates], -math.log1p(-budget)
        gains = self.gains(stored=bool(self.dam.storage_curve))
        picks, cost, gain = np.empty((1, 0), np.int64), np.zeros(1), np.zeros(1)
        for own_cost, own_gain, time in zip(costs, gains, self._time, strict=True):
            cost, gain = np.add.outer(cost, own_cost).ravel(), np.add.outer(gain, time * own_gain).ravel()
            order = np.lexsort((-gain, cost))
            order = order[cost[order] <= budget]
            kept = order[_among_greatest_so_far(gain[order], count)]
            before, place = np.divmod(kept, len(own_cost))
            picks, cost, gain = np.column_stack([picks[before], place]), cost[kept], gain[kept]
        return picks[np.argsort(-gain, kind="stable")[:count]]

    def _column(self, name: str) -> list[Floats]:
        return [each[name].to_numpy() for each in self.rates.values()]

    @property
    def _shares(self) -> Floats:
        return np.array([season.share for season in self.site.seasons.values()], np.float64)

    @property
    def _time(self) -> Floats:
        """Each season's share of the days in all of them."""
        days = np.array([len(season.days) for season in self.site.seasons.values()])
        return np.asarray(days / days.sum())


def _among_greatest_so_far(values: Floats, count: int) -> Ints:
    greatest, places = [-math.inf] * count, []
    for place, value in enumerate(values.tolist()):
        if value > greatest[0]:
            heapq.heapreplace(greatest, value)
            places.append(place)
    return np.array(places, np.int64)

"""Which storms a sample holds."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from damrisk.core.arrays import Ints
from damrisk.core.estimates import Sample
from damrisk.core.sampling import Bins
from damrisk.study.base.results import Result
from damrisk.study.hydrology.storm_sampler import FLOOR, places_between


class Plan(NamedTuple):
    """The first `counts` events of each bin, by storm type. Any study draws the same random numbers for them."""

    seed: int
    bins: Bins
    counts: dict[str, Ints]

    @classmethod
    def of(cls, result: Result) -> "Plan":
        """That of a result of system_risk."""
        by_type = {str(name): rows for name, rows in result["bins"].groupby("storm_type", sort=False)}
        edges = next((rows["commonest_aep"].tolist() for rows in by_type.values()), [1.0])
        counts = {name: rows["events"].to_numpy(np.int64) for name, rows in by_type.items()}
        return cls(result.seed, Bins(np.array([*edges, 0.0])), counts)

    @property
    def events(self) -> int:
        return sum(int(each.sum()) for each in self.counts.values())

    def sample(self, storm_type: str) -> Sample:
        return Sample(self.bins.probability, self.counts[storm_type])

    def places(self, storm_type: str) -> Ints:
        return places_between(0 * self.counts[storm_type], self.counts[storm_type])

    def resized(self, events: int) -> "Plan":
        """About this many events, shared alike: the first of each bin."""
        share = events / max(self.events, 1)
        sized = {name: np.maximum(np.rint(each * share), FLOOR).astype(np.int64) for name, each in self.counts.items()}
        return self._replace(counts=sized)

    def table(self) -> pd.DataFrame:
        edges = self.bins.edges
        rows = [
            (name, k + 1, edges[k], edges[k + 1], count)
            for name, counts in self.counts.items()
            for k, count in enumerate(counts)
        ]
        return pd.DataFrame(rows, columns=["storm_type", "bin", "commonest_aep", "rarest_aep", "events"])

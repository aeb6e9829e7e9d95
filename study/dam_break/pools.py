"""How full the reservoirs are when a dam breaks."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

from damrisk.core.arrays import Floats
from damrisk.core.errors import InputError, listing, percent
from damrisk.core.rain_generator import MONTH_OF_DAY
from damrisk.study.model.snapshot import Snapshot
from damrisk.study.watershed.reservoirs import start_level

Random = Callable[..., Floats]
"""A function that returns each lane's uniform number from the random stream that its arguments name."""

_NOTABLE_TAIL = 0.001
"""The share of a pool's normal distribution that may be cut off without a warning."""
_LATTICE_POINTS, _LATTICE_STRIDE = 1001, 618
"""Neighbouring quantiles get days that lie 0.618 of a year apart, the golden ratio, so every season gets some."""


@dataclass(frozen=True, eq=False)
class Pools:
    """The distributions of these dams' pool levels before a wave.

    Dams that share a record are read at the same time in it, and seasonal levels on the same day of the year. Otherwise
    the pools are independent.
    """

    snapshot: Snapshot
    dams: list[str]

    def draw(self, name: str, random: Random) -> Floats:
        """Return a pool level in m for each lane.

        It is drawn from the dam's record, or else its normal distribution, or else the levels at which its floods
        start. A dam with none of these is full to its crest.
        """
        dam, breach = self.snapshot.settings.dams[name], self.snapshot.settings.breaches[name]
        u = random("pool", name)
        if breach.pool_record:
            levels = self._recorded[breach.pool_record][name].to_numpy(np.float64)
            return np.asarray(levels[(random("record", breach.pool_record) * len(levels)).astype(np.int64)])
        if breach.pool_mean is not None:
            low, high = self._within(name)
            return np.asarray(breach.pool_mean + breach.pool_deviation * ndtri(low + u * (high - low)))
        if not dam.start_range:
            return np.full(len(u), dam.crest_level)
        day = random("day") * len(MONTH_OF_DAY)
        return start_level(dam, MONTH_OF_DAY[day.astype(np.int64)], day, u)

    def typical(self, name: str) -> float:
        """Return the median of the dam's pool level, in m, from draws that are spread evenly and not at random."""
        quantiles = (np.arange(_LATTICE_POINTS) + 0.5) / _LATTICE_POINTS
        days = (quantiles * _LATTICE_STRIDE) % 1
        return float(np.median(self.draw(name, lambda *key: days if key[0] == "day" else quantiles)))

    def warnings(self) -> Iterator[str]:
        """Yield a warning for each pool whose normal distribution is notably cut off."""
        for name in self.dams:
            if self.snapshot.settings.breaches[name].pool_mean is not None:
                low, high = self._within(name)
                if (cut := 1 - high + low) > _NOTABLE_TAIL:
                    where = "lies above its crest or below its storage curve, and was cut off"
                    yield f"{percent(cut)} of the distribution of the pool of {name} {where}."

    def _within(self, name: str) -> tuple[float, float]:
        """Return the normal distribution's cumulative probabilities at the foot of the storage curve and the crest."""
        dam, breach = self.snapshot.settings.dams[name], self.snapshot.settings.breaches[name]
        assert dam.storage_curve and dam.crest_level is not None and breach.pool_mean is not None
        if not breach.pool_deviation:
            return 0.0, 1.0
        ends = np.array([dam.storage_curve.values[0, 0], dam.crest_level])
        low, high = ndtr((ends - breach.pool_mean) / breach.pool_deviation)
        return float(low), float(high)

    @cached_property
    def _recorded(self) -> dict[str, pd.DataFrame]:
        """Return the levels in each record, at the times at which all the dams that share it were read."""
        shared: dict[str, dict[str, pd.Series]] = {}
        for name in self.dams:
            if record := self.snapshot.settings.breaches[name].pool_record:
                shared.setdefault(record, {})[name] = self.snapshot.settings.records[record].readings(name)
        found = {record: pd.DataFrame(levels).dropna() for record, levels in shared.items()}
        for record in (record for record, levels in found.items() if levels.empty):
            raise InputError(f"{record} never has levels of {listing(shared[record])} at once. Import each by itself.")
        return found

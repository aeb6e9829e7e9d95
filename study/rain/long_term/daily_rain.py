"""A rain record as whole days on the basins."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from damrisk.core.arrays import Floats, Ints
from damrisk.core.errors import InputError, listing
from damrisk.study.model.snapshot import Snapshot
from damrisk.study.rain.gauges.thiessen import basin_series
from damrisk.study.watershed.scope import Scope


class DailyRain(NamedTuple):
    """`depth` is (days, basins in scope) in mm, NaN where any step is missing. `within` is the watersheds' mean
    (days, the record's steps in a day), and `weights` are the basins' shares of the area."""

    depth: Floats
    within: Floats
    dates: pd.DatetimeIndex
    weights: Floats

    @property
    def month(self) -> Ints:
        return np.asarray(self.dates.month - 1, np.int64)

    @property
    def mean(self) -> Floats:
        return self.depth @ self.weights


def steps_in_day(step_hours: float) -> int:
    """0 if the steps do not divide a day."""
    count = round(24 / step_hours)
    return count if abs(count * step_hours - 24) < 1e-6 else 0


def daily_rain(snapshot: Snapshot, record: str) -> DailyRain:
    """Days begin at the hour at which the record does."""
    series, scope = basin_series(snapshot, record), Scope.of(snapshot)
    if absent := [name for name in scope.basins if name not in series.names]:
        raise InputError(f"{record} has no rain for {listing(absent)}. Give a record of gauges, or of every basin.")
    if not (count := steps_in_day(series.step_hours)):
        raise InputError(f"The {series.step_hours:g} h steps of {record} do not divide a day. Give another record.")
    days, weights = len(series.values) // count, scope.areas / scope.areas.sum()
    values = series.values[: days * count, [series.names.index(name) for name in scope.basins]]
    values = values.reshape(days, count, len(weights))
    return DailyRain(values.sum(axis=1), values @ weights, series.times[: days * count : count], weights)

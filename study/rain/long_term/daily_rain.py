"""A rain record as daily depths on the basins."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from damrisk.core.arrays import Floats, Ints
from damrisk.core.errors import InputError, listing
from damrisk.study.model.snapshot import Snapshot
from damrisk.study.rain.gauges.thiessen import basin_series
from damrisk.study.watershed.scope import Scope


class DailyRain(NamedTuple):
    """The whole days of a rain record.

    `depth` is (days, basins in scope) in mm, and NaN where any step is missing. `within` (days, the record's steps in a
    day) is the watersheds' mean depth in mm. `dates` are the days' starts, and `weights` the basins' shares of the
    area.
    """

    depth: Floats
    within: Floats
    dates: pd.DatetimeIndex
    weights: Floats

    @property
    def month(self) -> Ints:
        """The month of each day, counted from 0."""
        return np.asarray(self.dates.month - 1, np.int64)

    @property
    def mean(self) -> Floats:
        """The mean depth (days) over the watersheds, in mm."""
        return self.depth @ self.weights


def steps_in_day(step_hours: float) -> int:
    """Return how many steps make a day, or 0 if they do not divide one."""
    count = round(24 / step_hours)
    return count if abs(count * step_hours - 24) < 1e-6 else 0


def daily_rain(snapshot: Snapshot, record: str) -> DailyRain:
    """Return a rain record as days on the basins in scope. Days begin at the hour at which the record does."""
    series, scope = basin_series(snapshot, record), Scope.of(snapshot)
    if absent := [name for name in scope.basins if name not in series.names]:
        raise InputError(f"{record} has no rain for {listing(absent)}. Give a record of gauges, or of every basin.")
    if not (count := steps_in_day(series.step_hours)):
        raise InputError(f"The {series.step_hours:g} h steps of {record} do not divide a day. Give another record.")
    days, weights = len(series.values) // count, scope.areas / scope.areas.sum()
    values = series.values[: days * count, [series.names.index(name) for name in scope.basins]]
    values = values.reshape(days, count, len(weights))
    return DailyRain(values.sum(axis=1), values @ weights, series.times[: days * count : count], weights)

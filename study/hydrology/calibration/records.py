"""Choosing a series from a record, and bringing records onto common steps."""

from datetime import datetime

import numpy as np
import pandas as pd

from damrisk.core.arrays import Floats
from damrisk.core.errors import InputError, listing, suggestion
from damrisk.study.model.record import Series
from damrisk.study.model.snapshot import Snapshot


def one_series(snapshot: Snapshot, record: str, site: str | None, chosen: str | None = None) -> Series:
    """Return the record's series called `chosen`. With no choice, return its only one, or that named for the `site`."""
    series = snapshot.series(record)
    if chosen and chosen not in series.names:
        raise InputError(f"{record} has no series '{chosen}'. {suggestion(chosen, series.names)}")
    name = chosen or (series.names[0] if len(series.names) == 1 else site)
    if name is None or name not in series.names:
        remedy = f"Name one of them {site}" if site else "Choose one, or import it alone"
        raise InputError(f"{record} has several series: {listing(series.names)}. {remedy}.")
    values = series.values[:, [series.names.index(name)]]
    return Series(values, names=(name,), start=series.start, step_hours=series.step_hours)


def hours_between(first: datetime, last: datetime) -> float:
    """Return the hours from `first` to `last`, which are negative if `last` is earlier."""
    return (last - first).total_seconds() / 3600


def means_over(series: Series, start: datetime, step_hours: float, steps: int) -> Floats:
    """Return the means (steps, names) of `series` over new steps of `step_hours` from `start`.

    A step that touches a gap or passes an end of the record is NaN.
    """
    edges = ((hours_between(series.start, start) + step_hours * np.arange(steps + 1)) / series.step_hours).round(6)

    def averaged(values: Floats) -> Floats:
        totals = np.append(0, np.cumsum(values))
        return np.asarray(np.diff(np.interp(edges, np.arange(len(totals)), totals)) / np.diff(edges))

    return np.column_stack(
        [
            np.where(averaged(np.isfinite(each)) > 1 - 1e-6, averaged(np.nan_to_num(each)), np.nan)
            for each in series.values.T
        ]
    )


def moment(text: str, option: str) -> datetime:
    """Parse the date or time given for `option`, ignoring any time zone."""
    try:
        return datetime.fromisoformat(text.strip()).replace(tzinfo=None)
    except ValueError as error:
        raise InputError(f"{option}: '{text}' is no date. Write it as 2002-06-01 or 2002-06-01 14:00.") from error


def time_columns(times: pd.DatetimeIndex) -> dict[str, object]:
    """Return the time columns of a table of steps: each one's start as text, and the days since the first."""
    return {"step_start": times.astype(str), "elapsed": (times - times[0]) / pd.Timedelta(days=1)}

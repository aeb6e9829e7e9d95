"""A dam's inflow record as whole days."""

from typing import NamedTuple

import numpy as np

from damrisk.core.arrays import Floats, Ints
from damrisk.core.errors import InputError, listing, suggestion
from damrisk.study.model.record import step_text
from damrisk.study.model.snapshot import Snapshot
from damrisk.study.rain.long_term.daily_rain import steps_in_day

LEAST_DAYS = 2 * 365
"""The shortest record allowed: two years, so that a simulated year can start on any day of the year."""


class Daily(NamedTuple):
    """Each day's mean inflow, m³/s, and its day of the year, counted from 0."""

    flow: Floats
    day: Ints


def recorded_days(snapshot: Snapshot, dam: str) -> Daily:
    """Return the dam's inflow record as daily means, or raise `InputError` if it is unfit for the control loop.

    Finer steps are averaged over days that begin when the record does. An incomplete last day is left out.
    """
    name, known = snapshot.settings.controls[dam].inflow, snapshot.named("flow-record")
    if not name:
        raise InputError(f"{dam} has no inflow. Import a flow record and name it, or take the long-term simulation.")
    if name not in known:
        raise InputError(f"There is no flow record '{name}'. {suggestion(name, known)}")
    if not (series := snapshot.settings.records[name].series):
        raise InputError(f"Record {name} has no values. Import it again.")
    if len(series.names) > 1 and dam not in series.names:
        raise InputError(f"Record {name} has several series ({listing(series.names)}). Name one of them {dam}.")
    if not (steps := steps_in_day(series.step_hours)):
        step = step_text(series.step_hours)
        raise InputError(f"Record {name} has steps of {step}. Give one that is daily, or whose steps divide a day.")
    values = series.values[:, series.names.index(dam) if dam in series.names else 0]
    for wrong, what, remedy in (
        (np.isnan(values), "missing", "Fill them, or import a stretch with no gaps."),
        (values < 0, "negative", "Correct them, or import it again with its code for missing values."),
    ):
        if wrong.any():
            first = f"{series.times[int(wrong.argmax())]:%Y-%m-%d}"
            raise InputError(f"Record {name} has {what} flows: {wrong.sum():,}, the first on {first}. {remedy}")
    if (days := len(values) // steps) < LEAST_DAYS:
        raise InputError(f"Record {name} has {days:,} days, and {LEAST_DAYS} are needed. Give a longer record.")
    dates = series.times[: days * steps : steps]
    day = dates.day_of_year.to_numpy(np.int64) - 1 - (dates.is_leap_year & (dates.day_of_year > 59))
    return Daily(values[: days * steps].reshape(days, steps).mean(axis=1), np.asarray(day, np.int64))

"""Series in time: rain at gauges, flow, pool level and the like."""

import io
import re
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from functools import cached_property
from pathlib import Path
from typing import Annotated, Literal, Self

import numpy as np
import pandas as pd
from pydantic import Field, model_validator

from damrisk.core.errors import InputError, listing, percent
from damrisk.core.units import DEPTH, FLOW, LENGTH, SPEED, Quantity, System
from damrisk.study.model.fields import Key, Refers, Sourced
from damrisk.study.model.table import Table, TableShape

RecordKind = Literal["rain-record", "flow-record", "level-record", "evaporation-record", "wind-record"]
QUANTITIES: dict[str, Quantity] = {
    "rain-record": DEPTH,
    "flow-record": FLOW,
    "level-record": LENGTH,
    "evaporation-record": DEPTH,
    "wind-record": SPEED,
}
DIRECTION = re.compile(r"dir|bearing|azimuth|deg|^wdf?\d*$|风向", re.IGNORECASE)
"""The names of a wind record's series that hold degrees, not speeds."""
_TIME = "step_start"


def step_text(hours: float) -> str:
    """Return the length of a time step as text, such as "6 h" or "15 min"."""
    return f"{hours:g} h" if hours >= 1 else f"{hours * 60:.4g} min"


@dataclass(frozen=True, eq=False)
class Series(Table):
    """One or more time series at even steps, of which the first begins at `start`.

    `values` is (steps, names) in SI units, with NaN where a value is missing. A depth is the total of its step, and
    anything else is the step's mean. Series of rain are named after their gauges.
    """

    names: tuple[str, ...] = field(kw_only=True)
    start: datetime = field(kw_only=True)
    step_hours: float = field(kw_only=True)

    @property
    def times(self) -> pd.DatetimeIndex:
        """When each step begins."""
        return pd.date_range(self.start, periods=len(self.values), freq=f"{round(self.step_hours * 3600)}s", unit="s")

    @property
    def labels(self) -> str:
        """The names, start and step as text, which enter the digest."""
        return repr((self.names, self.start.isoformat(), round(self.step_hours * 3600)))

    @property
    def end(self) -> datetime:
        """When the last step ends."""
        return self.start + timedelta(seconds=round(self.step_hours * 3600) * len(self.values))

    @property
    def span(self) -> str:
        """The start and end, as text."""
        return f"{self.start:%Y-%m-%d %H:%M} to {self.end:%Y-%m-%d %H:%M}"

    @cached_property
    def summary(self) -> str:
        """One line that gives the number of series, the steps, the period and the share that is missing."""
        steps = f"{len(self.values):,} steps of {step_text(self.step_hours)}"
        return f"{len(self.names):,} series, {steps}, {self.span}, {percent(np.isnan(self.values).mean())} missing"

    def steps_in(self, hours: float) -> int:
        """Return the number of steps in `hours`, or raise `InputError` if it is not a whole number."""
        steps = round(hours / self.step_hours)
        if not steps or abs(steps * self.step_hours - hours) > 1e-6:
            cause = f"{hours:g} h is no whole number of the record's steps of {step_text(self.step_hours)}"
            raise InputError(f"A duration of {cause}. Change the duration, or use a finer record.")
        return steps

    def renamed(self, names: tuple[str, ...]) -> "Series":
        """Return the same values under `names`, which must be distinct and one for each series."""
        if len(names) != len(self.names) or len({*names, "", _TIME}) != len(names) + 2:
            raise InputError(f"The series need {len(self.names)} different names, in place of {listing(self.names)}.")
        return self if names == self.names else replace(self, names=names, file=None)

    def frame(self) -> pd.DataFrame:
        """Return the values with a column for each series, indexed by the start of each step."""
        return pd.DataFrame(self.values, self.times.rename(_TIME), list(self.names))


class SeriesShape(TableShape):
    """The stored form of a series: plain CSV in SI units, in the study's folder. Other files must be imported."""

    def load(self, path: Path, system: System | None = None) -> Series:
        from damrisk.study.base.tables.frame import read_series

        remedy = "Import the record from its source."
        frame = read_series(path, _TIME)
        times, values = pd.DatetimeIndex(frame.index), frame.to_numpy(np.float64)
        steps = np.diff(times.to_numpy()) / np.timedelta64(1, "h")
        if (
            not len(steps)
            or not values.size
            or not (steps == steps[0]).all()
            or steps[0] <= 0
            or np.isinf(values).any()
        ):
            raise InputError(f"{path} needs two or more rows of finite numbers at even steps. {remedy}")
        values.flags.writeable = False
        return Series(values, names=tuple(frame.columns), start=times[0].to_pydatetime(), step_hours=float(steps[0]))

    def checked(self, rows: object, places: object = ()) -> Table:
        raise InputError("A record cannot be typed. Import it from a file.")

    def to_csv(self, table: Table, system: System) -> bytes:
        assert isinstance(table, Series)
        import pyarrow as pa
        from pyarrow import csv

        frame, rows = table.frame(), io.BytesIO()
        columns = [pa.array(table.times), *(pa.array(column, from_pandas=True) for column in table.values.T)]
        csv.write_csv(pa.table(columns, [_TIME, *table.names]), rows, csv.WriteOptions(include_header=False))
        return str(frame.iloc[:0].to_csv(lineterminator="\n")).encode() + rows.getvalue()


class Record(Sourced):
    """An imported or derived record."""

    kind: RecordKind = Field("rain-record", description="What it measures.")
    series: Annotated[Series | None, SeriesShape(())] = Field(None, description="Its values in time, in SI units.")
    names: Annotated[tuple[str, ...], Refers("drainage")] = Field(
        (), description="The gauge, basin or dam of each series. They repeat its headings, and follow a renaming."
    )

    @model_validator(mode="after")
    def _named_as_its_series(self) -> Self:
        object.__setattr__(self, "names", self.series.names if self.series else ())
        return self

    def series_of(self, dam: str) -> str | None:
        """Return the name of the record's only series, or else of the one named after `dam`, or else None."""
        return self.names[0] if len(self.names) == 1 else dam if dam in self.names else None

    def readings(self, dam: str) -> pd.Series:
        """Return the dam's values in SI units, indexed by time, with missing values dropped."""
        assert self.series
        return self.series.frame()[self.series_of(dam)].dropna()

    def changed(self, key: Key, value: object, above: Key = ()) -> Self:
        """Return a copy with one setting replaced, as `Settings.changed` does.

        A change of `names` renames the series. A change of `kind` is refused if the values would become another
        quantity.
        """
        if not key and isinstance(value, dict) and self.series and "series" not in value:
            if QUANTITIES.get(kind := str(value.get("kind"))) not in (None, QUANTITIES[self.kind]):
                raise InputError(f"It was read as a {self.kind}, in other units. Import its file as a {kind}.")
            if value.get("names"):
                value = value | {"series": self.series.renamed(tuple(map(str, value["names"])))}
        return super().changed(key, value, above)

"""Basin means of the rain at gauges, by Thiessen weights."""

from dataclasses import replace

import numpy as np
import pandas as pd

from damrisk.core.errors import InputError, listing, percent, suggestion
from damrisk.gis.thiessen import Thiessen
from damrisk.study.base.results import Result
from damrisk.study.base.running import Run
from damrisk.study.framework.operation import Outcome
from damrisk.study.model.editing import unique_name
from damrisk.study.model.features import name_fault
from damrisk.study.model.layers import Layers
from damrisk.study.model.record import Record, Series
from damrisk.study.model.snapshot import Snapshot
from damrisk.study.rain.gauges.options import BasinRain


def rain_series(snapshot: Snapshot, record_name: str) -> Series:
    """Return the readings of a rain record, in mm a step."""
    if record_name not in (known := snapshot.named("rain-record")):
        raise InputError(f"There is no rain record '{record_name}'. {suggestion(record_name, known)}")
    return snapshot.series(record_name)


def gauge_points(layers: Layers, record_name: str, series: Series) -> np.ndarray:
    """Return the point on the map of each gauge in `series`. `record_name` is for the message if one is not there."""
    gauges = set(layers.names("gauges"))
    if lost := [name for name in series.names if name not in gauges]:
        raise InputError(
            f"In {record_name}, no gauge on the map is called {listing(lost)}. "
            "Add the gauges, or change the record's names."
        )
    return np.array([layers.geometry(name) for name in series.names])


def _thiessen(layers: Layers, record_name: str, series: Series) -> Thiessen:
    points = gauge_points(layers, record_name, series)
    if not layers.crs or not layers.names("basins"):
        raise InputError("The study has no basins to average the rain over. Import or draw them.")
    return Thiessen(layers.shapes("basins"), layers.crs, points, layers.crs)


def basin_series(snapshot: Snapshot, record_name: str) -> Series:
    """Return a rain record as Thiessen means (steps, basins) in mm, with NaN where no gauge reports.

    A record whose series are already named for basins is returned as it is.
    """
    layers, series = snapshot.layers, rain_series(snapshot, record_name)
    if set(series.names) <= set(layers.names("basins")):
        return series

    def compute() -> Series:
        means = _thiessen(layers, record_name, series).means(series.values)
        means.flags.writeable = False
        return Series(means, names=tuple(layers.names("basins")), start=series.start, step_hours=series.step_hours)

    return layers.remember(("basin series", series.digest), compute)


def weights_table(thiessen: Thiessen, basins: list[str], gauges: list[str]) -> pd.DataFrame:
    """Return a row of `basin`, `gauge` and `weight` for each pair that has a weight when every gauge reports."""
    weights = thiessen.weights()
    rows, columns = np.nonzero(weights > 1e-12)
    return pd.DataFrame(
        {"basin": np.array(basins)[rows], "gauge": np.array(gauges)[columns], "weight": weights[rows, columns]}
    )


def store_basin_rain(snapshot: Snapshot, options: BasinRain, _: Run) -> Outcome:
    """Store the basins' Thiessen means as a new record, and report the weights, totals and gaps."""
    layers, records, gauged = snapshot.layers, snapshot.settings.records, rain_series(snapshot, options.record)
    name = options.name or unique_name(f"{options.record} on basins", records)
    if fault := name_fault(name):
        raise InputError(fault)
    if name == options.record:
        raise InputError(f"'{name}' holds the readings. Choose another name.")
    weights = weights_table(_thiessen(layers, options.record, gauged), layers.names("basins"), list(gauged.names))
    series, present = basin_series(snapshot, options.record), np.isfinite(gauged.values)
    silent = ~present.any(axis=1)
    first, after = np.flatnonzero(np.diff(silent, prepend=False, append=False)).reshape(-1, 2).T
    times = series.times.astype(str)
    tables = {
        "weights": weights,
        "totals": pd.DataFrame({"basin": series.names, "depth_mm": np.nansum(series.values, axis=0)}),
        "gauges": pd.DataFrame({"gauge": gauged.names, "missing_steps": (~present).sum(axis=0)}),
        "no_gauge": pd.DataFrame({"first_step": times[first], "last_step": times[after - 1], "steps": after - first}),
    }
    findings = [f"Stored '{name}': {series.summary}."]
    if partial := int((~present.all(axis=1) & ~silent).sum()):
        findings.append(f"In {partial:,} steps some gauges are missing, and the weights are those of the others.")
    warning = f"No gauge reports in {silent.sum():,} steps ({percent(silent.mean())}). They are missing, not zero."
    record = Record(series=series, assumed=records[options.record].assumed, note=f"Thiessen means of {options.record}")
    assumed = tuple(snapshot.assumed([("records", options.record)]))
    report = Result(tables, tuple(findings), (warning,) if silent.any() else (), assumed=assumed)
    return replace(snapshot, settings=snapshot.settings.changed(("records", name), record)), report

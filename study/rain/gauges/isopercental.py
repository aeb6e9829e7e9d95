"""A gridded storm interpolated from rain gauges, and its errors when each gauge in turn is left out."""

import math
from datetime import datetime, timedelta

import numpy as np
import pandas as pd
import shapely
from affine import Affine
from pyproj import CRS

from damrisk.core.arrays import Floats
from damrisk.core.errors import InputError, listing, percent, suggestion
from damrisk.gis.grid import Grid, Lattice, refuse_too_large
from damrisk.gis.interpolation import distances, interpolate
from damrisk.gis.projections import transformer
from damrisk.gis.thiessen import local_plane
from damrisk.study.base.results import Axis, Chart, Marks, Result
from damrisk.study.base.running import Run
from damrisk.study.framework.operation import Outcome
from damrisk.study.model.editing import unique_name, with_grid
from damrisk.study.model.features import name_fault
from damrisk.study.model.grids import GridEntry
from damrisk.study.model.record import Series, step_text
from damrisk.study.model.snapshot import Snapshot
from damrisk.study.rain.gauges.options import Isopercental
from damrisk.study.rain.gauges.thiessen import gauge_points, rain_series

_CHUNK = 2_000_000
_CHART = Chart(
    "leave_one_out",
    "Each gauge's storm total, estimated from the others",
    Axis("Measured"),
    Axis("Estimated"),
    (
        Marks("line", "leave_one_out", "measured_mm", "measured_mm", label="No error"),
        Marks("points", "leave_one_out", "measured_mm", "estimated_mm", by="method"),
    ),
)


def grid_storm(snapshot: Snapshot, options: Isopercental, run: Run) -> Outcome:
    """Interpolate a rain record onto a grid, store it as a storm, and report the leave-one-out errors."""
    layers, whole = snapshot.layers, rain_series(snapshot, options.record)
    points, series = gauge_points(layers, options.record, whole), steps_between(whole, options)
    name = options.name or unique_name(f"{options.record} {series.start:%Y-%m-%d}", snapshot.grids)
    if fault := name_fault(name):
        raise InputError(fault)
    if name in snapshot.grids and name not in snapshot.grid_names("storm"):
        raise InputError(f"The name '{name}' is taken by a grid that is no storm. Choose another.")
    crs, base_name, warnings = layers.crs, _base_name(snapshot, options), []
    assert crs
    base, places = snapshot.grids[base_name] if base_name else None, shapely.get_coordinates(points)
    scale = _sample(base, places, crs)
    if np.isnan(scale).all():
        raise InputError(f"{base_name} has no positive value at any gauge. Choose a base grid that covers them.")
    if np.isnan(scale).any():
        lost = listing(np.array(series.names)[np.isnan(scale)])
        warnings.append(f"{base_name} has no positive value at {lost}, so their readings are left out.")
    ratios = series.values / scale
    if (silent := np.isnan(ratios).all(axis=1)).any():
        raise InputError(
            f"In {options.record}, no gauge reports in {silent.sum():,} steps, the first from "
            f"{series.times[silent][0]}. Choose a start and an end between the gaps."
        )
    if gappy := [each for each, column in zip(series.names, series.values.T, strict=True) if np.isnan(column).any()]:
        warnings.append(f"Readings are missing at {listing(gappy)}. Those steps rest on the other gauges.")

    lattice = _lattice(np.concatenate([points, layers.shapes("basins")]), crs, options, len(ratios))
    cells = np.column_stack(lattice.centres(*np.indices(lattice.shape, np.float64).reshape(2, -1)))
    project = transformer(crs, local_plane(points, crs)).transform
    gauges, power = np.column_stack(project(*places.T)), None if options.method == "thiessen" else options.power

    def fill(_: None, part: Floats) -> np.ndarray:
        distance = distances(np.column_stack(project(*part.T)), gauges)
        return (interpolate(ratios, distance, power) * _sample(base, part, crs)).astype(np.float32)

    parts = np.array_split(cells, min(len(cells), math.ceil(len(cells) * max(ratios.shape) / _CHUNK)))
    values = np.hstack(run.map("Interpolating", fill, None, parts)).reshape(-1, *lattice.shape)
    if blank := float(np.isnan(values[0]).mean()):
        warnings.append(f"{base_name} has no positive value in {percent(blank)} of the cells; the storm has none.")
    storm = Grid(values, lattice, "mm", series.step_hours, series.start)

    assumed = snapshot.assumed([("records", options.record), *([("grids", base_name)] if base_name else [])])
    source = f"{options.method} analysis of {options.record}" + (f" on {base_name}" if base_name else "")
    entry = GridEntry(kind="storm", assumed=bool(assumed), note=f"From {source}, {series.span}")
    findings = [
        f"Stored storm '{name}' by {source}: {len(values):,} steps of {step_text(series.step_hours)}, {series.span}."
    ]
    tables = _leave_one_out(series, scale, distances(gauges, gauges), options.method, power)
    if not tables:
        warnings.append("No two gauges report together, so the errors cannot be estimated.")
    for row in tables["errors"].itertuples() if tables else ():
        findings.append(f"By {row.method}, the total at a gauge left out is off by {row.rms_error_mm:.3g} mm (RMS).")
    report = Result(tables, tuple(findings), tuple(warnings), (_CHART,) if tables else (), assumed=tuple(assumed))
    return with_grid(snapshot, name, storm, entry), report


def _base_name(snapshot: Snapshot, options: Isopercental) -> str:
    """Return the name of the base grid to use, or "" for a method that uses none."""
    known = snapshot.grid_names("base-grid")
    if options.method != "isopercental":
        if options.base_grid:
            raise InputError(f"The method {options.method} uses no base grid. Leave it out, or choose isopercental.")
        return ""
    if not known:
        raise InputError("The study has no base grid. Import one, or choose the method thiessen or inverse-distance.")
    if not options.base_grid and len(known) > 1:
        raise InputError(f"Name the base_grid. {suggestion('', known)}")
    return options.base_grid or known[0]


def steps_between(series: Series, options: Isopercental) -> Series:
    """Return the part of `series` between the start and end in `options`, summed to the storm's step.

    A step that lacks any of its readings is NaN.
    """
    step, edges = timedelta(hours=series.step_hours), []
    for text, default in (options.start, 0), (options.end, len(series.values)):
        try:
            edge = (datetime.fromisoformat(text) - series.start) / step if text else default
        except (ValueError, TypeError):
            raise InputError(f"'{text}' is not a time. Write it as 2024-03-01 14:00, with no zone.") from None
        if not 0 <= edge <= len(series.values) or abs(edge - round(edge)) > 1e-6:
            raise InputError(f"No step of {options.record} starts or ends at {text}. It has {series.summary}.")
        edges.append(round(edge))
    (first, last), each = edges, (options.step or series.step_hours) / series.step_hours
    if last <= first:
        raise InputError("The storm must end after it starts. Correct the start or the end.")
    if round(each) < 1 or abs(each - round(each)) > 1e-4 or (last - first) % round(each):
        raise InputError(
            f"The step must be a multiple of {step_text(series.step_hours)} that divides the storm's "
            f"{step_text((last - first) * series.step_hours)}. Change it, or the end."
        )
    values = series.values[first:last].reshape(-1, round(each), len(series.names)).sum(axis=1)
    hours = round(round(each) * series.step_hours * 3600) / 3600
    return Series(values, names=series.names, start=series.start + first * step, step_hours=hours)


def _lattice(shapes: np.ndarray, crs: CRS, options: Isopercental, steps: int) -> Lattice:
    """Return square cells that cover `shapes` and the margin around them."""
    size, margin = options.cell_size * 1000, options.margin * 1000
    bounds = (shapely.total_bounds(shapes) + margin * np.array([-1, -1, 1, 1])) / size
    west, south, east, north = (math.floor(edge) + (k > 1) for k, edge in enumerate(bounds))
    refuse_too_large(steps * (north - south) * (east - west), f"A storm of {steps:,} steps")
    return Lattice(Affine(size, 0, west * size, 0, -size, north * size), crs, (north - south, east - west))


def _sample(base: Grid | None, places: Floats, crs: CRS) -> Floats:
    """Return the base grid's value at each of `places` (places, 2): NaN unless it is positive, and 1 with no grid."""
    if base is None:
        return np.ones(len(places))
    cell = np.floor(np.array(base.lattice.position(*transformer(crs, base.lattice.crs).transform(*places.T))) + 0.5)
    inside = ((cell.T >= 0) & (base.lattice.shape > cell.T)).all(axis=1)
    values = np.full(len(places), np.nan)
    values[inside] = base.values[0][tuple(cell[:, inside].astype(int))]
    return np.where(values > 0, values, np.nan)


def _leave_one_out(
    series: Series, scale: Floats, distance: Floats, method: str, power: float | None
) -> dict[str, pd.DataFrame]:
    """Return tables of the errors made in estimating each gauge from the others, or none if no two report together.

    `scale` (gauges) is the base grid at the gauges, and `distance` is (gauges, gauges). Every method is judged on the
    same readings: those of steps in which another gauge reports too.
    """
    values = np.where(np.isnan(scale), np.nan, series.values)
    others = np.where(np.eye(len(scale), dtype=bool), np.inf, distance)
    estimates = {method: interpolate(values / scale, others, power) * scale}
    if method == "isopercental":  # shows what the base grid adds
        estimates["inverse-distance"] = interpolate(values, others, power)
    estimates["thiessen"] = interpolate(values, others, None)
    if not (judged := np.isfinite(values + estimates[method])).any():
        return {}
    gauges, errors = [], []
    for name, estimate in estimates.items():
        measured, estimated = (np.where(judged, each, 0).sum(axis=0) for each in (values, estimate))
        columns = {"measured_mm": measured, "estimated_mm": estimated, "error_mm": estimated - measured}
        gauges.append(pd.DataFrame({"method": name, "gauge": series.names} | columns)[judged.any(axis=0)])
        error, by_step = gauges[-1]["error_mm"], (estimate - values)[judged]
        errors.append(
            (name, error.mean(), error.abs().mean(), np.sqrt((error**2).mean()), np.sqrt((by_step**2).mean()))
        )
    headings = ["method", "bias_mm", "mean_absolute_error_mm", "rms_error_mm", "step_rms_error_mm"]
    return {"errors": pd.DataFrame(errors, columns=headings), "leave_one_out": pd.concat(gauges, ignore_index=True)}

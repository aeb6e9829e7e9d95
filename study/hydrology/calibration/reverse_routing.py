"""A reservoir's inflow from its water balance."""

from dataclasses import replace

import numpy as np
import pandas as pd

from damrisk.core.arrays import Floats
from damrisk.core.errors import InputError, percent
from damrisk.study.base.results import Axis, Chart, Marks, Result
from damrisk.study.base.running import Run
from damrisk.study.framework.operation import Outcome
from damrisk.study.hydrology.calibration.options import ReverseRoute
from damrisk.study.hydrology.calibration.records import means_over, one_series, time_columns
from damrisk.study.model.dam import Dam
from damrisk.study.model.editing import unique_name
from damrisk.study.model.features import name_fault
from damrisk.study.model.record import Record, Series, step_text
from damrisk.study.model.snapshot import Snapshot
from damrisk.study.watershed.reservoirs import reservoir_of

_ROUNDING_M3S = 1e-6


def reverse_route(snapshot: Snapshot, options: ReverseRoute, _: Run) -> Outcome:
    """Store a dam's inflow, found as its outflow plus its gain in storage, as a flow record in m³/s."""
    dam, name = snapshot.settings.dams.get(options.dam), _name(snapshot, options)
    if not dam or not dam.storage_curve:
        raise InputError(f"{options.dam} has no storage curve. Give it one.")
    if options.smoothing % 2 == 0:
        raise InputError(f"A centred mean needs an odd number of steps. Make smoothing {options.smoothing + 1}.")
    levels, warnings = one_series(snapshot, options.level, options.dam), list[str]()
    level, seconds = levels.values[:, 0], levels.step_hours * 3600
    curve = dam.storage_curve.values
    storage = np.interp(level, curve[:, 0], curve[:, 1], left=np.nan, right=np.nan)
    if outside := int((np.isnan(storage) & np.isfinite(level)).sum()):
        warnings.append(
            f"{outside:,} levels lie outside the storage curve and give no inflow. Check their datum and unit."
        )
    if options.levels_are == "instants":
        gain = np.diff(storage, append=np.nan)
    else:
        padded = np.pad(storage, 1, constant_values=np.nan)
        gain = (padded[2:] - padded[:-2]) / 2
    if options.outflow:
        gauged = one_series(snapshot, options.outflow, options.dam)
        gauged = replace(gauged, values=_step_means(gauged.values[:, 0], options.outflows_are)[:, None])
        outflow = means_over(gauged, levels.start, levels.step_hours, len(level))[:, 0]
    else:
        outflow = _step_means(_rated(dam, options.dam, level, warnings), options.levels_are)
    raw = gain / seconds + outflow
    inflow = pd.Series(raw).rolling(options.smoothing, center=True).mean().to_numpy(copy=True)
    if np.isnan(inflow).all():
        cause = warnings[0] if outside else "Check that the records overlap, and are longer than the smoothing."
        raise InputError(f"No step of {options.level} ({levels.span}) gives an inflow. {cause}")
    inflow[np.abs(inflow) < _ROUNDING_M3S] = 0.0
    if (negative := inflow < 0).any():
        fate = {"keep": "They are kept", "missing": "They are made missing", "zero": "Making them zero adds that water"}
        lost, rest = -inflow[negative].sum(), inflow[inflow > 0].sum()
        warnings.append(
            f"{negative.sum():,} inflows are negative, the lowest at {levels.times[int(np.nanargmin(inflow))]}"
            f"{f', by {percent(lost / rest)} of the positive volume' if rest else ''}. {fate[options.negatives]}. "
            "Wind, coarse readings, evaporation and unrecorded releases cause them."
        )
    columns = {"level_m": level, "outflow_m3s": outflow, "unsmoothed_m3s": raw, "inflow_m3s": inflow.copy()}
    table = pd.DataFrame(time_columns(levels.times) | columns)
    if options.negatives != "keep":
        inflow[negative] = 0.0 if options.negatives == "zero" else np.nan
    inflow.flags.writeable = False

    smoothing = f"a centred mean of {options.smoothing} steps of {step_text(levels.step_hours)}"
    smoothing = smoothing if options.smoothing > 1 else "no smoothing"
    how = f"{options.level} and {options.outflow or 'the rating'}, with {smoothing}"
    assumed = snapshot.assumed(
        [("dams", options.dam), *(("records", r) for r in (options.level, options.outflow) if r)]
    )
    series = Series(inflow[:, None], names=(options.dam,), start=levels.start, step_hours=levels.step_hours)
    record = Record(kind="flow-record", series=series, assumed=bool(assumed), note=f"Reverse routing of {how}")
    lines = (
        {"outflow": "Outflow"} | ({"unsmoothed": "Unsmoothed"} if options.smoothing > 1 else {}) | {"inflow": "Inflow"}
    )
    marks = tuple(Marks("line", "inflow", "elapsed", f"{key}_m3s", label=label) for key, label in lines.items())
    days = Axis(f"Days from {levels.start:%Y-%m-%d %H:%M}")
    report = Result(
        {"inflow": table.assign(inflow_m3s=inflow), "negative_inflows": table[negative].reset_index(drop=True)},
        (f"Stored '{name}', from {how}: {series.summary}.",),
        tuple(warnings),
        (Chart("inflow", "Inflow by reverse routing", days, Axis("Flow"), marks),),
        assumed=tuple(assumed),
    )
    return replace(snapshot, settings=snapshot.settings.changed(("records", name), record)), report


def _name(snapshot: Snapshot, options: ReverseRoute) -> str:
    name = options.name or unique_name(f"{options.dam} inflow", snapshot.settings.records)
    if name in (options.level, options.outflow):
        raise InputError(f"'{name}' holds the readings. Choose another name.")
    if fault := name_fault(name):
        raise InputError(fault)
    return name


def _step_means(values: Floats, given_as: str) -> Floats:
    """Return each step's mean. For readings at instants it is the mean of the two at the step's ends."""
    return values if given_as == "means" else values + np.diff(values, append=np.nan) / 2


def _rated(dam: Dam, name: str, level: Floats, warnings: list[str]) -> Floats:
    """Return the outflow in m³/s over the spillway and the crest at each `level`, and add to `warnings`."""
    if dam.operating_rules:
        raise InputError(f"{name} has operating rules, so its level does not tell its outflow. Give an outflow record.")
    if not dam.spillway_rating or dam.crest_level is None or dam.crest_length is None:
        raise InputError(f"{name} needs a spillway rating, a crest level and a crest length, or an outflow record.")
    if above := int((level > dam.spillway_rating.values[-1, 0]).sum()):
        warnings.append(f"{above:,} levels lie above the spillway rating, which continues on its last slope.")
    return np.where(np.isnan(level), np.nan, reservoir_of(dam).outflow_at(np.nan_to_num(level)))

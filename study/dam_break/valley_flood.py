"""Routing one flood down one valley, and measuring the fast routing's error there."""

import math

import numpy as np
import pandas as pd

from damrisk.core.errors import InputError, percent
from damrisk.core.units import DISTANCE, FLOW
from damrisk.study.base.display import quantity_text
from damrisk.study.base.results import Axis, Chart, Marks, Result, Theme
from damrisk.study.base.running import Run
from damrisk.study.dam_break.options import ValleyFlood
from damrisk.study.dam_break.valley import river_below
from damrisk.study.framework.operation import Outcome
from damrisk.study.model.snapshot import Snapshot

_STEPS = 400
"""The number of time steps in the duration of the inflow."""
_SIZES = np.array([0.5, 1, 2])
"""The multiples of the flood on which the fast routing is compared with the full solver."""


def _along(name: str, title: str, axis: str, **lines: str) -> Chart:
    """Return a chart of the profile along the valley. `lines` has the label of each column to draw."""
    marks = tuple(Marks("line", "profile", "distance_km", column, label=label) for column, label in lines.items())
    return Chart(name, title, Axis("Distance below the dam"), Axis(axis), marks)


_FLOWS = {
    "inflow_m3s": "Inflow",
    "full_outflow_m3s": "Outflow, full solver",
    "fast_outflow_m3s": "Outflow, fast routing",
}
_FLOW_CHART = Chart(
    "flows",
    "Into the valley and out of it",
    Axis("Time"),
    Axis("Flow"),
    tuple(Marks("line", "flows", "time_h", column, label=label) for column, label in _FLOWS.items()),
)
PROFILE_CHARTS = (
    _along("levels", "Highest water", "Level", peak_level_m="Highest water", bed_level_m="Bed"),
    _along("peak-flow", "Peak flow", "Flow", peak_flow_m3s=""),
    _along("peak-depth", "Peak depth", "Depth", peak_depth_m=""),
    _along("arrival", "Arrival of the wave", "Time", arrival_time_h="Arrival", peak_time_h="Highest water"),
)
_MAPPED = {"peak_depth_m": "Peak depth", "peak_flow_m3s": "Peak flow", "arrival_time_h": "Arrival time"}
PROFILE_THEMES = tuple(
    Theme(
        title.lower().replace(" ", "-"),
        title,
        "profile",
        "valley",
        column,
        title,
        along=("longitude", "latitude"),
        least_is_gravest=column == "arrival_time_h",
    )
    for column, title in _MAPPED.items()
)


def route_flood(snapshot: Snapshot, options: ValleyFlood, _: Run) -> Outcome:
    """Route a flood down a valley by the full solver and the fast routing, and report its peaks and how they differ."""
    keys = [("valleys", options.dam)]
    if options.hydrograph:
        shape = snapshot.settings.hydrographs[options.hydrograph]
        if not shape.flow or not shape.peak:
            raise InputError(f"Hydrograph '{options.hydrograph}' has no flow. Give it a table.")
        hours, flow = (shape.flow.values - [shape.flow.values[0, 0], 0]).T
        keys.append(("hydrographs", options.hydrograph))
    elif options.peak:
        hours, flow = np.array([0, 0.25, 1]) * options.duration, np.array([0, 1.0, 0])
    else:
        raise InputError("The flood has no size. Give its peak, or name a hydrograph.")
    river, step = river_below(snapshot, options.dam), 3600 * hours[-1] / _STEPS
    inflow = np.interp((np.arange(_STEPS) + 0.5) * step / 3600, hours, flow)
    inflow *= options.peak / inflow.max() if options.peak else 1
    inflow = np.pad(inflow, (0, min(math.ceil(3 * river.travel_seconds(inflow.mean() / 4) / step), 100 * _STEPS)))
    wave, fast = river.wave(inflow, step), river.fast(inflow, step)
    errors = fast.errors(inflow[:, None] * _SIZES)
    series = dict(zip(_FLOWS, (inflow, wave.outflow, fast.route(inflow[:, None])[:, 0]), strict=True))
    flows = pd.DataFrame({"time_h": (np.arange(len(inflow)) + 0.5) * step / 3600, **series})
    units = snapshot.settings.units
    findings = (
        f"Over {quantity_text(river.length_km, DISTANCE, units)} below {options.dam}, a peak of "
        f"{quantity_text(inflow.max(), FLOW, units)} becomes {quantity_text(wave.outflow.max(), FLOW, units)}, "
        f"{(wave.outflow.argmax() - inflow.argmax()) * step / 3600:.2f} h later. "
        f"{percent(wave.outflow.sum() / inflow.sum())} of the water has left after {len(inflow) * step / 3600:.3g} h.",
        f"For floods of half to twice this size, the fast routing's peak is within "
        f"{percent(errors['peak_error'].abs().max())} and {60 * errors['timing_error_h'].abs().max():.0f} min of the "
        "full solver's.",
    )
    tables = {"profile": wave.profile, "flows": flows, "routing_error": errors}
    themes = PROFILE_THEMES if wave.profile["longitude"].notna().any() else ()
    return snapshot, Result(
        tables, findings, wave.warnings, (_FLOW_CHART, *PROFILE_CHARTS), themes, tuple(snapshot.assumed(keys))
    )

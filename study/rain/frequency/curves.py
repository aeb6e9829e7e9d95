"""Storing equally likely precipitation-frequency curves in a storm type's settings, and reporting them."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from damrisk.core.arrays import Floats
from damrisk.core.errors import InputError
from damrisk.core.frequency_curves import expected_depths, spread
from damrisk.study.base.results import Axis, Chart, Marks, Result
from damrisk.study.base.running import Run
from damrisk.study.framework.operation import Outcome
from damrisk.study.model.editing import changed
from damrisk.study.model.snapshot import Snapshot
from damrisk.study.rain.frequency.options import Curves

SPREAD = 200
"""The number of equally likely curves that are made from a set of 5th, 50th and 95th percentile curves."""
AEP_AXIS = Axis("Annual exceedance probability", "probability")
"""The probability axis of a frequency chart."""
_MEANINGS = {
    "expected-probability": "the mean AEP at each depth, which gives expected probabilities",
    "mean-depth": "the mean depth at each AEP, which understates expected probabilities",
    "median": "the median, which leaves out the uncertainty and understates expected probabilities",
}
_LINES = {
    "median_mm": "Median",
    "mean_depth_mm": "Mean depth",
    "expected_probability_mm": "Mean AEP (expected probability)",
}


def with_curves(
    snapshot: Snapshot, options: Curves, aeps: Floats, curves: Floats, bounds: Floats | None, **settings: object
) -> tuple[Snapshot, Result]:
    """Return the study with the storm type's frequency and percentile curves replaced, and a report of them.

    `curves` (curves, AEPs) are equally likely depths in mm at the falling `aeps`. `bounds` (3, AEPs) are their 5th,
    50th and 95th percentiles, or None if there is one curve. `settings` are further values to give the storm type.
    """
    lower, median, upper = (np.nan, curves[0], np.nan) if bounds is None else bounds
    depths = {
        "lower_mm": lower,
        "median_mm": median,
        "upper_mm": upper,
        "mean_depth_mm": curves.mean(axis=0),
        "expected_probability_mm": expected_depths(aeps, curves),
    }
    table = pd.DataFrame({"aep": aeps} | depths)
    values: dict[str, object] = {
        "frequency_curve": _rising(table[["aep", f"{options.curve.replace('-', '_')}_mm"]].to_numpy()),
        "percentile_curves": None if bounds is None else _rising(np.column_stack([aeps, *bounds])),
        "distribution": None,
    }
    key = "storm_types", options.storm_type
    after = changed(snapshot, key, values | settings)
    kind = after.settings.storm_types[options.storm_type]
    table[list(depths)] *= kind.climate_factor
    table["extrapolated"] = aeps < kind.supported[0]
    lines: Mapping[str, str] = {"median_mm": "Estimate"} if bounds is None else _LINES
    marks = [Marks("line", "curves", "aep", y, label=label, dashed="extrapolated") for y, label in lines.items()]
    marks[0] = replace(marks[0], interval=("lower_mm", "upper_mm"))
    title = f"{kind.key_duration:g}-hour precipitation frequency"
    meaning = "the estimate, with no uncertainty" if bounds is None else _MEANINGS[options.curve]
    warnings = [f"Depths rarer than an AEP of {kind.supported[0]:.2g} are extrapolated."]
    if bounds is not None and (far := table["expected_probability_mm"] > table["upper_mm"]).any():
        rarer = f"From an AEP of {table['aep'][far].max():.2g}, the curve of mean AEP lies above the 95th percentile"
        warnings.append(f"{rarer}: it rests on the few wettest curves, and no physical limit bounds it.")
    if kind.climate_factor != 1:
        warnings.append(f"The curves shown include a climate factor of {kind.climate_factor:g}.")
    return after, Result(
        {"curves": table},
        (f"The frequency curve of {options.storm_type} is {meaning}.",),
        tuple(warnings),
        (Chart("curves", title, AEP_AXIS, Axis("Mean depth over the watersheds", "log"), tuple(marks)),),
        assumed=tuple(after.assumed([key])),
    )


def _rising(rows: Floats) -> Floats:
    """Round rows of AEP and depths, and drop those in which a curve is zero or has levelled off at its upper bound.

    The depths in a storm type's table must rise strictly.
    """
    rows = np.column_stack([[float(f"{aep:.9g}") for aep in rows[:, 0]], rows[:, 1:].round(6)])
    rows = rows[(rows[:, 1:] > 0).all(axis=1)]
    return rows[np.logical_and.accumulate((np.diff(rows[:, 1:], axis=0, prepend=0) > 0).all(axis=1))]


def joined(first: Result, second: Result) -> Result:
    """Return `first` with the tables, findings, warnings, charts and assumptions of `second` added."""
    return replace(
        first,
        tables={**first.tables, **second.tables},
        findings=first.findings + second.findings,
        warnings=first.warnings + second.warnings,
        charts=first.charts + second.charts,
        assumed=tuple(dict.fromkeys(first.assumed + second.assumed)),
    )


def from_percentiles(snapshot: Snapshot, options: Curves, run: Run) -> Outcome:
    """Make a storm type's frequency curve from the percentile curves that it already has."""
    if not (given := snapshot.settings.storm_types[options.storm_type].percentile_curves):
        raise InputError(f"{options.storm_type} has no percentile curves. Type or paste them in its form first.")
    rows = given.values[::-1].T
    if not (rows[1:] > 0).all():
        raise InputError(f"The percentile curves of {options.storm_type} hold a depth of zero. Remove that row.")
    return with_curves(snapshot, options, rows[0], spread(rows[1:], SPREAD), rows[1:], percentile_curves=given)

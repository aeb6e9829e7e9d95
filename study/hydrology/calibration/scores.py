"""Scores, tables and charts of how well simulated flows match observed ones."""

import numpy as np
import pandas as pd
from scipy.signal import find_peaks

from damrisk.core.arrays import Floats
from damrisk.study.base.results import Axis, Chart, Marks, Result
from damrisk.study.hydrology.calibration.evidence import Evidence
from damrisk.study.hydrology.calibration.records import time_columns

_PEAKS, _APART_HOURS, _NEAR_HOURS = 5, 168, 48
_DURATIONS = np.concatenate([[0.1, 0.2, 0.5], np.arange(1.0, 100)])


def nash_sutcliffe(simulated: Floats, observed: Floats) -> Floats:
    """Return the efficiency (trials) of Nash and Sutcliffe (1970), which is 1 for a perfect fit.

    `simulated` is (steps, trials) and `observed` is (steps), in the same unit.
    """
    return np.asarray(1 - ((simulated - observed[:, None]) ** 2).mean(axis=0) / observed.var())


def kling_gupta(simulated: Floats, observed: Floats) -> Floats:
    """Return the Kling-Gupta efficiency (trials) of `simulated` (steps, trials) against `observed` (steps).

    It is 1 less the distance of the correlation, relative spread and relative mean from 1 (Gupta and others 2009).
    """
    spread = simulated.std(axis=0)
    correlation = (observed - observed.mean()) @ simulated / (len(observed) * observed.std() * spread.clip(1e-300))
    ratios = np.array([correlation, spread / observed.std(), simulated.mean(axis=0) / observed.mean()])
    return np.asarray(1 - np.linalg.norm(ratios - 1, axis=0))


OBJECTIVES = {"nash-sutcliffe": nash_sutcliffe, "kling-gupta": kling_gupta}


def _peaks(evidence: Evidence, period: str, simulated: Floats) -> pd.DataFrame:
    """Return the largest observed peaks at least a week apart, each with the largest simulated flow within two days."""
    observed = np.where(evidence.periods[period], evidence.observed, 0.0)
    apart, near = (max(1, round(hours / evidence.step_hours)) for hours in (_APART_HOURS, _NEAR_HOURS))
    steps = find_peaks(np.pad(observed, 1), distance=apart)[0] - 1
    steps = steps[np.argsort(-observed[steps])[:_PEAKS]]
    ours = np.array([simulated[max(k - near, 0) : k + near + 1].max() for k in steps])
    columns = {
        "observed_m3s": observed[steps],
        "simulated_m3s": ours,
        "error_percent": 100 * (ours / observed[steps] - 1),
    }
    return pd.DataFrame({"period": period, "step_start": evidence.times[steps].astype(str)} | columns)


def compare(evidence: Evidence, simulated: Floats) -> Result:
    """Report each period's scores, peaks, hydrographs and flow-duration curves for `simulated` (steps), in m³/s."""
    scores, peaks, hydrographs, durations = [], [], [], []
    steps = pd.DataFrame(time_columns(evidence.times) | {"observed_m3s": evidence.observed, "simulated_m3s": simulated})
    for period, scored in evidence.periods.items():
        ours, theirs, (first, last) = simulated[scored], evidence.observed[scored], np.flatnonzero(scored)[[0, -1]]
        peaks.append(_peaks(evidence, period, simulated))
        errors = peaks[-1]["error_percent"]
        scores.append(
            {"period": period, "first_step": steps["step_start"][first], "last_step": steps["step_start"][last]}
            | {"steps": len(ours)}
            | {name.replace("-", "_"): score(ours[:, None], theirs)[0] for name, score in OBJECTIVES.items()}
            | {"bias_percent": 100 * (ours.sum() / theirs.sum() - 1)}
            | {"largest_peak_error_percent": errors.iloc[0], "mean_peak_error_percent": errors.mean()}
        )
        hydrographs.append(steps[first : last + 1].assign(period=period))
        flows = {"observed_m3s": theirs, "simulated_m3s": ours}
        exceeded = {name: np.percentile(each, 100 - _DURATIONS) for name, each in flows.items()}
        durations.append(pd.DataFrame({"period": period, "exceeded_percent": _DURATIONS} | exceeded))
    parts = {"peaks": peaks, "hydrographs": hydrographs, "flow_duration": durations}
    tables = {"scores": pd.DataFrame(scores)} | {
        name: pd.concat(each, ignore_index=True) for name, each in parts.items()
    }
    days, share = Axis(f"Days from {evidence.times[0]:%Y-%m-%d %H:%M}"), Axis("Per cent of the time exceeded")
    charts = (
        _chart("hydrographs", "Flow in the {period} period", "elapsed", days, Axis("Flow")),
        _chart("flow_duration", "Flow duration in the {period} period", "exceeded_percent", share, Axis("Flow", "log")),
    )
    return Result(tables, charts=charts)


def _chart(table: str, title: str, column: str, x: Axis, y: Axis) -> Chart:
    marks = (Marks("line", table, column, f"{each}_m3s", label=each.title()) for each in ("observed", "simulated"))
    return Chart(table, title, x, y, tuple(marks), ("period",))

"""The report on the wind at one dam."""

import numpy as np
import pandas as pd

from damrisk.core.errors import InputError
from damrisk.core.units import LENGTH, SPEED
from damrisk.gis.fetch import COMPASS
from damrisk.study.base.display import quantity_text
from damrisk.study.base.results import Axis, Chart, Marks, Result
from damrisk.study.base.running import Run
from damrisk.study.dam.wind.checks import exposure_problems, wind_problems
from damrisk.study.dam.wind.options import WindRise
from damrisk.study.dam.wind.setup_and_runup import WindModel, exposure_model
from damrisk.study.framework.operation import Outcome
from damrisk.study.model.snapshot import Snapshot

_SPEEDS = np.arange(1.0, 41.0)
_QUOTED = 25.0
"""The wind speed, in m/s, whose set-up and run-up the findings quote."""
_METHODS = {"sl274": "SL 274", "us": "US practice"}
RISE, CHANCE = Axis("Set-up plus run-up"), Axis("Exceedance probability in a flood", "probability")


def pool_level(snapshot: Snapshot, dam: str, level: float | None) -> float:
    """Return `level` in m, or the dam's normal level if it is None."""
    if (level := snapshot.settings.dams[dam].normal_level if level is None else level) is None:
        raise InputError(f"Dam {dam} has no normal level. Give a level.")
    return level


def rise_curve(model: WindModel, level: float) -> pd.DataFrame:
    """Return the probability that a flood's worst wind reaches each rise in m, with the pool at `level`.

    The rises run from nearly 0 to that of a wind with a chance of one in a million. The table is empty if no wind is
    onshore.
    """
    rises = np.linspace(0.01, 1, 100) * model.rise(model.directions, model.speeds_passed(1e-6), level).max()
    curve = pd.DataFrame({"rise_m": rises, "probability": model.exceedance(level, rises)})
    return curve[curve["probability"].between(0, 1 - 1e-4, "neither")].reset_index(drop=True)


def analyse(snapshot: Snapshot, options: WindRise, _: Run) -> Outcome:
    """Return the unchanged study, and a report of set-up, waves and run-up at the dam."""
    model, system = exposure_model(snapshot, dam := options.dam), snapshot.settings.units
    wind, level, crest = model.wind, pool_level(snapshot, dam, options.level), snapshot.settings.dams[dam].crest_level
    directions = model.directions if wind.speeds else COMPASS
    direction, speed = (each.ravel() for each in np.meshgrid(directions, _SPEEDS, indexing="ij"))
    waves = model.waves(direction, speed, level)
    rise = pd.DataFrame(
        {
            "direction": [f"{each:g}°" for each in direction],
            "speed_ms": speed,
            "fetch_m": model.fetch(direction),
            "set_up_m": waves.set_up,
            "wave_height_m": waves.height,
            "wave_period_seconds": waves.period,
            "wave_length_m": waves.length,
            "run_up_m": waves.run_up,
            "rise_m": waves.rise,
        }
    )[waves.rise > 0].reset_index(drop=True)
    if rise.empty:
        raise InputError(f"No wind crosses water toward {dam}. Check its facing, its fetch and the winds' directions.")
    worst = rise[rise["speed_ms"] == _QUOTED].sort_values("rise_m").iloc[-1]
    set_up, run_up, pool = (quantity_text(x, LENGTH, system) for x in (worst["set_up_m"], worst["run_up_m"], level))
    findings = [
        f"With the pool at {pool}, a wind of {quantity_text(_QUOTED, SPEED, system)} is worst from "
        f"{worst['direction']}: by {_METHODS[wind.method]} it gives a set-up of {set_up}, and {wind.exceeded_by:g} % "
        f"of its waves run up more than {run_up}."
    ]
    if wind.mean_bed_level is None:
        findings.append("The mean depth along the fetch is taken as half of that at the dam.")
    tables, marks = {"rise": rise}, Marks("line", "rise", "speed_ms", "rise_m", "direction")
    charts = [Chart("rise", f"Rise at {dam}, by the direction of the wind", Axis("Wind speed"), RISE, (marks,))]
    if wind.speeds:
        tables["exceedance"], marks = rise_curve(model, level), Marks("line", "exceedance", "probability", "rise_m")
        charts.append(Chart("exceedance", f"How likely each rise is at {dam}", CHANCE, RISE, (marks,)))
        if wind.maxima_of:
            findings.append(f"The speeds are maxima of {wind.maxima_of}.")
    if wind.speeds and crest is not None:
        chance = float(model.exceedance(level, crest - level))
        stated = f"{chance:.3g}" if chance > 1e-12 else "below 1e-12"
        findings.append(f"From that level, a flood's worst wind reaches the crest with probability {stated}.")
    problems = (wind_problems if wind.speeds else exposure_problems)(snapshot, dam)
    warnings = *(each.message for each in problems), *model.beyond_range(direction, speed, level)
    assumed = tuple(snapshot.assumed([("winds", dam), ("dams", dam)]))
    return snapshot, Result(tables, tuple(findings), warnings, tuple(charts), assumed=assumed)

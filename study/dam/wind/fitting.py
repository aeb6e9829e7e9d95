"""The distribution of a flood's worst wind, from a record of speed and direction."""

import numpy as np
import pandas as pd

from damrisk.core.errors import InputError, listing, suggestion
from damrisk.study.base.results import Chart, Marks, Result
from damrisk.study.base.running import Run
from damrisk.study.dam.wind.options import FitWind
from damrisk.study.dam.wind.report import CHANCE, RISE, pool_level, rise_curve
from damrisk.study.dam.wind.setup_and_runup import WindModel, exposure_model, wind_model
from damrisk.study.framework.operation import Outcome
from damrisk.study.model.editing import changed
from damrisk.study.model.record import DIRECTION, Series, step_text
from damrisk.study.model.snapshot import Snapshot

_FEWEST, _FEWEST_IN_SECTOR = 20, 10
_CONVERTED = 186
"""A bound that directions in degrees stay below if they were wrongly converted as knots or any slower unit."""


def fit(snapshot: Snapshot, options: FitWind, _: Run) -> Outcome:
    """Return the study with the dam's wind speeds fitted by direction to a record, and a report of the fit."""
    model = exposure_model(snapshot, dam := options.dam)
    level, series = pool_level(snapshot, dam, options.level), snapshot.series(options.record)
    readings = _readings(series, snapshot.series(options.direction_record or options.record), options)
    worst, left_out = _worst(readings, series.step_hours, model, level, options)
    sectors = worst.groupby("direction")["speed_ms"].agg(spells="size", mean_ms="mean", deviation_ms="std")
    sectors = sectors.reindex(np.arange(options.sectors) * (360 / options.sectors), fill_value=0)
    few = sectors["spells"].between(1, _FEWEST_IN_SECTOR - 1)
    sectors.loc[few, "mean_ms"] = np.maximum(sectors["mean_ms"][few], worst["speed_ms"].mean())
    sectors.loc[few, "deviation_ms"] = worst["speed_ms"].std()
    sectors = sectors.assign(share=sectors["spells"] / len(worst)).rename_axis("direction").reset_index()
    maxima_of = (
        f"readings every {step_text(series.step_hours)} in '{options.record}', over spells of "
        f"{step_text(options.duration)} in months {options.first_month} to {options.last_month}"
    )
    assumed = snapshot.assumed(("records", name) for name in {options.record, options.direction_record} if name)
    speeds = sectors[["direction", "share", "mean_ms", "deviation_ms"]].to_numpy().round(6)
    values = {"speeds": speeds, "maxima_of": maxima_of, "assumed": model.wind.assumed or bool(assumed)}
    after = changed(snapshot, ("winds", dam), values)

    findings = [f"The wind at {dam} is fitted to {len(worst):,} maxima of {maxima_of}."]
    warnings = [f"{left_out:,} spells were left out for missing readings."] if left_out else []
    if few.any():
        warnings.append(
            f"Wind from {listing([f'{each:g}°' for each in sectors['direction'][few.to_numpy()]])} has fewer than "
            f"{_FEWEST_IN_SECTOR} maxima. It takes the deviation of all directions, and their mean if that is higher."
        )
    if series.step_hours > 1:
        warnings.append("The step is over an hour. Means over so long understate the wind: use each step's maximum.")
    worst = worst.sort_values("rise_m", ascending=False, ignore_index=True)
    worst["probability"] = (np.arange(len(worst)) + 0.56) / (len(worst) + 0.12)  # Gringorten's plotting position
    tables = {"sectors": sectors, "maxima": worst, "exceedance": rise_curve(wind_model(after, dam), level)}
    marks = (
        Marks("points", "maxima", "probability", "rise_m", label="From the record"),
        Marks("line", "exceedance", "probability", "rise_m", label="Fitted"),
    )
    chart = Chart("fit", f"The rise at {dam} in each spell", CHANCE, RISE, marks)
    assumed += snapshot.assumed([("winds", dam), ("dams", dam)])
    return after, Result(tables, tuple(findings), tuple(warnings), (chart,), assumed=tuple(assumed))


def _column(series: Series, wanted: str, option: str) -> pd.Series:
    """Return the series named `wanted`, or else the only one whose name suits `option`, "speed" or "direction"."""
    likely = [name for name in series.names if bool(DIRECTION.search(name)) == (option == "direction")]
    if not wanted and len(likely) != 1:
        raise InputError(f"Which series is the wind's {option}? The record has {listing(series.names)}. Name it.")
    if wanted and wanted not in series.names:
        raise InputError(f"The record has no series '{wanted}'. {suggestion(wanted, series.names)}")
    return series.frame()[wanted or likely[0]]


def _readings(speeds: Series, directions: Series, options: FitWind) -> pd.DataFrame:
    """Return speed in m/s and direction by time, each direction rounded to its sector. A calm needs no direction."""
    speed, direction = _column(speeds, options.speed, "speed"), _column(directions, options.direction, "direction")
    if speeds.step_hours != directions.step_hours:
        raise InputError("The speeds and the directions have different steps. Import them at the same one.")
    for column, most in (speed, 120), (direction, 360):
        for time in column.index[(column < 0) | (column > most)][:1]:
            raise InputError(
                f"'{column.name}' is {column[time]:g} at {time}, outside 0 to {most}. "
                "Check the series, or import it again with that code as missing."
            )
    if direction.max() < _CONVERTED:
        raise InputError(
            f"'{direction.name}' never passes {direction.max():g}, so it is not in degrees, or was converted as a "
            "speed. Import the directions as a record of their own, with m/s as the unit."
        )
    width = 360 / options.sectors
    direction = (direction.reindex(speed.index) / width + 0.5) // 1 % options.sectors * width
    return pd.DataFrame({"direction": direction.mask(direction.isna() & (speed == 0), 0), "speed_ms": speed})


def _worst(
    readings: pd.DataFrame, step_hours: float, model: WindModel, level: float, options: FitWind
) -> tuple[pd.DataFrame, int]:
    """Return the worst reading of each spell that begins in the season, and the number of spells left out.

    The worst reading gives the highest rise, or is the fastest if none gives a rise. A spell is left out if too many of
    its readings are missing.
    """
    steps = round(options.duration / step_hours)
    if not steps or abs(steps * step_hours - options.duration) > 1e-6 * options.duration:
        raise InputError(f"The duration must be a whole number of the record's steps of {step_text(step_hours)}.")
    spell, months = np.arange(len(readings)) // steps, pd.DatetimeIndex(readings.index).month.to_numpy()
    in_season = (months[spell * steps] - options.first_month) % 12 <= (options.last_month - options.first_month) % 12
    known = readings.assign(spell=spell)[in_season].dropna().rename_axis("time").reset_index()
    known = known[1 - known.groupby("spell")["spell"].transform("size") / steps <= options.most_missing + 1e-9]
    known = known.assign(rise_m=model.rise(known["direction"].to_numpy(), known["speed_ms"].to_numpy(), level))
    worst = known.sort_values(["rise_m", "speed_ms"]).drop_duplicates("spell", keep="last").drop(columns="spell")
    if len(worst) < _FEWEST:
        raise InputError(
            f"Only {len(worst)} spells of the season have both speeds and directions, and {_FEWEST} are needed. "
            "Use a longer record or season, or let more be missing."
        )
    return worst, len(np.unique(spell[in_season])) - len(worst)

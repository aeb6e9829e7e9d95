"""Turning a file's readings into even steps in SI units. Whatever the file leaves open raises NeedsChoice."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from damrisk.core.arrays import Flags, Floats
from damrisk.core.errors import InputError, NeedsChoice
from damrisk.core.limits import MOST_RECORD_VALUES
from damrisk.core.units import DEPTH
from damrisk.study.base.tables.cells import to_number
from damrisk.study.importing.records.readings import Readings, RecordOptions, unit_size
from damrisk.study.model.record import DIRECTION, QUANTITIES, Series, step_text

_NINES = [999.9, 999.99, 9999, 9999.9, 9999.99, 99999, 99999.9, 999999, 9999999]
"""Numbers that are often codes for a missing value."""
_DEGREES = "direction"
_RUN = 12
"""The number of readings in a row at a longer step that show another step, and are not just gaps.

It is also the least number of rises from which rain is suspected of being a running total.
"""


def settle(path: Path, kind: str, found: Readings, options: RecordOptions) -> Series:
    """Return the readings as a series of even steps in SI units, NaN where missing. Notes are added to `found`."""
    seconds = {name: series.index.to_numpy().astype(np.int64) for name, series in found.series.items()}
    for name, series in found.series.items():
        for stamp in series.index[series.index.duplicated()][:1]:
            raise InputError(f"{path}: {stamp} is repeated for {name}. Keep one value for each time.")
    times = np.sort(pd.unique(np.concatenate(list(seconds.values()))))
    step = _step(path, times, options.step_hours or found.step_hours)
    count = int(times[-1] - times[0]) // step + 1
    if count * len(seconds) > MOST_RECORD_VALUES:
        span = f"{_stamp(times[0])} to {_stamp(times[-1])}"
        raise InputError(f"{path} runs from {span}: {count:,} steps are too many. Check those dates, or split it.")
    values = np.full((count, len(seconds)), np.nan)
    for k, (name, series) in enumerate(found.series.items()):
        own = _DEGREES if kind == "wind-record" and DIRECTION.search(name) else kind
        size = 1.0 if own == _DEGREES else _si_factor(path, kind, name, found, options, step / 3600)
        if own == _DEGREES:
            found.notes.append(f"{name} is taken as a direction, in degrees.")
        values[(seconds[name] - times[0]) // step, k] = _si_values(path, own, name, series, size, step, found, options)
        if not options.step_hours:
            _refuse_other_step(path, name, np.flatnonzero(np.isfinite(values[:, k])) * step + times[0], step)
    if np.isnan(values).all():
        raise InputError(f"{path} has only missing values. Choose another column or file.")
    if absent := count - len(times):
        found.notes.append(f"{absent:,} steps have no row in the file. They are missing, not zero.")
    start = _stamp(times[0] - round(step * _lead(path, kind, found, options, step)))
    values.flags.writeable = False
    return Series(values, names=tuple(seconds), start=start.to_pydatetime(), step_hours=step / 3600)


def _stamp(seconds: int) -> pd.Timestamp:
    return pd.Timestamp(np.datetime64(int(seconds), "s"))


def _step(path: Path, times: np.ndarray, hours: float | None) -> int:
    """Return the step in seconds: `hours` if that is given, or else the commonest gap between `times`."""
    if len(times) < 2:
        raise InputError(f"{path} has fewer than two times. A record needs two or more.")
    step = round(hours * 3600) if hours else int(pd.Series(np.diff(times)).mode()[0])
    phases = pd.Series(times % step)
    for time in times[phases != phases.mode()[0]][:1]:
        raise InputError(
            f"{path}: {_stamp(time)} is off the steps of {step_text(step / 3600)} that the other times follow. "
            "Correct it, or give the true step with --step-hours."
        )
    return step


def _refuse_other_step(path: Path, name: str, times: np.ndarray, step: int) -> None:
    """Raise NeedsChoice if part of a series has a longer step, or a day's total would pass for an hour's."""
    gaps = np.diff(times)
    starts = np.flatnonzero(np.diff(gaps, prepend=0))
    for first in starts[(np.diff(starts, append=len(gaps)) >= _RUN) & (gaps[starts] > step)][:1]:
        raise NeedsChoice(
            f"{path}: from {_stamp(times[first])}, {name} has a value every {step_text(gaps[first] / 3600)}, not every "
            f"{step_text(step / 3600)}. Import that part by itself, unless each value is of the shorter step.",
            "step_hours",
            [f"{step / 3600:.10g}"],
        )


def _si_factor(path: Path, kind: str, name: str, found: Readings, options: RecordOptions, hours: float) -> float:
    """Return the factor from a series' unit to SI. A rate becomes the depth in a step of `hours`."""
    stated, is_depth = found.units[name], QUANTITIES[kind] is DEPTH
    unit = options.record_units or stated
    size = unit_size(kind, unit) if unit else None
    choices = [each.symbol for each in QUANTITIES[kind].units]
    if is_depth:
        choices += ["mm/h", "in/h", "mm/day"]
    if not size:
        fault = f": '{unit}' is no unit of {QUANTITIES[kind].name}" if unit else f" does not state the unit of {name}"
        hint = ", as a depth in each step or a rate" if is_depth else ""
        raise NeedsChoice(f"{path}{fault}{hint}.", "record_units", choices)
    factor, per_hours = size
    if is_depth and not per_hours and not options.record_units and re.search(r"\brate|_rate|intensity", name.lower()):
        raise NeedsChoice(f"{path}: {name} is named as a rate, but its unit is {unit}.", "record_units", choices)
    notes = []
    if per_hours:
        notes.append(f"Rates in {unit} were turned into the depth of each step.")
    if stated and unit_size(kind, stated) != size:
        notes.append(f"The file says {stated}, but it was read in {unit}.")
    found.notes += [note for note in notes if note not in found.notes]
    return factor * (hours / per_hours if per_hours else 1)


def _doubtful(kind: str, raw: Floats, si: Floats, hours: float) -> Flags:
    """Return whether each value looks like a code, given as the file has it (`raw`) and in SI units.

    The limit on the depth in a step of `hours` is a little above the envelope of the world's record rains.
    """
    if kind == "level-record":
        odd = (si < -450) | (si > 6500) | np.isin(raw.round(2), [-99, -99.9, -99.99, -999, -901, -902])
    else:
        odd = (si < 0) | (si > {"flow-record": 4e5, "wind-record": 120, _DEGREES: 360}.get(kind, 500 * hours**0.475))
    return np.asarray(odd | np.isin(raw.round(2), _NINES))


def _si_values(
    path: Path, kind: str, name: str, series: pd.Series, size: float, step: int, found: Readings, options: RecordOptions
) -> Floats:
    """Return a series' values in SI units, with NaN in place of the codes for missing values."""
    raw, codes = series.to_numpy(np.float64), options.codes
    coded = np.isinf(raw) | ((raw < 0) & ("negative" in codes))
    for number in (number for number in map(to_number, codes) if number is not None):
        coded |= np.isclose(raw, number, rtol=1e-7, atol=0)
    if coded.any():
        found.notes.append(f"{name}: {coded.sum():,} coded values are taken as missing.")
    values, is_rain = np.where(coded, np.nan, raw * size), kind == "rain-record"
    doubtful = _doubtful(kind, raw, values, step / 3600) & ~coded
    if "keep" in codes:
        kept = doubtful & ~(is_rain & (raw < 0))
        if kept.any():
            found.notes.append(f"{name}: {kept.sum():,} doubtful values are kept.")
        doubtful &= ~kept
    if doubtful.any():
        first, odd = doubtful.argmax(), [f"{each:.8g}" for each in np.unique(raw[doubtful])]
        answers = [",".join(odd[:8])]
        if raw[first] < 0:
            answers.append("negative")
        if not is_rain or raw[first] > 0:
            answers.append("keep")
        raise NeedsChoice(
            f"{path}: {name} is {raw[first]:.8g} at {series.index[first]}, which may be a code for a missing value.",
            "missing",
            [",".join([*codes, answer]) for answer in answers],
        )
    if is_rain and "keep" not in codes:
        rises = np.diff(values[np.isfinite(values)])
        if (rises > 0).sum() >= _RUN and (rises < 0).sum() <= (rises > 0).sum() // 20:
            raise InputError(
                f"{path}: {name} hardly ever falls, so it looks like a running total. "
                "Give the depth of each step; if these are such depths, add --missing keep."
            )
    return values


def _lead(path: Path, kind: str, found: Readings, options: RecordOptions, step: int) -> float:
    """Return the share of a step that lies before its stamp. A daily record's bare date starts its step."""
    if options.stamps and found.stamps and options.stamps != found.stamps:
        raise InputError(f"{path} states that its times are of kind '{found.stamps}'. Leave out --stamps.")
    stamps = options.stamps or found.stamps or ("start" if found.whole_days and step == 86400 else "")
    leads = {"start": 0.0, "end": 1.0} | ({} if QUANTITIES[kind] is DEPTH else {"instant": 0.5})
    if found.stamps == "instant" and stamps not in leads:
        raise InputError(f"{path} holds values at instants, not depths over steps. Choose another series.")
    if stamps not in leads:
        raise NeedsChoice(f"{path} does not state whether a time marks the start or end of its step.", "stamps", leads)
    return leads[stamps]

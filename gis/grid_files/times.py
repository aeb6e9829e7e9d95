"""Putting the steps of a grid file in order of time, with gaps where steps are absent."""

from collections import Counter
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import NamedTuple

import numpy as np

from damrisk.core.arrays import Floats, Ints
from damrisk.core.errors import InputError, listing
from damrisk.gis.grid import refuse_too_large
from damrisk.gis.grid_files.source import GridOptions, Source

_HOUR = timedelta(hours=1)


class Timeline(NamedTuple):
    """The steps of a file in order of time.

    `stored` (steps) is the file's index of each step, or -1 where it is absent. `step_hours` is None if the steps are
    uneven or their length is unknown.
    """

    stored: Ints
    step_hours: float | None
    first_stamp: datetime | None
    notes: list[str]


def timeline(source: Source, path: Path, options: GridOptions) -> Timeline:
    """Return the timeline of the steps from `options.start` to `options.end`.

    A step that is absent from an even series stays as a gap, so that no later step is shifted.
    """
    if options.step_hours is not None and not 0 < options.step_hours < np.inf:
        raise InputError(f"A step of {options.step_hours} hours is impossible. Give a length above zero.")
    step = options.step_hours or source.step_hours
    if not source.stamps or len(source.stamps) != source.steps:
        if options.start or options.end:
            raise InputError(f"{path} states no times, so it cannot be cut by a start or an end. Leave them out.")
        return Timeline(np.arange(source.steps), step, min(source.stamps, default=None), [])
    kept, notes = _between(source, path, options)
    stamps = [source.stamps[index] for index in kept]
    if twice := [stamp for stamp, count in Counter(stamps).items() if count > 1]:
        raise InputError(f"{path} has two steps stamped {listing(twice, 3)}. Remove one of them.")
    hours = np.array([(stamp - stamps[0]) / _HOUR for stamp in stamps])
    step = step or _even_step(source.stamps) or _even_step(stamps)  # a cut may hold too few steps to show it
    slots = np.rint(hours / (step or 1)).astype(np.int64)
    if len(stamps) > 1 and not (step and _fits(hours, step)):
        fault = f"its steps are uneven, from {np.diff(hours).min():g} to {np.diff(hours).max():g} hours"
        if options.step_hours or source.step_hours:
            raise InputError(f"{path}: steps of {step:g} h do not fit its times: {fault}. Keep steps of one length.")
        return Timeline(np.array(kept), None, stamps[0], [*notes, f"{path.name}: {fault}."])
    refuse_too_large(int(slots[-1]) + 1, f"{path}, with the gaps in its times,")
    stored = np.full(slots[-1] + 1, -1)
    stored[slots] = kept
    if step and len(absent := np.flatnonzero(stored < 0)):
        notes.append(
            f"{path.name}: {len(absent)} of {len(stored)} steps are absent and count as missing, "
            f"the first at {stamps[0] + absent[0] * step * _HOUR:%Y-%m-%d %H:%M}."
        )
    return Timeline(stored, step, stamps[0], notes)


def _fits(hours: Floats, step: float) -> bool:
    """Return whether each of these times lies within 2 % of a step of its own multiple of `step`."""
    slots = np.rint(hours / step)
    return bool(np.abs(hours / step - slots).max() <= 0.02 and np.diff(slots).all())


def _even_step(stamps: Sequence[datetime]) -> float | None:
    """Return the shortest gap between times, in hours, if every other gap is a multiple of it."""
    first = min(stamps)
    hours = np.unique([(stamp - first) / _HOUR for stamp in stamps])
    step = round(np.diff(hours).min() * 3600) / 3600 if len(hours) > 1 else None
    return step if step and _fits(hours, step) else None


def _between(source: Source, path: Path, options: GridOptions) -> tuple[list[int], list[str]]:
    """Return the indices of the steps from the start to the end, in order of time, and a note if they fall short."""
    stamps = source.stamps
    start = _moment(options.start) if options.start else min(stamps)
    end = last = _moment(options.end) if options.end else max(stamps)
    if options.end and len(str(options.end).strip()) <= len("2018-09-13"):
        last += timedelta(days=1, seconds=-1)
    kept = sorted((index for index, stamp in enumerate(stamps) if start <= stamp <= last), key=stamps.__getitem__)
    if not kept:
        raise InputError(
            f"{path} has no step from {start} to {last}: it runs from {min(stamps)} to {max(stamps)}. "
            "Give a start and an end within that, in that order."
        )
    first, final = stamps[kept[0]], stamps[kept[-1]]
    if first > start or final < end:
        return kept, [f"{path.name}: within the times asked for, its steps run only from {first} to {final}."]
    return kept, []


def _moment(text: str) -> datetime:
    try:
        moment = datetime.fromisoformat(str(text).strip())
    except ValueError:
        raise InputError(f"'{text}' is not a time. Write it like 2018-09-13 19:00.") from None
    return moment.astimezone(UTC).replace(tzinfo=None) if moment.tzinfo else moment

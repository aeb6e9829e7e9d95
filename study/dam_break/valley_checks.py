"""Where the valley below a dam lies, and the checks of its description. This module imports no numba kernel."""

from collections.abc import Iterator

import numpy as np
import shapely

from damrisk.core.units import DISTANCE
from damrisk.gis.projections import Geometry
from damrisk.study.base.display import quantity_text
from damrisk.study.framework.problem import Problem, error, warning
from damrisk.study.model.course import reaches_below
from damrisk.study.model.fields import Key
from damrisk.study.model.snapshot import Snapshot
from damrisk.study.model.valleys import split_sections

_SAME_LENGTH = 0.25
"""The share by which sections may overrun the river on the map, or fall short of it, without a warning."""


def valley_inputs(snapshot: Snapshot) -> list[Key]:
    """Return the keys of the settings and layers on which the routing of the valleys depends."""
    return [("valleys",), ("dams",), ("layers", "dams"), ("layers", "rivers")]


def dam_below(snapshot: Snapshot, dam: str) -> str | None:
    """Return the next modelled dam below `dam`, or None. Water passes dams that are not modelled unchanged."""
    drainage = snapshot.layers.drainage
    below = drainage.below(dam) if dam in drainage.elements else ()
    return next((name for name in below if name in snapshot.settings.dams), None)


def river_line(snapshot: Snapshot, dam: str) -> Geometry:
    """Return the line of the rivers from a dam to the next modelled dam or to their end, or None if there is none."""
    parts = list(reaches_below(snapshot.layers, dam, dam_below(snapshot, dam)))
    return shapely.LineString(shapely.get_coordinates(parts)) if parts and parts[-1] is not None else None


def valley_length(snapshot: Snapshot, dam: str) -> float | None:
    """Return the valley's length in km: as stated, or else to its last section, or else by river to the next dam."""
    valley = snapshot.settings.valleys[dam]
    if valley.length or valley.sections:
        return valley.length or (float(valley.sections.values[-1, 0]) if valley.sections else None)
    return _mapped_length(snapshot, dam)


def _mapped_length(snapshot: Snapshot, dam: str) -> float | None:
    line = river_line(snapshot, dam) if dam_below(snapshot, dam) else None
    return None if line is None else float(line.length) / 1000


def valley_problems(snapshot: Snapshot, dam: str) -> Iterator[Problem]:
    """Yield the errors and warnings about the length, shape and sections of the valley below a dam."""
    key: Key = ("valleys", dam)
    units = snapshot.settings.units
    if (valley := snapshot.settings.valleys.get(dam)) is None:
        remedy = "Give it a trapezoid or sections, or cut sections from the terrain."
        yield error(("valleys",), f"No valley is described below {dam}. {remedy}")
        return
    if not (length := valley_length(snapshot, dam)):
        yield error((*key, "length"), f"No river on the map leads from {dam} to another dam. Give the valley's length.")
        return
    mapped = _mapped_length(snapshot, dam)
    if mapped and abs(length / mapped - 1) > _SAME_LENGTH:
        ours, theirs = (quantity_text(each, DISTANCE, units) for each in (length, mapped))
        yield warning(key, f"The valley below {dam} is {ours} long, but the river to the next dam is {theirs}.")
    if not valley.sections:
        if valley.slope is None:
            yield error((*key, "slope"), f"The valley below {dam} has no slope. Give one, or give sections.")
        if valley.bottom_width is None or valley.bottom_width + valley.side_slope == 0:
            yield error((*key, "bottom_width"), f"The valley below {dam} has no width. Give one, or give sections.")
        return
    key, sections = (*key, "sections"), split_sections(valley.sections)
    distances, beds = np.array(list(sections)), [rows[:, 1].min() for rows in sections.values()]
    cell = length / valley.cells
    first, last = np.interp([cell / 2, length - cell / 2], distances, beds)
    if first <= last:
        yield error(
            key, f"The bed below {dam} does not fall from end to end. Measure distances downstream from the dam."
        )
    if length > distances[-1] * (1 + 1e-9):
        end = quantity_text(distances[-1], DISTANCE, units)
        yield error(
            key, f"The sections below {dam} end at {end}, short of the valley's length. Add one, or shorten it."
        )
    if distances[0] > cell:
        start = quantity_text(distances[0], DISTANCE, units)
        yield warning(key, f"The first section is {start} below {dam}. Up to there the valley is taken to be level.")
    if np.diff(distances).min() < cell / 2:
        yield warning(key, f"Sections below {dam} are closer than half a cell, so some are missed. Use more cells.")

"""Basin means, time stamps and moved grids of storms, which the library's operations and the map share."""

from dataclasses import replace
from datetime import datetime
from functools import lru_cache

import numpy as np

from damrisk.core.arrays import Floats
from damrisk.gis.areal import BasinRain
from damrisk.gis.grid import Grid, refuse_too_large
from damrisk.gis.transposition import Transposer, move_total
from damrisk.study.model.snapshot import Snapshot
from damrisk.study.model.templates import Template
from damrisk.study.rain.transposition.templates import placement_of
from damrisk.study.watershed.scope import Scope

AT_ONCE = 4_000_000
"""The number of cells, over all steps, to work on at a time."""


def watershed(snapshot: Snapshot, chosen: tuple[str, ...] = ()) -> tuple[tuple[str, ...], Floats]:
    """Return the names of the basins to average over, and each one's share of their area.

    They are the `chosen` basins, or else those above the modelled dams, or else all.
    """
    names = tuple(dict.fromkeys(chosen or Scope.of(snapshot).basins or snapshot.layers.names("basins")))
    areas = np.array([snapshot.layers.areas[name] for name in names], float)
    return names, areas / areas.sum()


def overall(rain: BasinRain, shares: Floats) -> BasinRain:
    """Return the rain (steps, 1) on all the basins together, as the mean over the part of them that has data.

    `shares` (basins) are the basins' shares of the area.
    """
    covered, volume = rain.covered @ shares[:, None], (rain.depth * rain.covered) @ shares[:, None]
    return BasinRain(np.divide(volume, covered, out=np.zeros_like(volume), where=covered > 0), covered)


def stamp_text(stamp: datetime | None) -> str:
    """Return a time to the minute, or "" if there is none."""
    return f"{stamp:%Y-%m-%d %H:%M}" if stamp else ""


@lru_cache(maxsize=2)
def moved_storm(storm: Grid, base: Grid | None, template: Template) -> Grid:
    """Return every step of `storm` as a grid where `template` places it, moved as a ratio to any `base` grid."""
    placement = placement_of(template)
    total = move_total(storm, base, placement)[0]
    refuse_too_large(len(storm.values) * total.values.size, "The moved storm")
    values = np.full((len(storm.values), *total.lattice.shape), np.nan, np.float32)
    corner = total.lattice.centres(np.zeros(1), np.zeros(1))
    top, left = (round(each.item()) for each in storm.lattice.position(*corner))
    rows, columns = np.nonzero(~np.isnan(total.values[0]))
    size = max(AT_ONCE // len(values), 1)
    for first in range(0, len(rows), size):
        r, c = rows[first : first + size], columns[first : first + size]
        landing = Transposer(storm, base, r + top, c + left).land(placement)
        values[:, r, c] = np.where(landing.covered > 0, landing.depth, np.nan)
    return replace(storm, values=values, lattice=total.lattice)

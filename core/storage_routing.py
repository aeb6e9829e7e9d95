"""Fast routing down a channel, as a row of reservoirs that each hold what their part of it holds in steady flow.

This is Kalinin and Milyukov's cascade, with storage that is not proportional to flow, so large floods travel faster.
"""

from dataclasses import dataclass, field
from typing import Self

import numpy as np
from scipy.optimize import minimize_scalar

from damrisk.core.arrays import Floats, Ints
from damrisk.core.cross_sections import Channel
from damrisk.core.gathers import gather, get, put
from damrisk.core.jit import LANES, inline, kernel
from damrisk.core.packs import WIDTH, Pack, exponent, floor, shelf, spread, two_to

FLOWS = np.geomspace(1e-3, 1e7, 51)
"""The steady flows at which storage is worked out, m³/s."""
_COUNTS = np.geomspace(1, 32, 16)
"""The counts of reservoirs that a fit tries."""
_MOST = 48
_GRADES = 16
"""The number of different counts of reservoirs that are used between one count and its double."""
_GOOD_ENOUGH = 0.003
"""Fewer reservoirs are taken if their misfit is within this of the least."""
_VOLUMES = np.append(0.0, np.outer(2.0 ** np.arange(48), 1 + np.arange(8) / 8))[:-1]
"""The volumes of a table's rows: eight to a doubling from 1 m³, so that a volume's leading bits give its row."""
_PACKS = LANES // WIDTH


def steady_storage(channel: Channel, base_flow: float = 0.0) -> Floats:
    """Return the volume (m³) upstream of each face that each of `FLOWS` adds to that of `base_flow` (m³/s).

    Its shape is (cells + 1, flows).
    """
    areas = np.array([channel.area(channel.backwater(base_flow + flow)) for flow in (0.0, *FLOWS)]).T
    added = np.maximum.accumulate(areas, axis=1)[:, 1:] - areas[:, :1]
    return np.pad(added.cumsum(axis=0) * channel.spacing, ((1, 0), (0, 0)))


@dataclass(frozen=True, eq=False)
class StorageCascade:
    """A channel as a row of reservoirs, with `storage` from `steady_storage`.

    A flood that peaks at `peak` (m³/s) meets `count` parts of the channel, which hold `factor` times their steady
    storage. A part's natural length goes with the depth, and so about with the root of the flow: a larger flood meets
    fewer. Counts need not be whole, the last part being shorter.
    """

    storage: Floats
    step_seconds: float
    peak: float
    count: float
    factor: float = 1.0
    _made: dict[float, Floats] = field(default_factory=dict, init=False, repr=False)

    @classmethod
    def fitted(cls, storage: Floats, step_seconds: float, inflow: Floats, outflow: Floats) -> Self:
        """Return the cascade that best turns `inflow` into `outflow`, each the mean flows (steps) in m³/s.

        The misfit is the relative error in the peak plus the largest in the volume passed by any time.
        """
        passed = outflow.cumsum()

        def misfit(factor: float, count: float) -> float:
            routed = cls(storage, step_seconds, inflow.max(), count, factor).route(inflow[:, None])[:, 0]
            return float(abs(routed.max() / outflow.max() - 1) + np.abs(routed.cumsum() - passed).max() / passed[-1])

        fits = {n: minimize_scalar(misfit, bounds=(0.2, 2.5), args=(n,), options={"xatol": 3e-3}) for n in _COUNTS}
        least = min(fit.fun for fit in fits.values())
        count = next(n for n, fit in fits.items() if fit.fun <= least + _GOOD_ENOUGH)
        return cls(storage, step_seconds, float(inflow.max()), float(count), float(fits[count].x))

    def route(self, inflow: Floats, parts: int = 1) -> Floats:
        """Return the mean outflow (steps, lanes) for the mean `inflow` (steps, lanes), in m³/s.

        Each of their steps lasts `parts` of the cascade's own. Each reservoir starts empty, and no lane depends on
        another.
        """
        volumes = np.ascontiguousarray(inflow * self.step_seconds, np.float64)
        fewer = np.log2(np.maximum(inflow.max(axis=0), FLOWS[0]) / self.peak) / 2
        counts = np.clip(self.count / 2 ** (np.round(fewer * _GRADES) / _GRADES), 1, _MOST)
        for count in np.unique(counts).tolist():
            if count not in self._made:
                self._made[count] = self._tables(count)
            _route(self._made[count], volumes, np.flatnonzero(counts == count), parts)
        volumes /= self.step_seconds * parts
        return volumes

    def _tables(self, count: float) -> Floats:
        """Return the tables (reservoirs, volumes, 4) for routing by storage indication through `count` reservoirs.

        Half of a step's outflow is due to the storage at its start, or less where that would overdraw it. A table is
        entered with the water that is left after that, plus the inflow. It gives the storage at the step's end and the
        outflow then due, as two straight lines: both intercepts, then both slopes.
        """
        place = np.append(np.arange(0, count - 0.01) / count, 1) * (len(self.storage) - 1)
        face = np.minimum(place.astype(np.int64), len(self.storage) - 2)
        above = self.storage[face] + (place - face)[:, None] * (self.storage[face + 1] - self.storage[face])
        return _lines(self.factor * np.diff(above, axis=0), FLOWS * self.step_seconds, _VOLUMES)


@kernel
def _lines(held: Floats, passed: Floats, volumes: Floats) -> Floats:
    """Return the tables, from the volume `held` (reservoirs, flows) while each volume in `passed` flows in a step.

    An empty reservoir passes nothing.
    """
    lines, curves = np.empty((len(held), len(volumes) - 1, 4)), np.empty((2, len(volumes)))
    known, water = np.zeros((2, len(passed) + 1)), np.zeros(len(passed) + 1)
    for part in range(len(held)):
        for k in range(len(passed)):
            more = passed[k] - (passed[k - 1] if k else 0.0)
            known[0, k + 1] = held[part, k]
            known[1, k + 1] = known[1, k] + min(more / 2, held[part, k] - known[0, k])
            water[k + 1] = held[part, k] + passed[k] - known[1, k + 1]
        for c in range(2):
            k = 0
            for v in range(len(volumes)):
                while k < len(passed) - 1 and volumes[v] >= water[k + 1]:
                    k += 1
                share = (volumes[v] - water[k]) / (water[k + 1] - water[k])
                curves[c, v] = known[c, k] + share * (known[c, k + 1] - known[c, k])
            for v in range(len(volumes) - 1):
                slope = (curves[c, v + 1] - curves[c, v]) / (volumes[v + 1] - volumes[v])
                lines[part, v, c], lines[part, v, c + 2] = curves[c, v] - slope * volumes[v], slope
    return lines


@kernel
def _route(tables: Floats, volumes: Floats, lanes: Ints, parts: int) -> None:
    """Replace these `lanes` of `volumes`, which flow in during each part of a step, by the whole step's outflow."""
    steps, held, due = len(volumes), shelf(_PACKS), shelf(_PACKS)
    block = np.empty(steps * parts * LANES)
    for first in range(0, len(lanes), LANES):
        width, wet = min(LANES, len(lanes) - first), steps
        packs = -(-width // WIDTH)
        row = packs * WIDTH
        for step in range(steps):
            at = step * parts * row
            block[at + width : at + row] = 0.0
            for lane in range(width):
                block[at + lane] = volume = volumes[step, lanes[first + lane]]
                wet = min(wet, step) if volume else wet
            for k in range(at, at + (parts - 1) * row, WIDTH):
                put(block, k + row, get(block, k))
        for reservoir in range(len(tables)):
            table = tables[reservoir]
            for k in range(packs):
                held[k] = due[k] = spread(0.0)
            for at in range(wet * parts * row, steps * parts * row, row):
                for k in range(packs):
                    there = held[k] + get(block, at + k * WIDTH)
                    water = there - due[k]
                    stays, leaves, stays_more, leaves_more = gather(table, 4 * _row_of(water), 4, 0)
                    held[k], due[k] = min(stays + stays_more * water, there), leaves + leaves_more * water
                    put(block, at + k * WIDTH, there - held[k])
        for step in range(wet, steps):
            at = step * parts * row
            for k in range(at + (parts - 1) * row - WIDTH, at - 1, -WIDTH):
                put(block, k, get(block, k) + get(block, k + row))
            for lane in range(width):
                volumes[step, lanes[first + lane]] = block[at + lane]


@inline
def _row_of(volume: Pack) -> Pack:
    """Return the row of `_VOLUMES` at or below each volume."""
    least = max(volume, 15 / 16)
    octave = exponent(least)
    return 8 * octave + floor(least * two_to(3 - octave)) - 7

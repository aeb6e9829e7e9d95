"""A channel of equal cells, whose cross-sections are tabled by depth. Lengths are in metres.

The kernels take a channel's `depths`, and its `cells` or `faces` as `table`. `place` is the index of a cell or face.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from damrisk.core.arrays import Floats
from damrisk.core.jit import inline, kernel
from damrisk.core.units import GRAVITY

_ROWS = 256
"""Depths are tabled at the squares of equal steps, with one more row far above. Width is straight between rows."""
_SKY = 1e4
"""The height of that last row above the one before it, m."""
_WIDTH, _FLARE, _AREA, _MOMENT, _PERIMETER, _PERIMETER_RISE = range(6)


def trapezoid(bottom_width: float, side_slope: float, height: float, bed: float = 0.0) -> Floats:
    """Return a trapezoidal section as four rows of offset and level. `side_slope` is horizontal over vertical."""
    side = side_slope * height
    return np.array([[-side, bed + height], [0, bed], [bottom_width, bed], [bottom_width + side, bed + height]])


@dataclass(frozen=True, eq=False)
class Channel:
    """A valley cut into cells of length `spacing`, from upstream down.

    `bed` is each cell's lowest level. `bank` is the depth that its section holds; above it the section goes on between
    vertical walls. `cells` and `faces` (places, depths, properties) table the sections of the cells and of their
    boundaries against `depths`.
    """

    spacing: float
    bed: Floats
    bank: Floats
    manning_n: float
    depths: Floats
    cells: Floats
    faces: Floats

    @classmethod
    def of(cls, distances: Floats, sections: Sequence[Floats], length: float, count: int, manning_n: float) -> Self:
        """Return a channel of `count` cells over `length`, from `sections` at rising `distances` down the valley.

        Each section has rows of offset and level. Between sections, the bed and the width at each depth are
        interpolated; before the first and after the last they stay as they are.
        """
        relief = max(float(np.ptp(each[:, 1])) for each in sections)
        depths = np.append(relief * np.linspace(0, 1, _ROWS + 1) ** 2, relief + _SKY)
        centres = (np.arange(count) + 0.5) * length / count
        place = np.interp(centres, distances, np.arange(len(sections)))
        before = np.minimum(place.astype(np.int64), len(sections) - 2)
        share = (place - before)[:, None, None]
        wetted = np.array([_wetted(each, depths) for each in sections])
        width, perimeter = (wetted[before] * (1 - share) + wetted[before + 1] * share).transpose(1, 0, 2)
        width = np.maximum(width, 1e-9)
        ends = np.vstack([width[:1], width, width[-1:]])
        at_faces = 2 / (1 / ends[1:] + 1 / ends[:-1])  # never more than twice the narrower cell's
        bed = np.interp(centres, distances, [each[:, 1].min() for each in sections])
        bank = np.interp(centres, distances, [_bank(each) for each in sections])
        tables = _tabled(depths, width, perimeter), _tabled(depths, at_faces, at_faces)
        return cls(length / count, bed, bank, manning_n, depths, *tables)

    @property
    def distance(self) -> Floats:
        """The distance of each cell's centre from the upstream end."""
        return (np.arange(len(self.bed)) + 0.5) * self.spacing

    @property
    def outlet_slope(self) -> float:
        """The bed's mean slope, which sets the normal depth at the outlet."""
        return float(self.bed[0] - self.bed[-1]) / (self.spacing * (len(self.bed) - 1))

    def area(self, depth: Floats) -> Floats:
        """Return the wetted area (m²) of each cell at its `depth`."""
        return _areas(self.depths, self.cells, depth)

    def backwater(self, flow: float) -> Floats:
        """Return each cell's depth in a steady `flow` (m³/s), neglecting inertia. With no flow, hollows are full."""
        return _backwater(self.depths, self.cells, self.bed, self.spacing, self.manning_n, self.outlet_slope, flow)


def _wetted(section: Floats, depths: Floats) -> tuple[Floats, Floats]:
    """Return the width of the water's surface and the wetted perimeter at each depth."""
    offset, height = section[:, 0], section[:, 1] - section[:, 1].min()
    low, rise, run = np.minimum(height[1:], height[:-1]), np.abs(np.diff(height)), np.diff(offset)
    over = depths[:, None] - low
    wet = np.where(rise > 0, np.clip(over / np.where(rise > 0, rise, 1), 0, 1), over >= 0)
    walls = np.maximum(depths - height[0], 0) + np.maximum(depths - height[-1], 0)
    return wet @ run, wet @ np.hypot(run, rise) + walls


def _bank(section: Floats) -> float:
    """Return the height of a section's lower bank above its lowest point."""
    level, lowest = section[:, 1], int(section[:, 1].argmin())
    return float(min(level[: lowest + 1].max(), level[lowest:].max()) - level[lowest])


def _tabled(depths: Floats, width: Floats, perimeter: Floats) -> Floats:
    """Return the table (places, depths, properties) of sections with these widths and perimeters (places, depths)."""
    step = np.diff(depths)

    def total(parts: Floats) -> Floats:
        return np.pad(parts.cumsum(axis=1), ((0, 0), (1, 0)))

    area = total(step * (width[:, 1:] + width[:, :-1]) / 2)
    moment = total(step * (area[:, :-1] + step * (2 * width[:, :-1] + width[:, 1:]) / 6))
    # A flood plain adds much perimeter and little area at first. Conveyance, (A^2.5 / P)^(2/3), is kept from falling.
    power, perimeter = area[:, 1:] ** 2.5, np.maximum(perimeter, 1e-9)
    perimeter[:, 1:] = power / np.maximum.accumulate(power / perimeter[:, 1:], axis=1)
    flare, perimeter_rise = np.diff(width) / step, np.diff(perimeter) / step
    return np.stack([width[:, :-1], flare, area[:, :-1], moment[:, :-1], perimeter[:, :-1], perimeter_rise], axis=2)


@inline
def row_of(depths: Floats, depth: float) -> int:
    """Return the row of `depths` at or below `depth`."""
    return min(int(_ROWS * math.sqrt(depth / depths[_ROWS])), _ROWS)


@inline
def section_at(depths: Floats, table: Floats, place: int, depth: float) -> tuple[float, float, float]:
    """Return the wetted area (m²), its moment about the surface (m³) and the speed of a small wave (m/s) at a depth.

    The moment gives the pressure force.
    """
    row = row_of(depths, depth)
    over, width, flare = depth - depths[row], table[place, row, _WIDTH], table[place, row, _FLARE]
    below = table[place, row, _AREA]
    area = below + over * (width + over * flare / 2)
    moment = table[place, row, _MOMENT] + over * (below + over * (width / 2 + over * flare / 6))
    return area, moment, math.sqrt(GRAVITY * max(area, 0.0) / (width + over * flare))


@inline
def depth_of(depths: Floats, table: Floats, place: int, area: float, row: int) -> tuple[float, int]:
    """Return the depth that has this wetted `area` (m²), and its row of the table, which is sought from `row`."""
    while row < _ROWS and area >= table[place, row + 1, _AREA]:
        row += 1
    while row > 0 and area < table[place, row, _AREA]:
        row -= 1
    more, width = max(area - table[place, row, _AREA], 0.0), table[place, row, _WIDTH]
    surface = math.sqrt(max(width * width + 2 * table[place, row, _FLARE] * more, 0.0))
    return depths[row] + 2 * more / (width + surface), row


@inline
def radius_power(depths: Floats, table: Floats, place: int, row: int, depth: float, area: float) -> float:
    """Return the hydraulic radius to the power 4/3, for water of this `depth` and `area` in this `row` of the table."""
    radius = area / (table[place, row, _PERIMETER] + (depth - depths[row]) * table[place, row, _PERIMETER_RISE])
    return float(radius * math.exp(math.log(radius) / 3))


@kernel
def critical_depth(depths: Floats, table: Floats, place: int, flow: float) -> float:
    """Return the depth at which `flow` (m³/s) is critical, by bisection."""
    low, high = 0.0, math.sqrt(_SKY)
    for _ in range(40):
        middle = (low + high) / 2
        area, _, speed = section_at(depths, table, place, middle * middle)
        low, high = (middle, high) if area * speed < flow else (low, middle)
    return low * low


@kernel
def _areas(depths: Floats, table: Floats, depth: Floats) -> Floats:
    area = np.empty(len(depth))
    for cell in range(len(depth)):
        area[cell] = section_at(depths, table, cell, depth[cell])[0]
    return area


@kernel
def _backwater(
    depths: Floats, table: Floats, bed: Floats, spacing: float, manning_n: float, outlet_slope: float, flow: float
) -> Floats:
    found, last = np.zeros(len(bed)), len(bed) - 1
    for cell in range(last, -1, -1):
        still = 0.0 if cell == last else bed[cell + 1] + found[cell + 1] - bed[cell]
        found[cell] = max(still, 0.0)
        if flow > 0:
            low, high = 0.0, math.sqrt(_SKY)
            for _ in range(36):
                depth = ((low + high) / 2) ** 2
                area = section_at(depths, table, cell, depth)[0]
                radius = radius_power(depths, table, cell, row_of(depths, depth), depth, area)
                slope = outlet_slope if cell == last else (depth - still) / spacing
                shallow = (manning_n * flow / area) ** 2 / radius > slope
                low, high = ((low + high) / 2, high) if shallow else (low, (low + high) / 2)
            found[cell] = high * high
    return found

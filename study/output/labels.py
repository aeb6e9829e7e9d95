"""Placing labels on a map so that none covers another."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

Box = tuple[float, float, float, float]
"""A rectangle, as its least x, least y, greatest x and greatest y."""

_SIDES = np.array([(1, 0), (-1, 0), (0, -1), (0, 1), (1, -1), (1, 1), (-1, -1), (-1, 1)])


def place_labels(
    anchors: ArrayLike, sizes: ArrayLike, frame: Box, offsets: ArrayLike, obstacles: Iterable[Box] = ()
) -> list[tuple[float, float] | None]:
    """Return the corner with least x and y of each label, or None where there is no room.

    `anchors` and `sizes` are (labels, 2), in the units of `frame`. Earlier labels are placed first. A label stands its
    offset clear of its anchor on the first side that is free of `obstacles` and other labels, or on the anchor if its
    offset is 0.
    """
    points, extents = np.reshape(anchors, (-1, 1, 2)), np.reshape(sizes, (-1, 1, 2))
    gaps = np.reshape(offsets, (-1, 1, 1))
    low = points - extents / 2 + _SIDES * (extents / 2 + gaps) * (gaps > 0)
    high = low + extents
    inside = ((low >= frame[:2]) & (high <= frame[2:]) & (points >= frame[:2]) & (points <= frame[2:])).all(axis=2)
    fixed = np.reshape(list(obstacles), (-1, 4))
    taken, count = np.hstack([fixed.T, np.empty((4, len(points)))]), len(fixed)
    corners: list[tuple[float, float] | None] = [None] * len(points)
    for label in np.flatnonzero(inside.any(axis=1)):
        left, top, right, bottom = taken[:, :count]
        (x0, y0), (x1, y1) = low[label].T[..., None], high[label].T[..., None]
        free = inside[label] & ~((x0 < right) & (x1 > left) & (y0 < bottom) & (y1 > top)).any(axis=1)
        if free.any():
            side = free.argmax()
            taken[:, count], count = (*low[label, side], *high[label, side]), count + 1
            corners[label] = float(low[label, side, 0]), float(low[label, side, 1])
    return corners

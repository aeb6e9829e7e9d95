"""The part of the study that the map shows, and conversion between its places and pixels."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from damrisk.app.desktop.qt import QtCore
from damrisk.core.arrays import Floats
from damrisk.gis.projections import Bounds

_SCALES = 0.02, 20_000.0
"""The least and greatest scale, in metres per pixel."""
_LEAST_VIEW_M = 2000.0


class Frame(NamedTuple):
    """A view of the map.

    `x` and `y` are its centre in the study's projection, and `scale` is in metres per pixel. `width` and `height` are
    in pixels, and `density` is the number of screen dots across a pixel.
    """

    x: float = 0.0
    y: float = 0.0
    scale: float = 50.0
    width: int = 1
    height: int = 1
    density: float = 1.0

    @property
    def bounds(self) -> Bounds:
        """The west, south, east and north edges of the view, in the study's projection."""
        return self.around(0)

    def around(self, margin: float) -> Bounds:
        """Return the bounds of the view, widened by `margin` pixels on each side."""
        dx, dy = (self.width / 2 + margin) * self.scale, (self.height / 2 + margin) * self.scale
        return self.x - dx, self.y - dy, self.x + dx, self.y + dy

    def to_screen(self, places: ArrayLike) -> Floats:
        """Return the pixels (..., 2) of `places` (..., 2) in the study's projection."""
        offsets = (np.asarray(places, np.float64) - (self.x, self.y)) / (self.scale, -self.scale)
        return np.add(offsets, (self.width / 2, self.height / 2))

    def to_map(self, pixel: QtCore.QPointF) -> tuple[float, float]:
        """Return the place at `pixel`, in the study's projection."""
        return self.x + (pixel.x() - self.width / 2) * self.scale, self.y - (pixel.y() - self.height / 2) * self.scale

    def point(self, place: ArrayLike) -> QtCore.QPointF:
        """Return the pixel of one place."""
        return QtCore.QPointF(*self.to_screen(place))

    def rect(self, bounds: Bounds) -> QtCore.QRectF:
        """Return the rectangle of pixels that `bounds` cover."""
        west, south, east, north = bounds
        return QtCore.QRectF(self.point((west, north)), self.point((east, south)))

    def dragged(self, by: QtCore.QPointF) -> "Frame":
        """Return the view after the map is dragged `by` some pixels."""
        return self._replace(x=self.x - by.x() * self.scale, y=self.y + by.y() * self.scale)

    def zoomed(self, factor: float, pixel: QtCore.QPointF | None = None) -> "Frame":
        """Return the view closer by `factor`, with the place under `pixel`, or else the centre, staying put."""
        scale = float(np.clip(self.scale / factor, *_SCALES))
        (x, y), share = self.to_map(pixel) if pixel else (self.x, self.y), scale / self.scale
        return self._replace(x=x + (self.x - x) * share, y=y + (self.y - y) * share, scale=scale)

    def fitting(self, bounds: Bounds, right: float = 0, bottom: float = 0) -> "Frame":
        """Return the view that shows `bounds`, keeping `right` and `bottom` pixels clear on those sides."""
        west, south, east, north = bounds
        across, up = (east - west, north - south) if (west, south) != (east, north) else (_LEAST_VIEW_M,) * 2
        right, bottom = min(right, self.width / 3), min(bottom, self.height / 3)
        scale = float(np.clip(1.12 * max(across / (self.width - right), up / (self.height - bottom)), *_SCALES))
        return self._replace(x=(west + east + right * scale) / 2, y=(south + north - bottom * scale) / 2, scale=scale)

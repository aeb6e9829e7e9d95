"""A chart once it is drawn."""

from collections.abc import Container
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from damrisk.core.arrays import Floats

_REACH_POINTS = 30


@dataclass
class Drawn:
    """A chart on a figure, which can be asked what lies under the pointer."""

    axes: Axes
    _marks: list[tuple[str, pd.DataFrame, Floats]] = field(default_factory=list)
    _series: list[tuple[str, Artist, float]] = field(default_factory=list)
    _rows: dict[str, Artist] = field(default_factory=dict)

    def row_at(self, x_px: float, y_px: float, tables: Container[str] | None = None) -> dict[str, Any] | None:
        """Return the row, in SI units, of the mark nearest to a pixel, or None if no mark is near.

        The row's "table" key names its table. If `tables` is given, only marks from those tables count.
        """
        found, reach = None, _REACH_POINTS * self.axes.figure.dpi / 72
        for table, rows, places in self._marks if self.axes.bbox.contains(x_px, y_px) else ():
            distances = np.hypot(*(self.axes.transData.transform(places) - (x_px, y_px)).T)
            if (tables is None or table in tables) and len(distances) and distances.min() < reach:
                found, reach = rows.iloc[distances.argmin()].to_dict() | {"table": table}, distances.min()
        return found

    def highlight(self, dam: str | None) -> None:
        """Shade the dam's rows, and fade other dams' series. The caller redraws."""
        shown = any(dam in dams.split("+") for dams, _, _ in self._series)
        for dams, artist, alpha in self._series:
            artist.set_alpha(alpha * (0.2 if shown and dam not in dams.split("+") else 1))
        for dams, band in self._rows.items():
            band.set_visible(dam in dams.split("+"))

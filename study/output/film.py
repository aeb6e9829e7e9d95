"""A theme that changes with time, as a map for each moment."""

import math
from bisect import bisect_right
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np
import pandas as pd
import shapely

from damrisk.core.arrays import Floats
from damrisk.core.units import FLOW, LENGTH, System
from damrisk.gis.projections import LON_LAT, reproject
from damrisk.study.base.display import quantity_text
from damrisk.study.base.results import Result, Theme
from damrisk.study.model.layers import Layers
from damrisk.study.output.symbols import Symbol, Thematic, thematic

_MOST_FRAMES = 240
_PENS = tuple(map(Symbol, ("#deebf7", "#9ecae1", "#4292c6", "#08519c", "#3f007d"), (1.2, 2.4, 4.0, 6.0, 8.5)))


@dataclass(frozen=True, eq=False)
class Frames:
    """The frames of a theme that has a `film`. The frame None shows the whole event, each pool and flow at its peak."""

    result: Result
    theme: Theme
    layers: Layers
    system: System

    @cached_property
    def hours(self) -> Floats:
        """The time of each frame, in hours. A long series is shown every few steps, ending on its last."""
        every = np.unique(self._dams["time_h"].to_numpy(np.float64))
        return every[:: -math.ceil(len(every) / _MOST_FRAMES)][::-1]

    def text(self, frame: int | None) -> str:
        """Return the caption of `frame`, which gives its time."""
        return f"Peaks of {self.hours[-1]:.4g} h" if frame is None else f"Hour {self.hours[frame]:.4g}"

    def at(self, frame: int | None) -> Thematic:
        """Return the map of `frame`: each dam's symbol, its pool against the crest, and the flow in each river."""
        theme, result = self.theme, self.result
        if frame is None:
            dams = self._dams.groupby(theme.key, as_index=False).agg(
                {"level_m": "max", "crest_level_m": "last", "note": "last"}
            )
        else:
            dams = self._dams[self._dams["time_h"] == self.hours[frame]]
            result = replace(result, tables={theme.table: dams})
        lines, legend = self._rivers(frame)
        return replace(
            thematic(result, theme, {}, self.system),
            legend_title=f"{theme.legend}\n{self.text(frame)}",
            labels={
                row[theme.key]: self._label(row["level_m"] - row["crest_level_m"], row["note"])
                for row in dams.to_dict("records")
            },
            lines=lines,
            line_legend=legend,
            line_legend_title=f"Flow at a river's end, {FLOW.unit(self.system).symbol}",
        )

    @property
    def _dams(self) -> pd.DataFrame:
        assert self.theme.film
        return self.result[self.theme.film.dams]

    def _label(self, over: float, note: str) -> str:
        pool = f"{quantity_text(round(abs(over), 2), LENGTH, self.system)} {'above' if over > 0 else 'below'} crest"
        return "\n".join([pool, *note.replace(" + ", "; ").split("; ")]).strip()

    def _rivers(self, frame: int | None) -> tuple[list[tuple[Floats, Symbol]], list[tuple[str, Symbol]]]:
        """Return the rivers' lines, with a symbol for their flow, and the legend of those symbols.

        The classes are bounded at 1, 3, 10 and so on, up to the event's greatest flow, and are the same in every frame.
        """
        if not (self.theme.film and self.theme.film.rivers):
            return [], []
        table, size = self.result[self.theme.film.rivers], FLOW.unit(self.system).size
        top = math.floor(2 * math.log10(max(table["flow_m3s"].max() / size, 1.0)))
        bounds = [10.0 ** (k // 2) * (3 if k % 2 else 1) for k in range(top - len(_PENS) + 2, top + 1)]
        ends = [f"{bound:,.10g}" for bound in bounds]
        names = [f"below {ends[0]}", *(f"{a} to {b}" for a, b in pairwise(ends)), f"{ends[-1]} or more"]
        rows = table if frame is None else table[table["time_h"] == self.hours[frame]]
        flows = rows.groupby("river")["flow_m3s"].max().sort_values() / size
        lines = [
            (part, _PENS[bisect_right(bounds, flow)]) for name, flow in flows.items() for part in self._parts[name]
        ]
        return lines, list(zip(names, _PENS, strict=True))[::-1]

    @cached_property
    def _parts(self) -> dict[object, list[Floats]]:
        """The vertices of each part of each river, in longitude and latitude."""
        shapes = reproject(self.layers.shapes("rivers"), self.layers.crs or LON_LAT, LON_LAT)
        return {
            name: [shapely.get_coordinates(part) for part in shapely.get_parts(shape)]
            for name, shape in zip(self.layers.names("rivers"), shapes, strict=True)
        }

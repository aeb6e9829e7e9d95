"""Drawing one series of a chart, in each of the ways that `Marks` may ask for."""

from itertools import chain, cycle
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import BoundaryNorm
from matplotlib.dates import date2num
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from damrisk.core.arrays import Floats
from damrisk.core.units import System
from damrisk.study.base.display import number_text, unit_size
from damrisk.study.base.results import ALL, Chart, Marks
from damrisk.study.output.chart_lettering import LIGHT, Inks
from damrisk.study.output.chart_shapes import (
    HATCH,
    draw_columns,
    draw_named,
    draw_posts,
    draw_section,
    draw_strands,
)
from damrisk.study.output.palette import SERIES
from damrisk.study.output.scales import contour_levels, tick_text

_BAND = 0.16
_FEW_POINTS = 200


class Series(NamedTuple):
    """One series of a chart: its rows, with the colour and marker shape in which they are drawn."""

    marks: Marks
    name: str
    rows: pd.DataFrame
    colour: str
    shape: str
    every: pd.DataFrame
    """The rows of all the series that share these `marks`."""


class Pens:
    """The drawer of a chart's series, which gathers what the legend, the notes and the axes' ranges must hold.

    `legend` has an entry for each series, and `keys` one for each other symbol. `ends` are further values that the
    value axis must reach. `width` is that of a column, and `tops` is the height so far of each stack of columns.
    """

    def __init__(self, axes: Axes, chart: Chart, system: System, inks: Inks, notes: list[str]) -> None:
        self.axes, self.chart, self.system, self.inks, self.notes = axes, chart, system, inks, notes
        self.legend: dict[str, Artist] = {}
        self.keys: dict[str, Artist] = {}
        self.ends: list[Floats] = []
        self.width, self.tops = 0.8, np.zeros(0)

    def draw(self, series: Series, x: Floats, y: Floats) -> list[Artist]:
        """Draw `series` at `x` and `y`, in the units shown, and return its artists."""
        kinds = {"line": self._line, "points": self._points, "dots": self._dots, "contours": self._contours}
        kinds |= {"bars": self._bars, "peaks": self._peaks, "columns": self._columns, "levels": self._levels}
        kinds |= {"posts": self._posts, "strands": self._strands, "named": self._named}
        return kinds[series.marks.kind](series, x, y)

    def shown(self, rows: pd.DataFrame, column: str) -> Floats:
        """Return a column of SI `rows` in the units shown, or as matplotlib's numbers if it holds dates."""
        if pd.api.types.is_datetime64_any_dtype(rows[column]):
            return np.asarray(date2num(rows[column].dt.tz_localize(None).to_numpy()), float)
        return np.asarray(rows[column].to_numpy(float) / unit_size(column, self.system))

    def _line(self, series: Series, x: Floats, y: Floats) -> list[Artist]:
        marks, rows = series.marks, series.rows
        pen: dict[str, Any] = {"color": series.colour, "linewidth": 2.2 if series.name == ALL else 1.6}
        pen["zorder"] = 2 if series.name == ALL else 3
        beyond = rows[marks.dashed].to_numpy(bool) if marks.dashed else np.zeros(len(x), bool)
        artists: list[Artist] = [*self.axes.plot(x, np.where(beyond, np.nan, y), **pen)]
        if len(x) < 20:
            artists += self.axes.plot(x, y, series.shape, markersize=4, **pen)
        self.legend[series.name] = Line2D([], [], marker=series.shape if len(x) < 20 else "", markersize=4, **pen)
        if beyond.any():
            joined = beyond | np.append(beyond[1:], False) | np.append(False, beyond[:-1])
            artists += self.axes.plot(x, np.where(joined, y, np.nan), linestyle="--", **pen)
            self.keys["Extrapolated"] = Line2D([], [], color=self.inks.text, linestyle="--", linewidth=1.2)
        if marks.interval and rows.reindex(columns=list(marks.interval)).notna().to_numpy().any():
            chances = unit_size(marks.interval[0], "us") == 1 and (rows[list(marks.interval)].max() <= 1).all()
            across = self.chart.x.scale == "probability" and chances
            fill, along, column = (
                (self.axes.fill_betweenx, y, marks.x) if across else (self.axes.fill_between, x, marks.y)
            )
            artists.append(fill(along, *self._bounds(series, column), color=series.colour, alpha=_BAND, linewidth=0))
            self.keys[marks.band] = Patch(color=self.inks.text, alpha=_BAND, linewidth=0)
        return artists

    def _bounds(self, series: Series, of: str) -> Floats:
        """Return the lower and upper ends (2, rows) of a series' interval, in the units shown for the column `of`."""
        return np.asarray(series.rows[list(series.marks.interval or ())].to_numpy(float).T / unit_size(of, self.system))

    def _points(self, series: Series, x: Floats, y: Floats) -> list[Artist]:
        self.legend[series.name] = Line2D([], [], linestyle="", marker=series.shape, color=series.colour, markersize=5)
        style: dict[str, Any] = {"markersize": 3, "markeredgewidth": 0, "alpha": 0.55}
        if len(x) <= _FEW_POINTS:
            style = {"markersize": 5.5, "markeredgewidth": 0.6, "markeredgecolor": self.inks.text, "zorder": 4}
        return [*self.axes.plot(x, y, series.shape, color=series.colour, **style)]

    def _named(self, series: Series, x: Floats, y: Floats) -> list[Artist]:
        ends, names = self._bounds(series, series.marks.y), list(series.rows[series.marks.z])
        artists = draw_named(self.axes, x, y, ends, names, series.colour, self.inks.text)
        self.legend[series.name] = artists[0]
        return artists

    def _columns(self, series: Series, x: Floats, y: Floats) -> list[Artist]:
        marks, groups = series.marks, np.round(x).astype(int)
        ends = self._bounds(series, marks.y) if marks.interval else np.array([y, y])
        ends, base = np.where(np.isnan(ends), y, ends), self.tops[groups]
        self.legend[series.name] = Patch(color=series.colour)
        if (ends[1] > ends[0]).any():
            self.keys[marks.band] = Patch(facecolor="none", edgecolor=self.inks.text, hatch=HATCH, linewidth=0.6)
        if marks.stacked:
            self.tops[groups] += ends[1]
        elif len(self.tops) / self.width <= 20:
            for place, pair in zip(x, ends.T, strict=True):
                text = "–\n".join(dict.fromkeys(number_text(end).removesuffix(".00") for end in pair))
                self.axes.text(place, pair[1], text, ha="center", va="bottom", size=8, color=self.inks.text)
        self.ends.append(base + ends[1])
        return draw_columns(self.axes, x, base, ends, self.width * 0.92, series.colour)

    def _levels(self, series: Series, x: Floats, y: Floats) -> list[Artist]:
        marks, rows = series.marks, series.rows
        roles = list(map(str, rows[marks.z])) if marks.z else [""] * len(rows)
        draw_section(self.axes, list(map(str, rows[marks.x])), y, roles, self.inks.text)
        self.notes.append("Levels are to scale. The dam's shape is a sketch, and its base is not shown.")
        return []

    def _posts(self, series: Series, x: Floats, y: Floats) -> list[Artist]:
        marks = series.marks
        assert marks.foot
        if not self.legend:
            every = series.every
            ground = self.shown(every, marks.x), self.shown(every, marks.foot)
            self.axes.plot(*ground, color=self.inks.text, linewidth=0.9, linestyle=":")
        self.legend[series.name] = Patch(color=series.colour)
        feet = self.shown(series.rows, marks.foot)
        return draw_posts(self.axes, x, feet, y, list(series.rows[marks.z]), series.colour, self.inks.text)

    def _strands(self, series: Series, x: Floats, y: Floats) -> list[Artist]:
        colour = SERIES[-1] if series.marks.grey else series.colour
        self.legend[series.name] = Line2D([], [], color=colour, linewidth=1.2)
        return draw_strands(self.axes, x, y, series.rows[series.marks.z].to_numpy(float), colour, not series.marks.grey)

    def rules(self, series: Series) -> None:
        """Draw a horizontal line for each row. The highest is solid, and the others are broken."""
        rows = series.rows.sort_values(series.marks.y, ascending=False)
        styles = chain(["-"], cycle(["--", "-.", ":", (0, (8, 2, 1, 2, 1, 2))]))
        for name, height, style in zip(rows[series.marks.x], self.shown(rows, series.marks.y), styles, strict=False):
            rule = self.axes.axhline(height, color=self.inks.text, linestyle=style, linewidth=1, zorder=4)
            self.keys[f"{name}, {number_text(height)}"] = rule

    def _bars(self, series: Series, x: Floats, y: Floats) -> list[Artist]:
        edges = np.append(2 * x[0] - x[1] if len(x) > 1 else 0, x)
        self.legend[series.name] = bars = self.axes.stairs(y, edges, fill=True, color=series.colour)
        return [bars]

    def _peaks(self, series: Series, x: Floats, y: Floats) -> list[Artist]:
        stars = self.axes.plot(x, y, "*", color="white", markeredgecolor=LIGHT.text, markersize=12, zorder=5)
        self.keys["Maximum"] = stars[0]
        box = {"facecolor": self.inks.paper, "alpha": 0.8, "linewidth": 0, "pad": 1.5}
        for place, value in zip(zip(x, y, strict=True), series.rows[series.marks.z], strict=True):
            self.axes.annotate(
                tick_text(value), place, (8, 4), textcoords="offset points", color=self.inks.text, size=9, bbox=box
            )
        return [*stars]

    def _dots(self, series: Series, x: Floats, y: Floats) -> list[Artist]:
        artists: list[Artist] = [*self.axes.plot(x, y, series.shape, color=series.colour, markersize=5, zorder=3)]
        self.legend[series.name] = artists[0]
        if series.marks.interval:
            lower, upper = self._bounds(series, series.marks.x)
            self.ends += [lower, upper]
            artists.append(self.axes.hlines(y, lower, upper, series.colour, linewidth=1.4))
            artists += self.axes.plot(np.append(lower, upper), np.tile(y, 2), "|", color=series.colour, markersize=8)
        return artists

    def _contours(self, series: Series, x: Floats, y: Floats) -> list[Artist]:
        surface = pd.Series(series.rows[series.marks.z].to_numpy(float), [y, x]).unstack()
        z = surface.to_numpy()
        if not (z > 0).any():
            self.notes.append("The value is zero everywhere.")
            return []
        levels = contour_levels(z[z > 0])
        grid = surface.columns, surface.index, np.log10(np.maximum(z, levels[0] / 10))
        colours, steps = colormaps["YlOrRd"], np.log10(levels)
        bands = self.axes.contourf(*grid, steps, cmap=colours, norm=BoundaryNorm(steps, colours.N - 30))
        self.axes.contour(*grid, steps, colors=LIGHT.text, linewidths=0.5, linestyles="solid")
        bar = self.axes.figure.colorbar(bands, ticks=steps, aspect=30, pad=0.02)
        bar.set_ticklabels([tick_text(level) for level in levels])
        bar.set_label(f"{series.name} (blank below {tick_text(levels[0])})", color=self.inks.text)
        bar.ax.tick_params(colors=self.inks.text, labelsize=9)
        return []

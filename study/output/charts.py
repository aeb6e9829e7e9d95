"""Any chart of any result, on a matplotlib figure."""

import textwrap
from collections.abc import Iterator, Mapping
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from damrisk.core.arrays import Floats
from damrisk.core.errors import InputError, suggestion
from damrisk.core.units import System
from damrisk.study.base.display import as_words, filled, titled, unit_size, with_unit
from damrisk.study.base.results import ALL, Chart, Result
from damrisk.study.output.chart_lettering import DARK, LIGHT, add_legend, add_words
from damrisk.study.output.chart_marks import Pens, Series
from damrisk.study.output.chart_network import draw_network
from damrisk.study.output.chart_shapes import (
    shade_bands,
)
from damrisk.study.output.chart_sheet import draw_sheet
from damrisk.study.output.drawn import Drawn
from damrisk.study.output.figures import save
from damrisk.study.output.fonts import letter_plainly
from damrisk.study.output.palette import SERIES
from damrisk.study.output.scales import COMMONEST, fits, set_scale

MOST_ROWS = 25
_MOST_IN_LEGEND = 24
_SHAPES = "oDs^vPX"
_DAM_COLUMNS = "dam", "dams"


def draw_chart(
    figure: Figure, result: Result, chart: Chart, chosen: Mapping[str, str], system: System, dark: bool = False
) -> Drawn:
    """Draw `chart` of `result` in place of whatever is on `figure`, in the units of `system`.

    `chosen` gives the value to show of each column that the chart lets the user choose.
    """
    figure.clear()
    figure.set_layout_engine("constrained", h_pad=0.06, w_pad=0.1)
    chosen = result.chosen(chart.marks[0].table, chart.choose, chosen)
    painter = Painter(figure.add_subplot(), result, chart, chosen, system, dark)
    painter.paint(figure)
    letter_plainly(figure)
    return painter.drawn


def write_chart(result: Result, chart_name: str, choices: Mapping[str, str], system: System, path: Path) -> list[str]:
    """Save the chart `chart_name` of `result` as a PNG, PDF or SVG, and return warnings about missing fonts."""
    charts = {chart.name: chart for chart in result.charts}
    if chart_name not in charts:
        raise InputError(f"{result.analysis} has no chart '{chart_name}'. {suggestion(chart_name, charts)}")
    figure = Figure(figsize=charts[chart_name].inches)
    draw_chart(figure, result, charts[chart_name], choices, system)
    return save(figure, path)


def _row_label(name: str, rows: int) -> str:
    """Wrap `name` onto as many lines as the number of `rows` allows, so that long names leave room for the plot."""
    words = name.replace(" + ", "+").replace(" ", "\N{NO-BREAK SPACE}").replace("+", " + ")
    lines = (textwrap.wrap(words, width, break_long_words=False) for width in count(24, 4))
    return "\n".join(next(each for each in lines if len(each) <= max(1, MOST_ROWS // rows)))


class Painter:
    """The drawer of one whole chart: its series, axes, legend and notes."""

    def __init__(
        self, axes: Axes, result: Result, chart: Chart, chosen: dict[str, str], system: System, dark: bool
    ) -> None:
        self.axes, self.result, self.chart = axes, result, chart
        self.chosen, self.system, self.inks = chosen, system, DARK if dark else LIGHT
        self.drawn, self.notes = Drawn(axes), result.caveats
        self.pens = Pens(axes, chart, system, self.inks, self.notes)
        self.row_names: list[str] = []
        self.upright = chart.marks[0].kind == "columns"

    def paint(self, figure: Figure) -> None:
        series = list(self._series())
        if self.chart.marks[0].kind == "network":
            draw_network(self.axes, series[0].marks, series[0].rows, self.inks.text)
            self._letter(figure)
            return
        if self.chart.marks[0].kind == "sheet":
            notes = draw_sheet(self.axes, series[0].marks, series[0].rows, self.inks.text, self.inks.grid)
            self.notes = [self.chart.x.label, *notes, *self.notes]
            self._letter(figure)
            return
        if dots := [each for each in series if each.marks.kind in ("dots", "columns")]:
            self._lay_rows(dots)
        step = min(0.2, 0.7 / max(len(series), 1))
        if self.upright and dots:
            step = 0 if dots[0].marks.stacked else 0.8 / len(dots)
            self.pens.width, self.pens.tops = step or 0.7, np.zeros(len(self.row_names))
        for rank, each in enumerate(series):
            if each.marks.kind == "rules":
                self.pens.rules(each)
                continue
            rows, x, y = self._placed(each, (rank - (len(series) - 1) / 2) * step)
            if not len(rows):
                continue
            artists = self.pens.draw(each._replace(rows=rows), x, y)
            self.drawn._marks.append((each.marks.table, rows, np.column_stack([x, y])))
            if each.marks.by in _DAM_COLUMNS:
                self.drawn._series += [(each.name, artist, artist.get_alpha() or 1.0) for artist in artists]
        self._frame()
        shade_bands(self.axes, self.chart.bands, unit_size(self.chart.marks[0].y, self.system), self.inks.text)
        self._letter(figure)

    def _series(self) -> Iterator[Series]:
        """Yield the chart's series. Each keeps its colour whatever is chosen."""
        firsts, taken = dict[str | int, int](), 0
        for place, marks in enumerate(self.chart.marks):
            rows = self.result.rows(marks.table, self.chosen | marks.where)
            parts = {marks.label: rows}
            if marks.by:
                names = sorted(map(str, self.result[marks.table][marks.by].unique()), key=ALL.__eq__)
                parts = {name: rows[rows[marks.by].astype(str) == name] for name in names}
            rank = firsts.setdefault(marks.by or place, taken)
            taken = max(taken, rank + len(parts))
            for index, (name, part) in enumerate(parts.items(), rank):
                colour = self.inks.text if name == ALL else SERIES[index % len(SERIES)]
                yield Series(marks, as_words(marks.by or "", name), part, colour, _SHAPES[index % len(_SHAPES)], rows)

    def _lay_rows(self, dots: list[Series]) -> None:
        """Choose and label the rows of a chart of dots or columns, keeping the greatest if there are too many."""
        marks = dots[0].marks
        rows = pd.concat([each.rows for each in dots if each.marks is marks])
        name, value = (marks.x, marks.y) if self.upright else (marks.y, marks.x)
        greatest = rows.groupby(rows[name].astype(str), sort=False)[value].agg("sum" if marks.stacked else "max")
        if len(greatest) > (most := marks.most or MOST_ROWS):
            self.notes.append(f"Only the {most} greatest of {len(greatest):,} rows are drawn; the table has all.")
            greatest = greatest.nlargest(most)
        axes, self.row_names, places = self.axes, greatest.index.tolist(), range(len(greatest))
        if self.upright:
            slanted = (
                len(places) * max(map(len, self.row_names), default=0) > 7 * axes.figure.bbox.width / axes.figure.dpi
            )
            slant: dict[str, Any] = {"rotation": 50, "ha": "right", "rotation_mode": "anchor"} if slanted else {}
            axes.set_xticks(places, [each[:29] + "…" if len(each) > 30 else each for each in self.row_names], **slant)
            axes.set_xlim(-0.5, max(len(places), 1) - 0.5)
        else:
            axes.set_yticks(places, [_row_label(as_words(name, each), len(places)) for each in self.row_names])
            axes.set_ylim(max(len(places), 1) - 0.5, -0.5)
        for row, each in enumerate(self.row_names):
            if not self.upright:
                axes.axhline(row + 0.5, color=self.inks.grid, linewidth=0.7, zorder=1)
            if name in _DAM_COLUMNS:
                shade, colour = (axes.axvspan, SERIES[5]) if self.upright else (axes.axhspan, SERIES[4])
                self.drawn._rows[each] = shade(
                    row - 0.5, row + 0.5, color=colour, alpha=0.25, linewidth=0, visible=False
                )

    def _placed(self, series: Series, dodge: float) -> tuple[pd.DataFrame, Floats, Floats]:
        """Return the rows that fit the axes' scales, and their x and y. `dodge` shifts dots or columns in their row."""
        marks, rows = series.marks, series.rows
        if marks.kind in ("dots", "columns"):
            name, value = (marks.x, marks.y) if self.upright else (marks.y, marks.x)
            rows = rows[rows[name].astype(str).isin(self.row_names)]
            places = np.array([self.row_names.index(str(each)) + dodge for each in rows[name]])
            values = self.pens.shown(rows, value)
            x, y = (places, values) if self.upright else (values, places)
        else:
            x = np.full(len(rows), 0.5) if marks.kind == "levels" else self.pens.shown(rows, marks.x)
            y = self.pens.shown(rows, marks.y)
        keep = fits(x, self.chart.x.scale) & fits(y, self.chart.y.scale)
        if (~keep & np.isfinite(x + y)).any():
            self.notes.append("Values of zero have no place on this scale and are not drawn.")
        if self.chart.x.scale == "probability" and marks.kind == "line" and (x[keep] <= COMMONEST).any():
            seen = keep & (x <= COMMONEST)
            keep &= seen | np.append(seen[1:], False) | np.append(False, seen[:-1])
        return rows[keep], x[keep], y[keep]

    def _frame(self) -> None:
        """Set the scales, labels and grid of the axes."""
        axes, inks, first = self.axes, self.inks, self.chart.marks[0]
        places = np.vstack([np.empty((0, 2)), *(places for _, _, places in self.drawn._marks)])
        values = np.concatenate([places[:, int(self.upright)], *self.pens.ends])
        if self.upright:
            for bar in axes.patches:  # otherwise an empty bar on top of a stack would suppress the margin
                bar.sticky_edges.y[:] = [0]
            axes.margins(y=0.12)
            set_scale(axes, "y", self.chart.y.scale, values[fits(values, self.chart.y.scale)])
        elif first.kind != "levels":
            set_scale(axes, "x", self.chart.x.scale, values[fits(values, self.chart.x.scale)])
        if first.kind not in ("dots", "columns"):
            set_scale(axes, "y", self.chart.y.scale, places[:, 1])
        if not len(places):
            self.notes.append("There are no values to draw.")
        axes.set_xlabel(with_unit(filled(self.chart.x.label, self.chosen), first.x, self.system), color=inks.text)
        axes.set_ylabel(with_unit(filled(self.chart.y.label, self.chosen), first.y, self.system), color=inks.text)
        axes.set(facecolor=inks.paper, axisbelow=True)
        if first.kind != "levels":
            axes.grid(
                axis="x" if first.kind == "dots" else "y" if self.upright else "both", color=inks.grid, linewidth=0.7
            )
        axes.grid(which="minor", axis="x", color=inks.grid, linewidth=0.3)
        axes.tick_params(which="both", colors=inks.text, labelsize=9)
        axes.spines[:].set(color=inks.text, linewidth=0.7)

    def _letter(self, figure: Figure) -> None:
        """Add the legend, title and notes."""
        named = [(name, artist) for name, artist in self.pens.legend.items() if name]
        if len(named) > _MOST_IN_LEGEND:
            self.notes.append(f"The legend names {_MOST_IN_LEGEND} of {len(named):,} series.")
        if entries := dict(named[:_MOST_IN_LEGEND]) | self.pens.keys:
            add_legend(figure, self.axes, entries, self.inks, right=bool(self.row_names) and not self.upright)
        add_words(figure, titled(self.chart.title, self.chosen), self.notes, self.inks)

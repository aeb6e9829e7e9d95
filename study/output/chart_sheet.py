"""A table as a page: a row for each dam, with shaded cells."""

import textwrap
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.patches import Rectangle
from matplotlib.text import Text

from damrisk.study.base.results import Marks
from damrisk.study.output.palette import RAMPS, ramp_rgba

_LEAST_ROW_INCHES, _MOST_ROW_INCHES = 0.135, 0.34
_MARGIN_INCHES = 1.7
"""The height that is kept for the title, the headings and the notes."""
_LETTER = 0.58
"""The mean width of a letter, as a share of the font size."""
_POINTS = 9.5
_MOST_LETTERS = 80, 52
"""The most letters on a line, in a cell of one line and in a cell of two."""


class _Cell(Text):
    """Text that is as large as its row and column allow, at any size of figure. The axes count letters and rows."""

    def draw(self, renderer: RendererBase) -> None:
        assert self.axes
        corners = self.axes.transData.transform([(0, 0), (1, 1)])
        letter, row = np.abs(corners[1] - corners[0]) * 72 / self.axes.figure.dpi
        lines = 1 if self.get_fontweight() == "bold" else self.get_text().count("\n") + 1
        self.set_fontsize(min(_POINTS, letter / _LETTER, 0.8 * row / lines))
        super().draw(renderer)


def draw_sheet(axes: Axes, marks: Marks, cells: pd.DataFrame, ink: str, rule: str) -> list[str]:
    """Draw `cells` as a table, with text in `ink` and lines in `rule`, and return notes on what had no room."""
    names, height = cells[marks.y].unique(), axes.figure.bbox.height / axes.figure.dpi - _MARGIN_INCHES
    kept = names[: max(int(height / _LEAST_ROW_INCHES), 3)]
    cells, roomy = cells[cells[marks.y].isin(kept)], int(height / (len(kept) + 2) > 0.27)
    left, cut = 0.0, False
    for heading, column in cells.groupby(marks.x, sort=False):
        lines = [
            textwrap.wrap(text, _MOST_LETTERS[roomy], max_lines=1 + roomy, placeholder="…") for text in column[marks.z]
        ]
        cut |= any(each[-1].endswith("…") for each in lines if each)
        words = str(heading).split()
        width = max(map(len, [*(line for each in lines for line in each), *(f"{word}  " for word in words)])) + 2
        _write(axes, left, -1, textwrap.fill(" ".join(words), width - 2), ink, weight="bold")
        for row, (text, shade) in enumerate(zip(lines, column["shade"], strict=True)):
            colour = ink
            if pd.notna(shade):
                axes.add_patch(Rectangle((left, row), width - 0.4, 1, color=ramp_rgba(shade, 0, 1, "risk") / 255, lw=0))
                colour = RAMPS["grey"][int(shade > 0.55)]
            _write(axes, left, row + 0.5, "\n".join(text), colour)
        left += width
    axes.hlines(range(len(kept) + 1), 0, left, [ink, *[rule] * len(kept)], linewidth=0.6)
    axes.set(xlim=(0, left), ylim=(max(len(kept) + 0.1, height / _MOST_ROW_INCHES - 2), -2))
    axes.set_axis_off()
    notes = []
    if len(kept) < len(names):
        notes.append(f"Only the first {len(kept)} of {len(names):,} rows have room; the table has all.")
    if cut:
        notes.append("Text that ends in … is whole in the table.")
    return notes


def _write(axes: Axes, left: float, middle: float, text: str, colour: str, **style: Any) -> None:
    cell = _Cell(left + 0.6, middle, text, color=colour, va="center", linespacing=1.0, in_layout=False, **style)
    axes.add_artist(cell)

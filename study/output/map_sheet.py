"""The sheet around a printed map: title, legends and small print. Lengths on it are in inches."""

from collections.abc import Mapping, Sequence
from itertools import islice
from typing import Any

from matplotlib.artist import Artist
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.legend import Legend
from matplotlib.transforms import Bbox

from damrisk.study.model.layout import MapLayout
from damrisk.study.output.figures import CAVEAT
from damrisk.study.output.fonts import letter_plainly, wrapped
from damrisk.study.output.palette import DAM, SMALL_PRINT

Entries = list[tuple[str, Artist]]

_LEFT, _MARGIN, _GAP, _TICKS = 0.62, 0.35, 0.2, 0.3
_COLUMN = 2.3
_LEADING = 1.3 / 72
_MOST_LINES = 8
_MOST_ROWS = 200


class PrintSheet:
    """A printed sheet. Each part that is added takes its space from `room`, and what remains is for the map."""

    def __init__(self, layout: MapLayout) -> None:
        self.figure = Figure(figsize=layout.inches)
        FigureCanvasAgg(self.figure)
        self.room = Bbox.from_extents(_LEFT, _MARGIN, layout.inches[0] - _MARGIN, layout.inches[1] - _MARGIN)
        self._beside = layout.orientation == "landscape"
        self._free: list[tuple[float, float, float]] = []
        """The left, top and bottom of the space that the legends leave free in each column."""

    def head(self, title: str, subtitle: str) -> None:
        """Write the title and subtitle at the top of the sheet."""
        size = 15 if len(wrapped(title, self.room.width, 15, "bold")) == 1 else 12
        for text, points, weight, colour in (title, size, "bold", DAM), (subtitle, 10.5, "normal", SMALL_PRINT):
            for line in wrapped(text, self.room.width, points, weight):
                self.room.y1 -= points * _LEADING
                self._write(_LEFT, self.room.y1, line, points, weight=weight, color=colour)
        self.room.y1 -= 0.16

    def foot(self, caveats: Sequence[str], credits: Sequence[str]) -> None:
        """Write the caveats and then the credits, in small print at the foot of the sheet."""
        for text, colour in reversed([(each, CAVEAT) for each in caveats] + [(each, SMALL_PRINT) for each in credits]):
            lines = wrapped(text, self.room.width, 7.5)
            if len(lines) > _MOST_LINES:
                lines[_MOST_LINES - 1 :] = ["… and more, too long to print."]
            for line in reversed(lines):
                self._write(_LEFT, self.room.y0, line, 7.5, color=colour)
                self.room.y0 += 7.5 * _LEADING
        self.room.y0 += 0.1

    def add_legends(self, legends: Mapping[str, Entries], spare: bool) -> None:
        """Add `legends`, by title, in columns beside or under the map.

        With `spare`, legends under the map leave a column free for a list of values.
        """
        made, room = [self._legend(title, entries) for title, entries in legends.items() if entries], self.room
        heights = [legend.get_window_extent().height / self.figure.dpi + _GAP for legend in made]
        across = int((room.width + _GAP) / (_COLUMN + 0.1))
        depth = room.height + _GAP if self._beside else max([*heights, 1.5 if spare else 0.0])
        for_legends = across - 1 if spare else across
        while not self._beside and _stacked(heights, depth)[-1][0] >= for_legends:
            depth += 0.1
        *places, (last, used) = _stacked(heights, depth)
        if self._beside:
            across, top = last + 1, room.y1
            room.x1 -= across * (_COLUMN + _GAP)
            left, step = room.x1 + _GAP, _COLUMN + _GAP
        else:
            room.y0 += depth
            left, top, step = room.x0, room.y0 - 0.1, (room.width + 0.1) / across
        for legend, (column, down) in zip(made, places, strict=True):
            legend.set_bbox_to_anchor((left + column * step, top - down), self.figure.dpi_scale_trans)
        self._free = [
            (left + k * step, top - used if k == last else top, top - depth + 0.15) for k in range(last, across)
        ]

    def frame(self) -> Bbox:
        """Return the frame of the map, leaving room under it for its coordinates."""
        return Bbox.from_extents(self.room.x0, self.room.y0 + _TICKS - 0.1, self.room.x1, self.room.y1)

    def list_values(self, values: Mapping[str, str]) -> None:
        """List as many of `values`, by dam or group, as fit in the space after the legends."""
        rows = [
            wrapped(f"{dams.replace('+', ' + ')}: {text}", _COLUMN, 7.5, indent="   ")
            for dams, text in islice(values.items(), _MOST_ROWS)
        ]
        free, count = [(left, top, bottom) for left, top, bottom in self._free if top - bottom > 0.35], 0
        for left, top, bottom in free:
            top -= 0.17
            while count < len(rows) and top - len(rows[count]) * 7.5 * _LEADING >= bottom:
                for line in rows[count]:
                    top -= 7.5 * _LEADING
                    self._write(left, top, line, 7.5)
                count += 1
        if values and free:
            heading = f"Other values (top {count} of {len(values):,})" if count < len(values) else "Other values"
            left, top, _ = free[0]
            self._write(left, top, heading, 9, weight="bold", va="top")

    def _write(self, x: float, y: float, line: str, points: float, **style: Any) -> None:
        self.figure.text(x, y, line, size=points, transform=self.figure.dpi_scale_trans, **style)

    def _legend(self, title: str, entries: Entries) -> Legend:
        large = any(getattr(handle, "get_markersize", int)() > 12 for _, handle in entries)
        legend = self.figure.legend(
            [handle for _, handle in entries],
            ["\n".join(wrapped(name, _COLUMN - 0.42, 8.5)) for name, _ in entries],
            title="\n".join(wrapped(title, _COLUMN, 9, "bold")),
            title_fontproperties={"size": 9, "weight": "bold"},
            loc="upper left",
            alignment="left",
            fontsize=8.5,
            frameon=False,
            labelspacing=1.0 if large else 0.5,
            borderpad=0,
            borderaxespad=0,
            handletextpad=1.1,
        )
        letter_plainly(legend)
        return legend


def _stacked(heights: Sequence[float], depth: float) -> list[tuple[int, float]]:
    """Stack `heights` in columns of `depth`, and return the column of each and how far down it starts.

    One more pair follows, for where the last one ends.
    """
    places, column, down = [], 0, 0.0
    for height in heights:
        if down and down + height > depth:
            column, down = column + 1, 0.0
        places.append((column, down))
        down += height
    return [*places, (column, down)]

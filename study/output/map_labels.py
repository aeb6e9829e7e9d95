"""Names and values on a printed map."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import compress
from typing import Any

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.patheffects import withStroke

from damrisk.core.arrays import Floats
from damrisk.study.model.layers import Layers
from damrisk.study.output.fonts import letter_plainly, wrapped
from damrisk.study.output.labels import Box, place_labels
from damrisk.study.output.palette import DAM
from damrisk.study.output.symbols import MOST_LABELLED, Symbol, Thematic

_MOST_BASINS, _MOST_BYSTANDERS, _MOST_NAMES = 200, 12, 400
_PLATE = {"boxstyle": "round,pad=0.25", "facecolor": "white"}
_VALUED_DAM = {"size": 9, "weight": "bold", "bbox": _PLATE | {"alpha": 0.85, "linewidth": 0}}
_LINK = {"size": 8, "bbox": _PLATE | {"edgecolor": DAM, "linewidth": 0.5}}
_HALO = [withStroke(linewidth=2.2, foreground="white")]
_DAM = {"size": 7.5, "path_effects": _HALO}
_BASIN = {"size": 7.5, "style": "italic", "color": "#3d4146"}
_LEADERS = 0, 10, 20, 32, 48
"""The further distances, in points, at which a value may stand from its dam, joined to it by a line."""
_APART = 14
"""The distance, in points, that such a value keeps from other dams if it can, so that it is not read as theirs."""
_WIDEST_INCHES = 2.0


class Labeller:
    """The writer of a map's labels. Each goes where there is still room, so write the most important first."""

    def __init__(self, axes: Axes, taken: Iterable[Box]) -> None:
        self._axes, self._taken, self._point = axes, list(taken), axes.figure.dpi / 72

    def keep_clear(self, places: Floats, radius_points: float) -> None:
        """Keep later labels at least `radius_points` away from `places`, which are in map units."""
        self._taken += self._boxes(places, radius_points)

    def dams(
        self,
        theme: Thematic,
        places: Mapping[str, Floats],
        symbols: Mapping[str, Symbol],
        arcs: Mapping[str, Floats],
        lines: Sequence[Floats],
        line_labels: Sequence[tuple[Floats, str]],
    ) -> set[str]:
        """Write the theme's values, then the names of other dams unless they would crowd it.

        Return the dams and pairs whose values were written. A link's value covers no other link, since it could then be
        read as that one's.
        """
        written, view, xy = set(), self._axes.viewLim, np.reshape(list(places.values()), (-1, 2))
        seen = dict.fromkeys(compress(places, np.asarray(((xy >= view.min) & (xy <= view.max)).all(axis=1))))
        valued, plain = [dam for dam in theme.points if dam in seen], [dam for dam in seen if dam not in theme.points]
        if len(valued) > MOST_LABELLED:
            valued, plain = [], []
        plain = plain if len(plain) <= _MOST_NAMES else []
        radius = {dam: symbols[dam].size / 2 + 1 for dam in valued + plain}
        for dam in radius:
            self.keep_clear(places[dam], radius[dam])
        strokes = {pair: self._along(arc) for pair, arc in arcs.items()}
        stroked = [box for boxes in (*strokes.values(), *map(self._along, lines)) for box in boxes]
        haloes = {dam: self._boxes(places[dam], radius[dam] + _APART)[0] for dam in valued}
        for dam in valued:
            words = "\n".join(wrapped(f"{dam}\n{theme.labels[dam]}", _WIDEST_INCHES, 9, "bold"))
            others = [box for other, box in haloes.items() if other != dam]
            tries = [
                (places[dam], radius[dam] + far, avoid + (apart if far else []))
                for avoid, apart in ((stroked, others), ([], others), ([], []))
                for far in _LEADERS
            ]
            if self._write(words, _VALUED_DAM, tries, radius[dam]):
                written.add(dam)
        for line, words in line_labels[:MOST_LABELLED]:
            middle = shapely.get_coordinates(shapely.LineString(line).interpolate(0.5, normalized=True))[0]
            tries = [(middle, 8 + far, avoid) for avoid in (stroked, []) for far in _LEADERS]
            self._write("\n".join(wrapped(words, _WIDEST_INCHES, 9, "bold")), _VALUED_DAM, tries)
        for pair, arc in reversed(list(arcs.items())):
            others = [box for other, boxes in strokes.items() if other != pair for box in boxes]
            spots = sorted(range(6, 25 if theme.directed else 35, 2), key=lambda k: abs(k - 20))
            if self._write(theme.labels[pair], _LINK, [(arc[k], 0, others) for k in spots]):
                written.add(pair)
        self._taken += stroked
        if not valued or len(plain) <= _MOST_BYSTANDERS:
            for dam in plain:
                tries = [(places[dam], radius[dam] + far, []) for far in _LEADERS[: 1 if len(plain) > 30 else 3]]
                self._write(dam, _DAM, tries, radius[dam])
        return written

    def basins(self, layers: Layers) -> None:
        """Write the name of each basin within it, unless there are too many basins or dams."""
        if len(names := layers.names("basins")) <= _MOST_BASINS and len(layers.names("dams")) <= _MOST_NAMES:
            middles = shapely.get_coordinates(shapely.point_on_surface(layers.shapes("basins")))
            for name, middle in zip(names, middles, strict=True):
                self._write(name, _BASIN, [(middle, 0, [])])

    def _boxes(self, places: Floats, radius_points: float) -> list[Box]:
        middles, radius = self._axes.transData.transform(np.reshape(places, (-1, 2))), radius_points * self._point
        return [(x - radius, y - radius, x + radius, y + radius) for x, y in middles.tolist()]

    def _along(self, line: Floats) -> list[Box]:
        """Return small boxes, in pixels, that cover `line`."""
        step = 4 * self._point * self._axes.viewLim.width / self._axes.bbox.width
        path = shapely.LineString(line)
        return self._boxes(shapely.get_coordinates(path.interpolate(np.arange(0, path.length + step, step))), 1.5)

    def _write(
        self, words: str, style: Mapping[str, Any], tries: Sequence[tuple[Floats, float, list[Box]]], near: float = 0
    ) -> bool:
        """Write `words` at the first of `tries` that has room, and return whether any had.

        Each try is a place, an offset from it in points, and further boxes to avoid. A label that is offset by more
        than `near` gets a leader line.
        """
        axes, to_map = self._axes, self._axes.transData.inverted().transform
        text = axes.text(0, 0, words, ha="center", va="center", zorder=7, gid="label", **style)
        letter_plainly(text)
        size = np.add(text.get_window_extent().size, 6 * self._point)
        frame = axes.bbox.x0, axes.bbox.y0, axes.bbox.x1, axes.bbox.y1
        for place, offset, avoid in tries:
            anchor = axes.transData.transform(place)
            if corner := place_labels(anchor, size, frame, offset * self._point, [*self._taken, *avoid])[0]:
                low, high = np.array(corner), corner + size
                text.set_position(tuple(to_map((low + high) / 2)))
                self._taken.append((low[0], low[1], high[0], high[1]))
                if offset > near:
                    leader = np.array([place, to_map(anchor.clip(low + self._point, high - self._point))])
                    zorder = 5.4 if "bbox" in style else 2.4
                    axes.plot(*leader.T, color=DAM, linewidth=1.0, zorder=zorder, path_effects=_HALO)
                    self._taken += self._along(leader)
                return True
        text.remove()
        return False

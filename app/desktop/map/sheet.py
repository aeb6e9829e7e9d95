"""The sheet that a map layer paints on, the scene that it paints from, and the drawing of markers and shapes."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import shapely

from damrisk.app.desktop.document import Checked
from damrisk.app.desktop.map.frame import Frame
from damrisk.app.desktop.map.paths import Outlines
from damrisk.app.desktop.painting import blank, ink, pen, smooth_painter
from damrisk.app.desktop.qt import Qt, QtCore, QtGui
from damrisk.core.arrays import Flags, Floats
from damrisk.gis.projections import Geometry
from damrisk.study.base.results import Rain
from damrisk.study.model.fields import Key
from damrisk.study.model.snapshot import Snapshot
from damrisk.study.output.labels import Box
from damrisk.study.output.symbols import Symbol, Thematic

PIXELS_A_POINT = 1.15


class Scene(NamedTuple):
    """The state of the study that the map's layers are painted from.

    `checked` has the drainage, and may lag an edit behind `snapshot`. `rain` is the key of a grid or template.
    """

    snapshot: Snapshot
    checked: Checked
    selected: tuple[str, ...] = ()
    theme: Thematic | None = None
    rain: Key = ()
    step: int | None = None
    """The time step of the rain to show, or None for its total."""
    scaled: Rain | None = None
    """The scaling of the rain by a report that is on show, if any."""


@dataclass(frozen=True)
class MapLayer:
    """A layer of the map: the function that paints it, and its style.

    `labels` is None for a layer that has no labels, and `ramp` is None for one that has no colour ramp.
    """

    name: str
    title: str
    paint: Callable[["Sheet", "MapLayer"], None]
    visible: bool = True
    opacity: float = 1.0
    labels: bool | None = None
    ramp: str | None = None


class Label(NamedTuple):
    """Text to write near `place`, `offset` away from it, both in pixels.

    Labels of higher `rank` are placed first. With `plate`, the text has a background.
    """

    text: str
    place: Floats
    offset: float = 0.0
    rank: int = 0
    colour: str = "#22262a"
    plate: bool = False


class Classes(NamedTuple):
    """A part of the legend: a name, a marker and a line for each class."""

    title: str
    rows: Sequence[tuple[str, Symbol | None, Symbol | None]]


class Ramp(NamedTuple):
    """A part of the legend: a range of colours, with the values at its ends."""

    title: str
    ramp: str
    low: str
    high: str


@dataclass
class Sheet:
    """A map that is being painted. Layers draw with `painter`, and add to the labels, legend and notes.

    `obstacles` are boxes, in pixels, that labels must keep clear of.
    """

    painter: QtGui.QPainter
    frame: Frame
    scene: Scene
    labels: list[Label] = field(default_factory=list)
    obstacles: list[Box] = field(default_factory=list)
    legend: list[Classes | Ramp] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    """Credits and cautions, shown along the foot of the map."""

    def in_view(self, pixels: Floats, margin: float = 20) -> Flags:
        """Return which of `pixels` (..., 2) lie in the view or within `margin` pixels of it."""
        limits = self.frame.width + margin, self.frame.height + margin
        return np.asarray(((pixels > -margin) & (pixels < limits)).all(axis=-1))

    def markers(self, pixels: Floats, symbol: Symbol, edge: str = "white", corners: int = 0) -> None:
        """Draw a marker at each of `pixels` (markers, 2), but only one of any that nearly coincide."""
        size, pixels = symbol.size * PIXELS_A_POINT * (1.15 if symbol.graver else 1), pixels[self.in_view(pixels)]
        picture = blank(int(size) + 4, int(size) + 4, self.frame.density)
        half = (int(size) + 4) / 2
        with smooth_painter(picture) as painter:
            draw_marker(painter, QtCore.QPointF(half, half), symbol, edge, corners)
        cells = np.floor(pixels / (size / 3)) @ (1, 1e5)
        for x, y in (pixels[np.unique(cells, return_index=True)[1]] - half).tolist():
            self.painter.drawImage(QtCore.QPointF(x, y), picture)


def draw_marker(
    painter: QtGui.QPainter, centre: QtCore.QPointF, symbol: Symbol, edge: str = "white", corners: int = 0
) -> None:
    """Draw a circle, or a regular polygon with `corners`. A symbol with a `graver` colour is a split diamond."""
    radius = symbol.size * PIXELS_A_POINT / 2
    painter.setPen(pen(edge, min(1.2, radius / 4)))
    painter.setBrush(ink(symbol.colour))
    if symbol.graver:
        top, right, bottom, left = (
            centre + 1.15 * radius * QtCore.QPointF(*way) for way in ((0, -1), (1, 0), (0, 1), (-1, 0))
        )
        painter.setPen(pen(edge, min(1.2, radius / 5)))
        painter.drawPolygon(top, left, bottom)
        painter.setBrush(ink(symbol.graver))
        painter.drawPolygon(top, right, bottom)
    elif corners:
        turns = np.linspace(0, 2 * np.pi, corners, endpoint=False)
        painter.drawPolygon(*(centre + radius * QtCore.QPointF(np.sin(turn), -np.cos(turn)) for turn in turns))
    else:
        painter.drawEllipse(centre, radius, radius)


def draw_shapes(
    painter: QtGui.QPainter, frame: Frame, shapes: Geometry, line: QtGui.QPen, fill: QtGui.QColor | None = None
) -> None:
    """Draw any mix of geometries, which are in the study's projection. A point is drawn as a ring."""
    parts = shapely.get_parts(shapely.get_parts(np.atleast_1d(np.asarray(shapes, object))))
    dimensions = np.where(shapely.is_empty(parts), -1, shapely.get_dimensions(parts))
    painter.setPen(line)
    for dimension in 2, 1:
        painter.setBrush(fill if fill and dimension == 2 else Qt.NoBrush)
        for path in Outlines(parts[dimensions == dimension]).paths(frame):
            painter.drawPath(path)
    pixels = frame.to_screen(shapely.get_coordinates(parts[dimensions == 0]))
    for x, y in pixels[(np.abs(pixels) < 1e4).all(axis=1)].tolist():
        painter.drawEllipse(QtCore.QPointF(x, y), 12, 12)

"""The lettering of the map: labels, legend, scale bar and notes."""

from collections.abc import Sequence

import numpy as np

from damrisk.app.desktop.map.frame import Frame
from damrisk.app.desktop.map.sheet import Classes, Ramp, Sheet, draw_marker
from damrisk.app.desktop.painting import blank, ink, pen, smooth_painter
from damrisk.app.desktop.qt import Qt, QtCore, QtGui
from damrisk.study.model.snapshot import Snapshot
from damrisk.study.output.compass import compass_at
from damrisk.study.output.labels import place_labels
from damrisk.study.output.palette import DAM, RAMPS

LEGEND_WIDTH = 184
_ROW = 20


def map_font(bold: bool = False) -> QtGui.QFont:
    """Return the font of the map's lettering."""
    font = QtGui.QFont()
    font.setPixelSize(11)
    font.setBold(bold)
    return font


def _plate(painter: QtGui.QPainter, box: QtCore.QRectF) -> None:
    """Draw a pale, rounded background for text."""
    painter.setPen(pen("#9aa0a6"))
    painter.setBrush(ink("white", 0.9))
    painter.drawRoundedRect(box, 3, 3)
    painter.setPen(ink(DAM))


def write_labels(sheet: Sheet) -> None:
    """Write the sheet's labels, highest rank first, leaving out those for which there is no room."""
    labels, painter = sorted(sheet.labels, key=lambda label: -label.rank), sheet.painter
    fonts = [map_font(label.rank > 2) for label in labels]
    extents = (QtGui.QFontMetricsF(font).size(0, label.text) for font, label in zip(fonts, labels, strict=True))
    sizes = np.array([(size.width() + 6, size.height() + 2) for size in extents])
    foot = sheet.frame.height - notes_height(sheet.frame, sheet.notes)
    frame = 0, 0, sheet.frame.width, foot
    if sheet.scene.snapshot.layers.crs:  # a number half hidden by the scale bar would be misread
        sheet.obstacles.append(_scale_bar(sheet.frame, sheet.scene.snapshot, foot)[0].getCoords())
    corners = place_labels([e.place for e in labels], sizes, frame, [e.offset for e in labels], sheet.obstacles)
    for label, font, size, corner in zip(labels, fonts, sizes, corners, strict=True):
        if corner is None:
            continue
        box = QtCore.QRectF(*corner, *size)
        painter.setFont(font)
        if label.plate:
            _plate(painter, box)
        else:
            painter.setPen(ink("white", 0.75))
            for dx, dy in (-1, 0), (1, 0), (0, -1), (0, 1):
                painter.drawText(box.translated(dx, dy), Qt.AlignCenter, label.text)
        painter.setPen(ink(label.colour))
        painter.drawText(box, Qt.AlignCenter, label.text)


def legend_picture(parts: Sequence[Classes | Ramp], density: float) -> QtGui.QImage | None:
    """Return a picture of the legend, at `density` screen dots per pixel, or None if it has no parts."""
    if not parts:
        return None
    inner, metrics = LEGEND_WIDTH - 16, QtGui.QFontMetrics(map_font(bold=True))
    parts = [part._replace(title=part.title.replace("_", "_\N{ZERO WIDTH SPACE}")) for part in parts]
    titles = [metrics.boundingRect(0, 0, inner, 0, Qt.TextWordWrap, part.title).height() + 4 for part in parts]
    bodies = [_ROW * len(part.rows) + 6 if isinstance(part, Classes) else 34 for part in parts]
    height = sum(titles) + sum(bodies) + 8
    picture, top = blank(LEGEND_WIDTH, height, density), 6
    with smooth_painter(picture) as painter:
        _plate(painter, QtCore.QRectF(0.5, 0.5, LEGEND_WIDTH - 1, height - 1))
        for part, title, body in zip(parts, titles, bodies, strict=True):
            painter.setFont(map_font(bold=True))
            painter.setPen(ink(DAM))
            painter.drawText(8, top, inner, title, Qt.TextWordWrap, part.title)
            painter.setFont(map_font())
            if isinstance(part, Classes):
                _classes(painter, part, top + title)
            else:
                _ramp(painter, part, QtCore.QRectF(8, top + title, inner, 12))
            top += title + body
    return picture


def _classes(painter: QtGui.QPainter, part: Classes, top: int) -> None:
    left = 62 if any(marker and line for _, marker, line in part.rows) else 36
    for row, (name, marker, line) in enumerate(part.rows):
        middle = top + _ROW * row + _ROW // 2
        if marker:
            draw_marker(painter, QtCore.QPointF(18, middle), marker, DAM)
        for colour, width in ((DAM, line.size + 1.2), (line.colour, line.size)) if line else ():
            painter.setPen(pen(colour, width))
            painter.drawLine(left - 25, middle, left - 10, middle)
        painter.setPen(ink(DAM))
        painter.drawText(left, middle - _ROW // 2, LEGEND_WIDTH - left, _ROW, Qt.AlignVCenter, name)


def _ramp(painter: QtGui.QPainter, part: Ramp, bar: QtCore.QRectF) -> None:
    gradient, colours = QtGui.QLinearGradient(bar.topLeft(), bar.topRight()), RAMPS[part.ramp]
    gradient.setStops([(k / (len(colours) - 1), ink(colour)) for k, colour in enumerate(colours)])
    painter.fillRect(bar, gradient)
    for text, side in (part.low, Qt.AlignLeft), (part.high, Qt.AlignRight):
        painter.drawText(bar.adjusted(0, 13, 0, 18), side, text)


def _scale_bar(frame: Frame, snapshot: Snapshot, bottom: float) -> tuple[QtCore.QRectF, str]:
    """Return the scale bar's box in pixels, and its distance as text, which is true at the centre of the view."""
    assert snapshot.layers.crs
    compass = compass_at(snapshot.layers.crs, frame.x, frame.y)
    length, text = compass.scale_bar(130 * frame.scale, snapshot.settings.units)
    return QtCore.QRectF(8.5, bottom - 35.5, length / frame.scale + 16, 28), text


def draw_scale_bar(painter: QtGui.QPainter, frame: Frame, snapshot: Snapshot, bottom: float) -> None:
    """Draw the scale bar at the left of the map, just above the pixel row `bottom`."""
    box, text = _scale_bar(frame, snapshot, bottom)
    length = box.width() - 16
    _plate(painter, box)
    painter.setFont(map_font())
    painter.drawText(box.adjusted(0, 2, 0, 0), Qt.AlignHCenter, text)
    painter.setPen(pen(DAM, 1.5))
    corners = (0, -4), (0, 0), (length, 0), (length, -4)
    painter.drawPolyline(*(box.bottomLeft() + QtCore.QPointF(8 + x, y - 6) for x, y in corners))


def notes_height(frame: Frame, notes: Sequence[str]) -> int:
    """Return the height in pixels that `notes` take along the foot of the map."""
    box = QtGui.QFontMetrics(map_font()).boundingRect(0, 0, frame.width - 12, 0, Qt.TextWordWrap, "\n".join(notes))
    return box.height() + 4 if notes else 0


def draw_notes(painter: QtGui.QPainter, frame: Frame, notes: Sequence[str]) -> float:
    """Write `notes` along the foot of the map, and return the pixel row of their top."""
    top = frame.height - notes_height(frame, notes)
    painter.fillRect(0, top, frame.width, frame.height - top, ink("white", 0.85))
    painter.setFont(map_font())
    painter.setPen(ink("#7a4a00"))
    painter.drawText(6, top + 2, frame.width - 12, frame.height, Qt.TextWordWrap, "\n".join(notes))
    return top

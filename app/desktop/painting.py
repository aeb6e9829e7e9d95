"""Pictures, painters, colours and pens, for the map and for small charts."""

from damrisk.app.desktop.qt import Qt, QtGui

PAPER = "#f4f3ef"
"""The map's background, under a dark palette too, since the map's colours are chosen for a light one."""


def blank(width: float, height: float, density: float) -> QtGui.QImage:
    """Return a transparent image of `width` by `height` pixels, at `density` screen dots per pixel."""
    image = QtGui.QImage(round(width * density), round(height * density), QtGui.QImage.Format_ARGB32_Premultiplied)
    image.setDevicePixelRatio(density)
    image.fill(Qt.transparent)
    return image


def smooth_painter(device: QtGui.QPaintDevice) -> QtGui.QPainter:
    """Return a painter on `device` that antialiases shapes and text."""
    painter = QtGui.QPainter(device)
    painter.setRenderHints(painter.Antialiasing | painter.TextAntialiasing)
    return painter


def ink(colour: str, alpha: float = 1.0) -> QtGui.QColor:
    """Return a Qt colour from a name or hex code, with an opacity `alpha` from 0 to 1."""
    made = QtGui.QColor(colour)
    made.setAlphaF(alpha)
    return made


def pen(colour: str, width: float = 0, style: int = Qt.SolidLine, alpha: float = 1.0) -> QtGui.QPen:
    """Return a round pen of `width` pixels. A width of 0 is one screen dot, and many times faster than any other."""
    return QtGui.QPen(ink(colour, alpha), width, style, Qt.RoundCap, Qt.RoundJoin)

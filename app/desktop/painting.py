"""Pictures, painters, colours and pens, for the map and for small charts."""

from damrisk.app.desktop.qt import Qt, QtGui

PAPER = "#f4f3ef"
"""Under a dark palette too: the map's colours are chosen for a light ground."""


def blank(width: float, height: float, density: float) -> QtGui.QImage:
    image = QtGui.QImage(round(width * density), round(height * density), QtGui.QImage.Format_ARGB32_Premultiplied)
    image.setDevicePixelRatio(density)
    image.fill(Qt.transparent)
    return image


def smooth_painter(device: QtGui.QPaintDevice) -> QtGui.QPainter:
    painter = QtGui.QPainter(device)
    painter.setRenderHints(painter.Antialiasing | painter.TextAntialiasing)
    return painter


def ink(colour: str, alpha: float = 1.0) -> QtGui.QColor:
    made = QtGui.QColor(colour)
    made.setAlphaF(alpha)
    return made


def pen(colour: str, width: float = 0, style: int = Qt.SolidLine, alpha: float = 1.0) -> QtGui.QPen:
    """A width of 0 is one dot of the screen, and many times faster than any other."""
    return QtGui.QPen(ink(colour, alpha), width, style, Qt.RoundCap, Qt.RoundJoin)

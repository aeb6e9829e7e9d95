"""The one module that imports Qt."""

import qtawesome
from PyQt5 import QtCore, QtGui, QtWidgets
from PyQt5.QtCore import Qt
from PyQt5.QtCore import pyqtSignal as Signal

__all__ = ["Qt", "QtCore", "QtGui", "QtWidgets", "Signal", "icon"]


def icon(name: str, colour: str | None = None) -> QtGui.QIcon:
    """Return a Material Design icon, by default in a grey that shows on both light and dark palettes."""
    return qtawesome.icon(f"mdi6.{name}", color=colour or "#778594", color_disabled=("#778594", 80))

"""The light and dark palettes."""

from damrisk.app.desktop.qt import QtCore, QtGui, QtWidgets

_DARK = {
    "Window": "#2b2e33",
    "Base": "#1f2226",
    "AlternateBase": "#292c31",
    "Highlight": "#2f7fc1",
    "Link": "#6cb6f2",
    "ToolTipBase": "#3a3e45",
    "PlaceholderText": "#8a919a",
    **dict.fromkeys(("WindowText", "Text", "ButtonText", "ToolTipText"), "#e4e6e9"),
    "HighlightedText": "#ffffff",
}


class Style(QtWidgets.QProxyStyle):
    """Qt's Fusion style, with tick boxes whose edges show on a dark background."""

    def __init__(self) -> None:
        super().__init__("Fusion")

    def drawPrimitive(self, element: int, option: QtWidgets.QStyleOption, *rest: object) -> None:
        if element == self.PE_IndicatorCheckBox and is_dark():
            option.palette.setColor(QtGui.QPalette.Window, QtGui.QColor("#a8b0ba"))
        super().drawPrimitive(element, option, *rest)


def prefers_dark() -> bool:
    """Return whether to start with the dark palette: by the user's choice, or else by the system's."""
    return bool(QtCore.QSettings().value("dark", is_dark(), bool))


def is_dark() -> bool:
    """Return whether the palette now in use is dark."""
    return bool(QtWidgets.QApplication.palette().window().color().lightness() < 128)


def use_palette(dark: bool) -> None:
    """Give the whole application the dark or the light palette."""
    palette = QtGui.QPalette(QtGui.QColor("#3a3e45" if dark else "#efefef"))
    for role, colour in (_DARK if dark else {"Highlight": _DARK["Highlight"]}).items():
        palette.setColor(getattr(palette, role), QtGui.QColor(colour))
    for role in palette.WindowText, palette.Text, palette.ButtonText:
        palette.setColor(palette.Disabled, role, QtGui.QColor("#7b828b" if dark else "#a9adb2"))
    QtWidgets.QApplication.setPalette(palette)

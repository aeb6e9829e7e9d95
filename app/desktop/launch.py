"""Starting the window."""

import signal
import sys
import warnings
from pathlib import Path

from damrisk.app.desktop.appearance import Style, prefers_dark, use_palette
from damrisk.app.desktop.qt import Qt, QtCore, QtWidgets, icon
from damrisk.app.desktop.window import Window


def application() -> QtWidgets.QApplication:
    """Create the Qt application, with its style, palette and icon."""
    QtWidgets.QApplication.setAttribute(Qt.AA_EnableHighDpiScaling)
    QtWidgets.QApplication.setAttribute(Qt.AA_UseHighDpiPixmaps)
    QtWidgets.QApplication.setHighDpiScaleFactorRoundingPolicy(Qt.HighDpiScaleFactorRoundingPolicy.PassThrough)
    made = QtWidgets.QApplication(["damrisk"], applicationName="damrisk", organizationName="damrisk")
    QtCore.QSettings.setDefaultFormat(QtCore.QSettings.IniFormat)
    dark = prefers_dark()
    made.setStyle(Style())
    use_palette(dark)
    made.setWindowIcon(icon("waves", "#0072b2"))
    sys.setswitchinterval(0.001)  # the window's thread waits this long for each turn while another one works
    # rasterio hides this false alarm in a way that fails when two threads reproject at once.
    warnings.filterwarnings("ignore", "Dataset has no geotransform", module="rasterio.warp")
    return made


def launch(study: Path | None, run: bool = False) -> int:
    """Show the window until it is closed, and return the exit status.

    It opens the folder `study`, if that is given. With `run`, it then starts the analyses that have no result yet.
    """
    running = application()
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    window = Window()
    window.show()
    sys.excepthook = window.recovery.report
    window.recovery.offer()
    if study:
        window.files.open(study, run)
    return int(running.exec())

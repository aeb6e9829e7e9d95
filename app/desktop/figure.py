"""A matplotlib figure in the window. matplotlib is loaded when the first one is needed."""

import io
from collections.abc import Callable
from typing import Any

from damrisk.app.desktop.qt import Qt, QtGui, QtWidgets
from damrisk.app.desktop.widgets import action, ask_target

PICTURES = {".png": "PNG picture", ".pdf": "PDF", ".svg": "SVG drawing"}


def figure_canvas(save: Callable[[], object] | None = None) -> Any:
    """Return a widget that holds an empty figure, with a context menu to copy and save it.

    The menu calls `save` if that is given, and otherwise saves the figure as it is shown.
    """
    from matplotlib.backends.backend_qtagg import FigureCanvasQTAgg
    from matplotlib.figure import Figure

    from damrisk.study.output import figures

    def copy() -> None:
        canvas.figure.savefig(picture := io.BytesIO(), format="png", dpi=200)
        QtWidgets.QApplication.clipboard().setImage(QtGui.QImage.fromData(picture.getvalue()))

    def save_as_shown() -> None:
        if path := ask_target(canvas, "Save the chart", canvas.window().windowTitle(), PICTURES):
            figures.save(canvas.figure, path)

    canvas: Any = FigureCanvasQTAgg(Figure(layout="constrained"))
    canvas.setContextMenuPolicy(Qt.ActionsContextMenu)
    canvas.addActions([action(canvas, "Copy", copy), action(canvas, "Save…", save or save_as_shown)])
    return canvas

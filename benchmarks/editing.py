"""Frames while panning and dragging a vertex on Patuxent's catchments, and the window's start."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from benchmarks.measure import Figure, NotMeasured
from damrisk.app.desktop.launch import application
from damrisk.app.desktop.qt import Qt, QtCore, QtGui, QtWidgets
from damrisk.app.desktop.window import Window
from damrisk.study import Study
from damrisk.study.model.snapshot import Snapshot
from damrisk.study.watershed import drawing

_FRAMES = 150
_START = """
import os, sys
from damrisk.app.cli import main
from damrisk.app.desktop.qt import QtCore
from damrisk.app.desktop.window import Window
for kind in QtCore.QSettings.UserScope, QtCore.QSettings.SystemScope:
    QtCore.QSettings.setPath(QtCore.QSettings.IniFormat, kind, sys.argv[1])
Window.paintEvent = lambda *_: os._exit(int("numba" in sys.modules))
main(["gui"])
"""


def patuxent() -> Snapshot:
    if not (folder := os.environ.get("DAMRISK_REFERENCE_DATA")):
        raise NotMeasured("DAMRISK_REFERENCE_DATA is not set.")
    study = Study()
    for layer, file in ("basins", "catchments.shp"), ("rivers", "flowlines.shp"):
        study.import_file(layer, Path(folder, "gis/patuxent_md", file))
    return study.snapshot


def tiled(snapshot: Snapshot, copies: int) -> Snapshot:
    """Copies side by side in two rows, each linked within itself."""
    layers = snapshot.layers
    west, south, east, north = layers.bounds or (0, 0, 0, 0)
    for layer in "basins", "rivers":
        frame = layers[layer]
        frames = [
            frame.assign(
                **{column: frame[column] + f" {k}" for column in ("name", "drains_to", "reach_id")},
                geometry=frame.translate(k // 2 * (east - west), k % 2 * (north - south)),
            )
            for k in range(1, copies)
        ]
        layers = layers.with_frame(layer, pd.concat([frame, *frames]))
    return replace(snapshot, layers=layers)


def wait(until: Callable[[], object]) -> None:
    while not until():
        QtWidgets.QApplication.processEvents()
        time.sleep(0.001)


def frame_ms(window: Window, tool: str, start: QtCore.QPointF) -> float:
    """The 95th percentile, from a mouse move to the end of its repaint, with the background painter kept at work."""
    canvas, times = window.canvas, []
    window.menus.actions[tool].trigger()

    def send(kind: int, pixel: QtCore.QPointF, button: int) -> None:
        QtWidgets.QApplication.sendEvent(canvas, QtGui.QMouseEvent(kind, pixel, button, Qt.LeftButton, Qt.NoModifier))

    send(QtCore.QEvent.MouseButtonPress, start, Qt.LeftButton)
    for turn in np.linspace(0, 4 * np.pi, _FRAMES):
        canvas.redraw()
        began = time.perf_counter()
        send(QtCore.QEvent.MouseMove, start + 60 * QtCore.QPointF(np.cos(turn), np.sin(turn)), Qt.NoButton)
        canvas.repaint()
        QtWidgets.QApplication.processEvents()
        times.append(time.perf_counter() - began)
        time.sleep(0.008)
    assert canvas.tool.start, "The tool held nothing."
    canvas.tool.reset()
    wait(lambda: not window.document.tasks.running)
    return 1000 * float(np.percentile(times, 95))


def measure() -> Iterator[Figure]:
    os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    with tempfile.TemporaryDirectory() as settings:
        began = time.perf_counter()
        subprocess.run([sys.executable, "-c", _START, settings], check=True, capture_output=True)
        yield Figure("start to the window's first paint", time.perf_counter() - began, "s", at_most=3)

        real, running = patuxent(), application()
        QtCore.QSettings.setPath(QtCore.QSettings.IniFormat, QtCore.QSettings.UserScope, settings)
        window = Window()
        window.resize(1920, 1040)
        window.show()
        document, canvas = window.document, window.canvas
        for copies, target in (1, 33), (10, 100):
            (study := Study()).snapshot = tiled(real, copies)
            document.open(study)
            running.processEvents()
            wait(lambda: not document.tasks.running)
            layers = document.snapshot.layers
            size = f"{len(layers['basins']):,} basins"
            x, y = shapely.get_coordinates(layers.shapes("basins")[len(real.layers["basins"]) // 2])[0]
            for name, tool in ("panning", "Pan and identify"), ("vertex drag", "Edit vertices"):
                canvas.fit()
                yield Figure(
                    f"{name}, {size}", frame_ms(window, tool, canvas.frame.point((x, y))), "ms", at_most=target
                )
            began = time.perf_counter()
            shapes = drawing.corner_at(layers, "basins", (x, y)).moved((x + 1, y + 1))
            document.commit("edit", drawing.reshaped(document.snapshot, "basins", shapes).snapshot)
            yield Figure(f"making an edit, {size}", 1000 * (time.perf_counter() - began), "ms")
            wait(lambda: document.last_check.snapshot is document.snapshot)
            yield Figure(f"edit to problems, {size}", time.perf_counter() - began, "s")
        window.close_now()

"""A small chart of a record."""

import numpy as np

from damrisk.app.desktop.painting import PAPER, blank, ink, pen, smooth_painter
from damrisk.app.desktop.qt import Qt, QtCore, QtGui
from damrisk.core.units import DEPTH, System
from damrisk.study.model.record import QUANTITIES, Record, step_text
from damrisk.study.output.palette import SERIES


def record_picture(record: Record, system: System, width: int, height: int, density: float) -> QtGui.QImage:
    """Return a chart of a record, `width` by `height` pixels at `density` screen dots per pixel.

    Each column of pixels spans the range of all the record's series in its steps, so that no peak is lost. A strip
    below shows the share of values that are missing.
    """
    picture, series = blank(width, height, density), record.series
    picture.fill(ink(PAPER))
    if series is None or np.isnan(series.values).all():
        return picture
    quantity, steps = QUANTITIES[record.kind], len(series.values)
    unit, starts = quantity.unit(system), np.arange(width - 8) * steps // (width - 8)
    low, high = (each.reduce(each.reduceat(series.values, starts), axis=1) / unit.size for each in (np.fmin, np.fmax))
    counts = np.maximum(np.diff(starts, append=steps), 1)
    missing = np.add.reduceat(np.isnan(series.values).mean(axis=1), starts) / counts
    if quantity is DEPTH:
        low = low * 0  # bars of depth rise from zero, and gaps stay NaN
    least, most = np.nanmin(low), np.nanmax(high)
    with smooth_painter(picture) as painter:
        font = painter.font()
        font.setPixelSize(11)
        painter.setFont(font)
        line = painter.fontMetrics().height() + 2
        floor = height - line - 10
        bottom, top = (floor - (each - least) / (most - least or 1) * (floor - line - 4) for each in (low, high))
        for x in np.flatnonzero(np.isfinite(high)):
            painter.fillRect(QtCore.QRectF(x + 4, top[x], 1, bottom[x] - top[x] + 1), ink(SERIES[0]))
        for x in np.flatnonzero(missing):
            painter.fillRect(QtCore.QRectF(x + 4, floor + 3, 1, 5), ink("#c0392b", 0.25 + 0.75 * missing[x]))
        painter.setPen(pen("#22262a"))
        box = QtCore.QRectF(4, 2, width - 8, height - 4)
        per_step = f" in {step_text(series.step_hours)}" if quantity is DEPTH else ""
        painter.drawText(box, Qt.AlignTop, f"{least:,.5g} to {most:,.5g} {unit.symbol}{per_step}")
        painter.drawText(box, Qt.AlignBottom, f"{series.start:%Y-%m-%d}")
        painter.drawText(box, Qt.AlignBottom | Qt.AlignRight, f"{series.end:%Y-%m-%d}")
        painter.setPen(pen("#c0392b"))
        painter.drawText(box, Qt.AlignBottom | Qt.AlignHCenter, "gaps" if missing.any() else "")
    return picture

"""A sketch of what an import would add, over the study's basins."""

import numpy as np
import shapely

from damrisk.app.desktop.document import Checked
from damrisk.app.desktop.forms.series import record_picture
from damrisk.app.desktop.importing.trial import Trial
from damrisk.app.desktop.map.frame import Frame
from damrisk.app.desktop.map.rasters import draw_picture
from damrisk.app.desktop.map.sheet import Scene, Sheet, draw_shapes
from damrisk.app.desktop.painting import PAPER, blank, ink, pen, smooth_painter
from damrisk.app.desktop.qt import QtGui
from damrisk.core.units import System
from damrisk.gis.projections import reproject
from damrisk.study.output.palette import BASIN_EDGE, SERIES, ramp_rgba
from damrisk.study.output.symbols import Symbol

SIZE = 280, 220


def sketch(trial: Trial, density: float, system: System) -> QtGui.QImage:
    """Return a picture of the record, grid or features that a trial imported, at `density` screen dots per pixel."""
    if trial.record:
        _, record = trial.record
        return record_picture(record, system, *SIZE, density)
    picture = blank(*SIZE, density)
    picture.fill(ink(PAPER))
    if not trial.snapshot:
        return picture
    layers, frame = trial.snapshot.layers, Frame(width=SIZE[0], height=SIZE[1], density=density)
    basins = layers.shapes("basins")
    with smooth_painter(picture) as painter:
        sheet = Sheet(painter, frame, Scene(trial.snapshot, Checked(trial.snapshot, [], {})))
        if trial.grid:
            _, grid = trial.grid
            lattice, values = grid.lattice, grid.total.values[0]
            west, south, east, north = lattice.bounds
            scale = max((east - west) / SIZE[0], (north - south) / SIZE[1])
            sheet.frame = frame._replace(x=(west + east) / 2, y=(south + north) / 2, scale=scale)
            values = values[:: max(len(values) // 500, 1), :: max(values.shape[1] // 500, 1)]
            known = np.append(values[np.isfinite(values)], [0] if np.isnan(values).all() else [])
            draw_picture(sheet, ramp_rgba(values, known.min(), known.max(), "viridis"), lattice.bounds)
            if layers.crs:
                draw_shapes(painter, sheet.frame, reproject(basins, layers.crs, lattice.crs), pen("white"))
        elif trial.features is not None and layers.bounds:
            sheet.frame, shapes = frame.fitting(layers.bounds), trial.features.geometry.to_numpy()
            draw_shapes(painter, sheet.frame, basins, pen(BASIN_EDGE, alpha=0.4))
            if shapely.get_dimensions(shapes).any():
                draw_shapes(painter, sheet.frame, shapes, pen(SERIES[0]), ink(SERIES[0], 0.2))
            else:
                sheet.markers(sheet.frame.to_screen(shapely.get_coordinates(shapes)), Symbol(SERIES[1], 6))
    return picture

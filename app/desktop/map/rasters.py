"""Painting terrain and rain."""

from dataclasses import replace
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from pyproj import CRS

from damrisk.app.desktop.map.frame import Frame
from damrisk.app.desktop.map.sheet import MapLayer, Ramp, Scene, Sheet
from damrisk.app.desktop.qt import QtGui
from damrisk.core.errors import InputError
from damrisk.core.units import DEPTH, LENGTH
from damrisk.gis.grid import Grid
from damrisk.gis.projections import Bounds
from damrisk.gis.relief import hillshade, on_map
from damrisk.study.base.display import quantity_text
from damrisk.study.model.fields import Key
from damrisk.study.model.snapshot import Snapshot
from damrisk.study.model.templates import Template
from damrisk.study.output.palette import ramp_rgba

Picture = tuple[NDArray[np.uint8], Bounds]


def draw_picture(sheet: Sheet, rgba: NDArray[np.uint8], bounds: Bounds) -> None:
    """Draw `rgba` (rows, columns, 4), stretched over `bounds` in the study's projection."""
    data, (height, width, _) = rgba.tobytes(), rgba.shape
    sheet.painter.setRenderHint(QtGui.QPainter.SmoothPixmapTransform)
    sheet.painter.drawImage(sheet.frame.rect(bounds), QtGui.QImage(data, width, height, QtGui.QImage.Format_RGBA8888))


@lru_cache(maxsize=8)
def _extremes(grid: Grid) -> tuple[float, float]:
    known = grid.values[np.isfinite(grid.values)]
    return (float(known.min()), float(known.max())) if known.size else (0.0, 0.0)


@lru_cache(maxsize=3)
def _relief(terrain: Grid, crs: CRS, frame: Frame, ramp: str | None) -> Picture | None:
    """Return the hillshade of the terrain in view, tinted by elevation unless `ramp` is grey, with its bounds."""
    if not (shown := on_map(terrain, crs, frame.around(200), max(frame.width, frame.height))):
        return None
    rgba = ramp_rgba(light := hillshade(shown), -0.5, 0.85, "grey")
    if ramp and ramp != "grey":
        tints = ramp_rgba(np.where(np.isnan(light), np.nan, shown.values[0]), *_extremes(terrain), ramp)
        rgba = (rgba.astype(np.uint16) * tints // 255).astype(np.uint8)
    return rgba, shown.lattice.bounds


def paint_terrain(sheet: Sheet, style: MapLayer) -> None:
    """Paint each terrain grid as shaded relief."""
    snapshot = sheet.scene.snapshot
    for name in snapshot.grid_names("terrain"):
        if picture := _relief(snapshot.grids[name], snapshot.layers.crs, sheet.frame, style.ramp):
            draw_picture(sheet, *picture)
            if style.ramp and style.ramp != "grey":
                ends = (
                    quantity_text(round(v), LENGTH, snapshot.settings.units) for v in _extremes(snapshot.grids[name])
                )
                sheet.legend.append(Ramp(name, style.ramp, *ends))


def rain_choices(snapshot: Snapshot) -> dict[Key, str]:
    """Return the title of each template, storm and base grid that the rain layer can show, by its key."""
    choices: dict[Key, str] = {}
    for kind, storm_type in snapshot.settings.storm_types.items():
        for name, template in storm_type.templates.items():
            if template.storm in snapshot.grids:
                choices["storm_types", kind, "templates", name] = f"{kind} template: {name}"
    for kind in "storm", "base-grid":
        choices |= {
            ("grids", name): f"{kind.replace('-', ' ').capitalize()}: {name}" for name in snapshot.grid_names(kind)
        }
    return choices


@lru_cache(maxsize=4)
def _moved(storm: Grid, base: Grid | None, template: Template) -> Grid:
    from damrisk.gis.transposition import move_total
    from damrisk.study.rain.transposition.templates import placement_of

    return move_total(storm, base, placement_of(template))[0]


def source_of(scene: Scene) -> str:
    """Return the name of the grid on show, or of the template's storm. It is '' if no rain is on show."""
    if not scene.rain:
        return ""
    return scene.rain[1] if scene.rain[0] == "grids" else scene.snapshot.settings.at(scene.rain).storm


def step_text(storm: Grid, step: int | None) -> str:
    """Return a caption for one step of a storm, or for its total if `step` is None."""
    hours = storm.step_hours or 0
    if step is None:
        return f"Total of {len(storm.values) * hours:.5g} h"
    stamp = storm.stamp(step)
    return f"Hours {step * hours:.5g} to {(step + 1) * hours:.5g}" + (
        f", stamped {stamp:%Y-%m-%d %H:%M}" if stamp else ""
    )


def _all_steps(scene: Scene) -> Grid:
    """Return every step of the grid on show, or of the template's storm after it is moved."""
    grids = scene.snapshot.grids
    if scene.rain[0] == "grids":
        return grids[scene.rain[1]]
    from damrisk.study.rain.storms.rainfall import moved_storm

    template = scene.snapshot.settings.at(scene.rain)
    return moved_storm(grids[template.storm], grids.get(template.base_grid), template)


@lru_cache(maxsize=1)
def _wettest_steps(storm: Grid) -> Grid:
    """Return a grid of each cell's greatest depth in any one step."""
    return replace(storm, values=np.fmax.reduce(storm.values, axis=0, keepdims=True))


@lru_cache(maxsize=2)
def _times(grid: Grid, factor: float) -> Grid:
    return replace(grid, values=grid.values * factor)


def _scaled(grid: Grid, scene: Scene) -> Grid:
    return _times(grid, scene.scaled.factor) if scene.scaled else grid


def rain_grid(scene: Scene) -> Grid | None:
    """Return the rain on show, if any, scaled as its report says: the total, or the scene's step."""
    return (grid := _unscaled(scene)) and _scaled(grid, scene)


def _unscaled(scene: Scene) -> Grid | None:
    if not scene.rain:
        return None
    grids = scene.snapshot.grids
    if scene.step is not None:
        ended = scene.step >= len(grids[source_of(scene)].values)
        return None if ended else _all_steps(scene).steps(scene.step, scene.step + 1)
    if scene.rain[0] == "grids":
        return grids[scene.rain[1]].total
    template = scene.snapshot.settings.at(scene.rain)
    return _moved(grids[template.storm], grids.get(template.base_grid), template)


@lru_cache(maxsize=2)
def _in_view(grid: Grid, crs: CRS, frame: Frame) -> Grid | None:
    shown = on_map(grid, crs, frame.bounds, max(frame.width, frame.height), "nearest")
    return shown if shown and np.isfinite(shown.values).any() else None


def paint_rain(sheet: Sheet, style: MapLayer) -> None:
    """Paint the storm, template or base grid on show.

    The colours span the values in view, since a storm is often far wider than the basins. For a single step they run
    from zero to the greatest value in view in any step.
    """
    snapshot, key = sheet.scene.snapshot, sheet.scene.rain
    try:
        grid = rain_grid(sheet.scene)
    except InputError as fault:
        sheet.notes.append(str(fault))
        return
    if not grid or not style.ramp:
        return
    stepping = sheet.scene.step is not None
    scale = _scaled(_wettest_steps(_all_steps(sheet.scene)), sheet.scene) if stepping else grid
    if not (shown := _in_view(scale, snapshot.layers.crs, sheet.frame)):
        sheet.notes.append(f"{key[-1]} lies outside this view. Right-click the Rain layer to zoom to it.")
        return
    low, high = float(np.nanmin(shown.values)), float(np.nanmax(shown.values))
    title = key[-1] + (f"\n{scaled.caption}" if (scaled := sheet.scene.scaled) else "")
    if stepping:
        low, shown = 0.0, grid.resampled(shown.lattice, "nearest")
        title += "\n" + step_text(snapshot.grids[source_of(sheet.scene)], sheet.scene.step).partition(",")[0]
        if np.isnan(shown.values).all():
            sheet.notes.append("This step has no data in view.")
    draw_picture(sheet, ramp_rgba(shown.values[0], low, high, style.ramp), shown.lattice.bounds)
    entry = snapshot.settings.grids[source_of(sheet.scene)]
    ends = (quantity_text(v, DEPTH if grid.unit == "mm" else None, snapshot.settings.units) for v in (low, high))
    if entry.assumed:
        title += "\n(assumed or synthetic)"
    sheet.legend.append(Ramp(title, style.ramp, *ends))

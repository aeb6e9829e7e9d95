"""Importing grids: storms, base grids, terrain and flow directions."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from damrisk.core.errors import InputError, NeedsChoice, listing
from damrisk.core.units import LENGTH
from damrisk.gis.flow_directions import CODES
from damrisk.gis.grid import Grid
from damrisk.gis.grid_files import Area, GridOptions, grid_size, read_grid, read_rain
from damrisk.gis.grid_files.folder import grid_files_in
from damrisk.gis.projections import LON_LAT, Bounds
from damrisk.study.model.editing import with_grid
from damrisk.study.model.features import name_fault
from damrisk.study.model.grids import GridEntry, GridKind
from damrisk.study.model.snapshot import Snapshot
from damrisk.study.rain.grids import MARGIN_M, READ_WHOLE, around_study, grid_name, source_text, storm_step

_NAMES = {"esri": "ESRI's (1 east, 2 south-east ... 128)", "taudem": "TauDEM's (1 east, 2 north-east ... 8)"}
_NO_DATA = 255


def import_grid(
    snapshot: Snapshot,
    kind: GridKind,
    path: Path,
    options: GridOptions,
    name: str | None = None,
    bounds: Bounds | None = None,
    codes: str | None = None,
) -> tuple[Snapshot, list[str]]:
    """Return the study with a grid imported, and notes. A grid of the same `name` is replaced.

    `bounds` is the part to read: west, south, east and north in degrees. `codes` is the scheme of flow directions, as
    in `as_directions`.
    """
    if name is not None and (fault := name_fault(name)):
        raise InputError(fault)
    if bounds and not (-180 <= bounds[0] < bounds[2] <= 180 and -90 <= bounds[1] < bounds[3] <= 90):
        raise InputError(f"{listing(bounds)} is no area. Give west, south, east and north in degrees, in that order.")
    if options.all_storms:
        return _import_all(snapshot, kind, path, replace(options, all_storms=False), name, bounds)
    area, notes = Area(bounds, LON_LAT) if bounds else None, []
    if not area and np.prod(grid_size(path, options)) > READ_WHOLE and (area := around_study(snapshot, kind)):
        margin = MARGIN_M[kind] // 1000
        notes.append(f"{path.name} is large, so only the study and {margin} km round it were read; see --bounds.")
    if kind == "terrain":
        grid, read_notes = _read_terrain(path, options, area)
    elif kind == "flow-directions":
        grid, read_notes = read_grid(path, options, area)
        grid, notes_on_codes = as_directions(grid, path, codes)
        read_notes += notes_on_codes
    else:
        grid, read_notes = read_rain(path, options, area, "ask" if kind == "storm" else "keep")
    if kind == "storm":
        storm_step(grid, path)
    if kind == "base-grid" and len(grid.values) > 1:
        notes.append(f"{path.name} has {len(grid.values)} steps; their sum is the base grid.")
        grid = grid.total
    stem = path.stem + (f" storm {options.storm}" if options.storm is not None else "")
    name = name or grid_name(stem, snapshot)
    steps, rows, columns = grid.values.shape
    timing = (
        f", {steps} steps of {grid.step_hours:g} h, at most {np.nanmax(grid.total.values):.4g} mm"
        if kind == "storm"
        else ""
    )
    summary = f"Imported {kind} '{name}': {rows:,} × {columns:,} cells{timing}."
    entry = GridEntry(kind=kind, note=f"From {path.name}", source=source_text(path, options))
    return with_grid(snapshot, name, grid, entry), [summary, *notes, *read_notes]


def _import_all(
    snapshot: Snapshot, kind: GridKind, path: Path, options: GridOptions, name: str | None, bounds: Bounds | None
) -> tuple[Snapshot, list[str]]:
    """Import each storm of a catalogue, or each file of a folder, as a storm of its own."""
    if kind != "storm" or options.storm is not None:
        raise InputError("--all-storms is for importing storms, and takes the place of --storm. Leave one out.")
    parts = [(file, options) for file in grid_files_in(path)] if path.is_dir() else [(path, options)]
    try:
        grid_size(*parts[0])
    except NeedsChoice as ask:
        if ask.option != "storm" or path.is_dir():
            raise
        parts = [(path, replace(options, storm=int(index))) for index in ask.choices]
    notes = []
    for index, (file, chosen) in enumerate(parts):
        snapshot, said = import_grid(snapshot, kind, file, chosen, name and f"{name} {index}", bounds)
        notes += said
    return snapshot, list(dict.fromkeys(notes))


def _read_terrain(path: Path, options: GridOptions, area: Area | None) -> tuple[Grid, list[str]]:
    """Return the terrain with its heights in m, and notes."""
    grid, notes = read_grid(path, options, area)
    if len(grid.values) > 1:
        raise InputError(f"{path} has {len(grid.values)} bands, but terrain has one. Choose an elevation grid.")
    if not grid.unit:
        notes.append(f"{path.name} does not state its unit: metres are ASSUMED. If that is wrong, give --grid-units.")
    if (unit := LENGTH.find(grid.unit or "m")) is None:
        raise NeedsChoice(f"{path}: '{grid.unit}' is not a unit of height.", "grid_units", ["m", "ft"])
    values = grid.values * np.float32(unit.size)
    if (impossible := (values < -500) | (values > 9000)).any():
        notes.append(f"{path.name}: {impossible.sum():,} cells are no height on land and are taken as missing.")
        values[impossible] = np.nan
    if np.isnan(values).all():
        raise InputError(f"{path} has only missing values. Use another grid.")
    return replace(grid, values=values, unit="m"), notes


def as_directions(grid: Grid, path: Path, codes: str | None) -> tuple[Grid, list[str]]:
    """Return a grid of flow directions in ESRI's codes, and notes.

    `codes` is the file's own scheme, 'esri' or 'taudem'. If it is None, the one scheme that fits the values is used.
    """
    if len(grid.values) > 1:
        raise InputError(f"{path} has {len(grid.values)} bands, but flow directions have one. Choose a D8 grid.")
    if codes is not None and (codes := codes.lower()) not in CODES:
        raise NeedsChoice(f"'{codes}' is no scheme of flow directions.", "codes", CODES)
    values = np.where(grid.values == _NO_DATA, np.nan, grid.values)
    present = set(np.unique(values[~np.isnan(values)]).tolist()) - {0}
    if not present:
        raise InputError(f"{path} holds no flow directions. Use another grid.")
    tried = [codes] if codes else list(CODES)
    if not (fitting := [name for name in tried if present <= set(CODES[name])]):
        raise InputError(
            f"{path} holds {listing(f'{value:g}' for value in sorted(present))}, which are not the D8 codes "
            f"{' or '.join(_NAMES[name] for name in tried)}. Check the codes; import an elevation grid as terrain."
        )
    if len(fitting) > 1:
        raise NeedsChoice(f"The directions in {path} could be ESRI's or TauDEM's.", "codes", fitting)
    esri = values.copy()
    for own, code in zip(CODES[fitting[0]], CODES["esri"], strict=True):
        esri[values == own] = code
    notes = [f"The codes are read as {_NAMES[fitting[0]]}. Other programs use the same numbers for other directions."]
    if undefined := int((grid.values == _NO_DATA).sum()):
        notes.append(f"{path.name}: {undefined:,} cells hold {_NO_DATA} and are taken as missing.")
    return replace(grid, values=esri, unit=""), notes

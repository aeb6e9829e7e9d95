"""Trying an import without changing the study, for the dialog's preview."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from damrisk.core.errors import InputError
from damrisk.core.units import DEPTH
from damrisk.gis.grid import Grid
from damrisk.gis.vectors import layers_of
from damrisk.study.dam.controls.sheet import component_table
from damrisk.study.importing.attribute_table import TABLES
from damrisk.study.importing.features import FeatureOptions
from damrisk.study.importing.fields import match_fields, roles
from damrisk.study.importing.files import import_file
from damrisk.study.importing.survey import field_names
from damrisk.study.model.features import LAYERS
from damrisk.study.model.fields import Key
from damrisk.study.model.record import QUANTITIES, Record
from damrisk.study.model.snapshot import Snapshot


@dataclass
class Trial:
    """The outcome of a trial import: as much as could be found out before any `fault`.

    `layers` and `fields` are the file's own, and `matched` has the field, or '', for each role. `snapshot` is the study
    after the import. `grid` and `record` are paired with their names, and `key` is that of imported components.
    """

    layers: list[str] = field(default_factory=list)
    fields: list[str] = field(default_factory=list)
    matched: dict[str, str] = field(default_factory=dict)
    fault: InputError | None = None
    snapshot: Snapshot | None = None
    notes: list[str] = field(default_factory=list)
    features: gpd.GeoDataFrame | None = None
    grid: tuple[str, Grid] | None = None
    record: tuple[str, Record] | None = None
    key: Key = ()
    table: pd.DataFrame = field(default_factory=pd.DataFrame)
    """The attributes of the features, or a row for each step of the grid, or for each series of the record."""


def try_import(before: Snapshot, kind: str, path: Path, options: dict[str, Any]) -> Trial:
    """Import a file into `before`, and return what that would add or why it fails."""
    trial, is_table = Trial(), path.suffix.lower() in TABLES
    try:
        if kind in LAYERS:
            trial.layers = [] if is_table else list(layers_of(path))
            trial.fields = field_names(kind, path, FeatureOptions(**options))
            found = match_fields(kind, trial.fields, options.get("fields", {}), is_table)
            trial.matched = {role: found.get(role, "") for role in roles(kind, is_table)}
        after, trial.notes = import_file(before, kind, path, **options)
    except InputError as fault:
        trial.fault = fault
    except OSError as fault:
        trial.fault = InputError(f"{path} cannot be read: {fault.strerror or fault}. Check its name and permissions.")
    else:
        trial.snapshot = after
        if kind in LAYERS:
            trial.features = after.layers[kind].iloc[0 if options.get("replace") else len(before.layers[kind]) :]
            trial.table = pd.DataFrame(trial.features.drop(columns="geometry")).dropna(axis=1, how="all")
        elif kind == "components":
            dam = next(n for n, c in after.settings.controls.items() if c is not before.settings.controls.get(n))
            trial.key = "controls", dam
            trial.table = component_table(after.settings.controls[dam]).dropna(axis=1, how="all")
        elif kind in QUANTITIES:
            records = after.settings.records.items()
            trial.record = next(item for item in records if item[1] is not before.settings.records.get(item[0]))
            trial.table = _series(trial.record[1])
        else:
            trial.grid = next(item for item in after.grids.items() if item[1] is not before.grids.get(item[0]))
            trial.table = _steps(trial.grid[1])
    return trial


def _series(record: Record) -> pd.DataFrame:
    """Return a table with a row of statistics for each series of a record."""
    assert record.series
    frame, quantity = record.series.frame(), QUANTITIES[record.kind]
    figures = {"total": frame.sum(min_count=1)} if quantity is DEPTH else {"least": frame.min(), "mean": frame.mean()}
    figures = {f"{name}_{quantity.unit().suffix}": each for name, each in (figures | {"greatest": frame.max()}).items()}
    return pd.DataFrame(figures | {"missing_steps": frame.isna().sum()}).reset_index(names="series")


def _steps(grid: Grid) -> pd.DataFrame:
    """Return a table with a row of statistics for each time step of a grid."""
    cells = np.ma.masked_invalid(grid.values).reshape(len(grid.values), -1)
    unit = f"_{grid.unit}" if grid.unit else ""
    figures = {"least": cells.min(axis=1), "mean": cells.mean(axis=1), "greatest": cells.max(axis=1)}
    return pd.DataFrame({name + unit: values for name, values in figures.items()}).assign(
        cells_with_data=cells.count(1)
    )

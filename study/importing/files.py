"""Importing any kind of file, with its options by name."""

from dataclasses import fields
from pathlib import Path
from typing import Any, cast, get_args

from damrisk.core.errors import InputError, suggestion
from damrisk.gis.grid_files import GridOptions
from damrisk.study.dam.controls.exchange import ComponentOptions, import_components
from damrisk.study.importing.features import FeatureOptions, import_features
from damrisk.study.importing.grids import import_grid
from damrisk.study.importing.records import RecordOptions, import_record
from damrisk.study.model.features import LAYERS
from damrisk.study.model.grids import GridKind
from damrisk.study.model.record import QUANTITIES, RecordKind
from damrisk.study.model.snapshot import Snapshot

KINDS = (*LAYERS, *get_args(GridKind), *QUANTITIES, "components")
"""The kinds of data that can be imported."""


def import_file(snapshot: Snapshot, kind: str, path: Path, **options: Any) -> tuple[Snapshot, list[str]]:
    """Return the study with a file of one of `KINDS` imported, and notes. `options` must apply to that kind."""
    if kind not in KINDS:
        raise InputError(f"'{kind}' is nothing that can be imported. {suggestion(kind, KINDS)}")
    if kind in LAYERS:
        return import_features(snapshot, kind, path, _options(FeatureOptions, kind, options))
    if kind == "components":
        return import_components(snapshot, path, _options(ComponentOptions, kind, options))
    if kind in QUANTITIES:
        return import_record(snapshot, cast(RecordKind, kind), path, _options(RecordOptions, kind, options))
    name, bounds = options.pop("name", None), options.pop("bounds", None)
    codes = options.pop("codes", None) if kind == "flow-directions" else None
    return import_grid(snapshot, cast(GridKind, kind), path, _options(GridOptions, kind, options), name, bounds, codes)


def _options(shape: Any, kind: str, options: dict[str, Any]) -> Any:
    """Return `options` as the dataclass `shape`, refusing any that it does not have."""
    known = [each.name for each in fields(shape)]
    for name in options.keys() - set(known):
        raise InputError(f"Option {name} does not apply to {kind}. {suggestion(name, known)}")
    return shape(**options)

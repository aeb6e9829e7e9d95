"""Importing records of rain, flow, level, evaporation and wind."""

from dataclasses import replace
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd

from damrisk.core.errors import InputError, listing
from damrisk.gis.projections import working_crs
from damrisk.study.importing.records.dss import read_dss
from damrisk.study.importing.records.readings import Readings, RecordOptions
from damrisk.study.importing.records.settling import settle
from damrisk.study.importing.records.table import read_table
from damrisk.study.model.editing import unique_name
from damrisk.study.model.features import name_fault
from damrisk.study.model.layers import Layers, conform
from damrisk.study.model.record import Record, RecordKind
from damrisk.study.model.snapshot import Snapshot
from damrisk.study.rain.checks import record_problems

__all__ = ["NETCDF", "RecordOptions", "import_record"]

NETCDF = ".nc", ".nc4", ".cdf"
_SAME_PLACE_M = 100


def import_record(
    snapshot: Snapshot, kind: RecordKind, path: Path, options: RecordOptions
) -> tuple[Snapshot, list[str]]:
    """Return the study with a record imported, and notes. A record of the same `options.name` is replaced.

    Rain gauges whose coordinates the file gives are added to the map.
    """
    for given in options.name, options.site:
        if given is not None and (fault := name_fault(given)):
            raise InputError(fault)
    found = _read(path, kind, options)
    series = settle(path, kind, found, options)
    if options.site and len(series.names) > 1:
        raise InputError(f"{path} has {len(series.names)} series, and --site names one. Choose it with --column.")
    names = {name: options.site or _legal(name) for name in series.names}
    series = series.renamed(tuple(names.values()))
    if kind == "rain-record" and found.sites is not None:
        sites = found.sites.assign(name=found.sites["name"].map(names))
        snapshot = replace(snapshot, layers=_with_gauges(snapshot.layers, sites, path, found.notes))
    name = options.name or unique_name(_legal(path.stem), snapshot.settings.records)
    record = Record(kind=kind, series=series, note=f"From {path.name}")
    snapshot = replace(snapshot, settings=snapshot.settings.changed(("records", name), record))
    problems = [problem.message for problem in record_problems(snapshot) if problem.key[1] == name]
    return snapshot, [f"Imported {kind.replace('-', ' ')} '{name}': {series.summary}.", *found.notes, *problems]


def _legal(name: str) -> str:
    """Return a name spelled as the import of features would spell it, without plus signs or square brackets."""
    return " ".join(name.split()).translate(str.maketrans("+[]", "&()"))


def _read(path: Path, kind: str, options: RecordOptions) -> Readings:
    if path.suffix.lower() in NETCDF:
        from damrisk.study.importing.records.netcdf import read_netcdf  # xarray is slow to load

        return read_netcdf(path, kind, options)
    return (read_dss if path.suffix.lower() == ".dss" else read_table)(path, kind, options)


def _with_gauges(layers: Layers, sites: gpd.GeoDataFrame, path: Path, notes: list[str]) -> Layers:
    """Return the layers with those of `sites` that are new added as gauges."""
    if not layers.crs:
        layers = Layers.empty(working_crs(tuple(sites.total_bounds), sites.crs))
    sites = sites.to_crs(layers.crs)
    if not np.isfinite(sites.total_bounds).all():
        raise InputError(f"{path}: its gauges lie too far from the study to be put on its map. Check their places.")
    known = sites["name"].isin(layers.places)
    for name, point in zip(sites["name"][known], sites.geometry[known], strict=True):
        if layers.places[name][0] != "gauges" or layers.geometry(name).distance(point) > _SAME_PLACE_M:
            raise InputError(f"{path}: '{name}' is on the map already, as another thing or place. Rename that one.")
    if known.all():
        return layers
    notes.append(f"Added {(~known).sum():,} gauges to the map: {listing(sites['name'][~known])}.")
    return layers.with_frame("gauges", pd.concat([layers["gauges"], conform("gauges", sites[~known])]))

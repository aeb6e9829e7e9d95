"""Putting derived features on the map, and taking off those they replace."""

from dataclasses import replace

import geopandas as gpd
import pandas as pd

from damrisk.core.arrays import Floats
from damrisk.gis.projections import Geometry
from damrisk.study.model.editing import changed, unique_name, without_features
from damrisk.study.model.hydrology import UnitHydrograph
from damrisk.study.model.layers import conform
from damrisk.study.model.snapshot import Snapshot


def added(snapshot: Snapshot, layer: str, wanted: list[str], shapes: Geometry) -> tuple[Snapshot, list[str]]:
    """Return the study with `shapes` added to `layer`, and their names, which are those `wanted` made unique."""
    layers = snapshot.layers
    names = [unique_name(name, layers.places) for name in wanted]
    new = conform(layer, gpd.GeoDataFrame({"name": names}, geometry=list(shapes), crs=layers.crs))
    frame = pd.concat([layers[layer], new]) if len(layers[layer]) else new
    return replace(snapshot, layers=layers.with_frame(layer, frame)), names


def removed(snapshot: Snapshot, names: list[str]) -> Snapshot:
    """Return the study without these features, and without any assumed unit hydrographs that only they used."""
    return _without_unused(without_features(snapshot, names), snapshot)


def with_unit_hydrographs(snapshot: Snapshot, ordinates: dict[str, Floats], note: str) -> Snapshot:
    """Give each basin in `ordinates` a unit hydrograph of its own, marked as assumed and with this `note`.

    Each table has rows of hours and relative flow.
    """
    frame = snapshot.layers["basins"]

    def naming(base: Snapshot, entries: dict[str, str]) -> Snapshot:
        column = frame["unit_hydrograph"].mask(frame["name"].isin(ordinates), frame["name"].map(entries))
        return replace(base, layers=base.layers.with_frame("basins", frame.assign(unit_hydrograph=column)))

    snapshot = _without_unused(naming(snapshot, {}), snapshot)
    tables, entries = dict(snapshot.settings.unit_hydrographs), {}
    for basin, rows in ordinates.items():
        entries[basin] = unique_name(basin, tables)
        tables[entries[basin]] = UnitHydrograph.parse({"ordinates": rows, "assumed": True, "note": note})
    return naming(changed(snapshot, ("unit_hydrographs",), tables), entries)


def _without_unused(snapshot: Snapshot, before: Snapshot) -> Snapshot:
    """Return the study without the assumed unit hydrographs that have lost their last basin since `before`."""
    unused = set(before.layers["basins"]["unit_hydrograph"]) - set(snapshot.layers["basins"]["unit_hydrograph"])
    kept = {n: each for n, each in snapshot.settings.unit_hydrographs.items() if not (each.assumed and n in unused)}
    return changed(snapshot, ("unit_hydrographs",), kept)

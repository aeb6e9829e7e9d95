"""A first look at a file, to propose how it is imported."""

import re
from pathlib import Path

from damrisk.core.errors import InputError
from damrisk.gis.vectors import layers_of
from damrisk.study.dam.controls.sheet import holds_components
from damrisk.study.importing.attribute_table import TABLES, read_attributes
from damrisk.study.importing.features import FeatureOptions, read_features
from damrisk.study.importing.records import NETCDF
from damrisk.study.importing.records.readings import kinds_named
from damrisk.study.importing.records.table import record_headings
from damrisk.study.model.record import QUANTITIES

_GRID_SUFFIXES = [
    ".tif",
    ".tiff",
    ".asc",
    ".bil",
    ".flt",
    ".img",
    ".hgt",
    ".nc",
    ".nc4",
    ".grb",
    ".grb2",
    ".grib",
    ".grib2",
    ".dss",
]
_GRID_NAMES = {
    "flow-directions": r"fdr|d8|flow.?dir",
    "terrain": r"(^|[\W_])dem|elev|terrain|srtm|dtm|\.hgt$",
    "base-grid": r"base|normal|annual|atlas|\dyr",
}


def likely_kind(path: Path) -> str:
    """Return the kind of data that a file probably holds, from its name, its headings or the shape of its features."""
    name = path.name.lower()
    if path.is_dir() and path.suffix.lower() != ".gdb" and not any(path.glob("*.shp")):
        return "storm"
    points = "gauges" if re.search("gauge|gage|station", name) else "dams"
    if path.suffix.lower() in (*TABLES, ".rdb"):
        if holds_components(path):
            return "components"
        if not (headings := record_headings(path)):
            return points
        named = kinds_named(headings.replace("_00060", " flow ")) or kinds_named(name)
        return next((kind for kind in QUANTITIES if kind in named), "rain-record")
    if path.suffix.lower() in NETCDF:
        from damrisk.study.importing.records.netcdf import holds_stations  # xarray is slow to load

        if holds_stations(path):
            return "rain-record"
    try:
        shapes = [] if path.suffix.lower() in _GRID_SUFFIXES else list(layers_of(path).values())
    except InputError:
        shapes = [None] if path.suffix.lower() in (".shp", ".zip", ".geojson", ".kml", ".kmz") else []
    if not shapes:
        return next((kind for kind, pattern in _GRID_NAMES.items() if re.search(pattern, name)), "storm")
    kinds = {"polygon": "basins", "line": "rivers", "point": points}
    by_name = "rivers" if re.search("river|stream|flowline", name) else points if re.search("dam|gau?ge", name) else ""
    return next((kind for shape, kind in kinds.items() if shape in shapes), by_name or "basins")


def field_names(kind: str, path: Path, options: FeatureOptions) -> list[str]:
    """Return the names of a file's fields. Those of a table are read even before its coordinates are known."""
    if path.suffix.lower() in TABLES:
        return list(read_attributes(path, options.layer)[0].columns)
    frame = read_features(kind, path, FeatureOptions(options.layer, options.crs))[0]
    return list(frame.columns.drop(frame.geometry.name))

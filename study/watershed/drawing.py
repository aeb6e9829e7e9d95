"""Drawing, moving and reshaping features. A place is an (x, y) in the study's projection."""

from collections.abc import Container, Mapping, Sequence
from dataclasses import replace
from itertools import count
from typing import NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from shapely import affinity

from damrisk.core.errors import InputError, listing, suggestion
from damrisk.gis import coverage
from damrisk.gis.coverage import SHARED_M, Corner, Place, checked_shape
from damrisk.gis.drainage import OUTLET
from damrisk.gis.projections import LON_LAT, Geometry, reproject
from damrisk.study.base.running import Run
from damrisk.study.framework.operation import Outcome
from damrisk.study.model import editing
from damrisk.study.model.features import LAYERS, name_fault
from damrisk.study.model.layers import Layers, conform
from damrisk.study.model.snapshot import Snapshot
from damrisk.study.watershed.options import DamPlace

LEAST_VERTICES = {"point": 1, "line": 2, "polygon": 3}
_FAR_M = 100_000


class Edit(NamedTuple):
    """The study after an edit of the map, notes for the user, and the `names` of the features made or changed."""

    snapshot: Snapshot
    notes: list[str]
    names: list[str]


def layer_of(layers: Layers, name: str) -> str:
    """Return the name of the layer that holds the feature `name`."""
    if name not in layers.places:
        raise InputError(f"There is no feature '{name}'. {suggestion(name, layers.places)}")
    return layers.places[name][0]


def sketched(kind: str, places: Sequence[Place]) -> Geometry:
    """Return a shape of this `kind`, "point", "line" or "polygon", through `places`."""
    least = LEAST_VERTICES[kind]
    if len(set(places)) < least or (kind == "point" and len(places) > 1):
        needs = "one place" if kind == "point" else f"at least {least} different vertices"
        raise InputError(f"A {kind} needs {needs}, not {len(set(places))}. Draw it again.")
    made = {"point": shapely.Point, "line": shapely.LineString, "polygon": shapely.Polygon}[kind](places)
    return shapely.remove_repeated_points(checked_shape(made, f"The {kind}"))


def _next_name(layer: str, taken: Container[str]) -> str:
    return next(name for k in count(1) if (name := f"{LAYERS[layer].singular.capitalize()} {k}") not in taken)


def with_shapes(layers: Layers, layer: str, shapes: Mapping[int, Geometry]) -> Layers:
    """Return the layers with new `shapes`, by row, in `layer`. Nothing is checked or trimmed."""
    every = layers.shapes(layer).copy()
    for row, shape in shapes.items():
        every[row] = shape
    return layers.with_frame(layer, layers[layer].set_geometry(every, crs=layers.crs))


def reshaped(snapshot: Snapshot, layer: str, shapes: Mapping[int, Geometry]) -> Edit:
    """Give features of `layer` new `shapes`, by row. Basins are trimmed to those that stay, and to each other."""
    layers, names, notes = snapshot.layers, snapshot.layers.names(layer), []
    settled: dict[int, Geometry] = {}
    for row, shape in shapes.items():
        checked_shape(shape, names[row])
        if layer == "basins":
            near = {k: layers.shapes(layer)[k] for k in layers.index(layer).query(shape) if k not in shapes}
            near |= settled
            if under := [k for k, hit in zip(near, coverage.overlaps(shape, list(near.values())), strict=True) if hit]:
                shape, others = coverage.without(shape, [near[k] for k in under]), listing(names[k] for k in under)
                if shape.is_empty:
                    raise InputError(
                        f"{names[row]} would lie wholly within {others}, so nothing was changed. "
                        "Split that basin, or cut a hole in it first."
                    )
                notes.append(f"{names[row]} was trimmed to {others}.")
        settled[row] = checked_shape(shape, names[row])
    return Edit(replace(snapshot, layers=with_shapes(layers, layer, settled)), notes, [names[row] for row in shapes])


def drawn(snapshot: Snapshot, layer: str, places: Sequence[Place], name: str | None = None) -> Edit:
    """Add a feature through `places` to `layer`. With no `name`, it takes the next free number."""
    layers, shape = snapshot.layers, sketched(LAYERS[layer].shape, places)
    if name is None:
        name = _next_name(layer, {*layers.places, *snapshot.settings.dams})
    if fault := name_fault(name) or (name in layers.places and f"The name '{name}' is taken. Choose another."):
        raise InputError(fault)
    kept, added = layers[layer], conform(layer, gpd.GeoDataFrame({"name": [name]}, geometry=[shape], crs=layers.crs))
    # Whole numbers and flags that were imported must stay so beside the new feature's blanks.
    kept = kept.assign(**{column: kept[column].convert_dtypes() for column in kept.select_dtypes(["integer", "bool"])})
    layers = layers.with_frame(layer, pd.concat([kept, added]) if len(kept) else added)
    return reshaped(replace(snapshot, layers=layers), layer, {len(kept): shape})


def moved(snapshot: Snapshot, names: Sequence[str], east: float, north: float) -> Edit:
    """Move the named features `east` and `north`, in m."""
    layers, notes = snapshot.layers, []
    for layer in dict.fromkeys(layer_of(layers, name) for name in names):
        rows = [row for its, row in map(layers.places.__getitem__, names) if its == layer]
        shapes = {row: affinity.translate(layers.shapes(layer)[row], east, north) for row in rows}
        snapshot, said, _ = reshaped(snapshot, layer, shapes)
        notes += said
    return Edit(snapshot, notes, list(names))


def corner_at(layers: Layers, layer: str, place: Place, preferred: Container[str] = ()) -> Corner:
    """Return the corner at `place` of every feature of `layer` whose outline passes there.

    Of rivers, only those `preferred` are taken, if any of them passes there.
    """
    point, index = shapely.Point(place), layers.index(layer)
    rows = [
        row
        for row in sorted(index.query(point, "dwithin", SHARED_M).tolist())
        if coverage.outline_of(index.geometries[row]).distance(point) <= SHARED_M
    ]
    if not rows:
        raise InputError(f"No outline of a {LAYERS[layer].singular} passes there. Choose a place on one.")
    if layer == "rivers":
        rows = [row for row in rows if layers.names(layer)[row] in preferred] or rows
    return Corner.at(place, index, rows)


def _basin(snapshot: Snapshot, name: str, shape: Geometry) -> Edit:
    return reshaped(snapshot, "basins", {snapshot.layers.row("basins", name): shape})


def with_hole(snapshot: Snapshot, places: Sequence[Place]) -> Edit:
    """Cut the polygon through `places` out of the basin that it lies within."""
    layers, hole = snapshot.layers, sketched("polygon", places)
    for row in layers.index("basins").query(hole, "within")[:1]:
        return reshaped(snapshot, "basins", {row: coverage.without(layers.shapes("basins")[row], [hole])})
    raise InputError("A hole must lie within one basin. Draw it again, clear of the borders.")


def with_part(snapshot: Snapshot, name: str, places: Sequence[Place]) -> Edit:
    """Add the polygon through `places` to the basin `name`."""
    snapshot.layers.row("basins", name)
    return _basin(snapshot, name, coverage.united([snapshot.layers.geometry(name), sketched("polygon", places)]))


def without_ring(snapshot: Snapshot, place: Place) -> Edit:
    """Remove the part of a basin that is at `place`, or else fill the hole in a basin that is there."""
    layers, point = snapshot.layers, shapely.Point(place)
    for row in layers.index("basins").query(point, "intersects")[:1]:
        name, parts = layers.names("basins")[row], shapely.get_parts(layers.shapes("basins")[row])
        if len(parts) == 1:
            raise InputError(f"{name} has only one part. Delete the basin instead.")
        return _basin(snapshot, name, coverage.gathered([part for part in parts if not part.intersects(point)]))
    for row in layers.index("basins").query(point):
        shape = layers.shapes("basins")[row]
        for hole in (shapely.Polygon(ring) for part in shapely.get_parts(shape) for ring in part.interiors):
            if hole.contains(point):
                return reshaped(snapshot, "basins", {row: coverage.united([shape, hole])})
    raise InputError("There is no hole or part of a basin there. Choose a place inside one.")


def gap_filled(snapshot: Snapshot, place: Place, preferred: Container[str] = ()) -> Edit:
    """Give the gap at `place` to a `preferred` neighbour, or else to the basin with the longest border on it."""
    layers = snapshot.layers
    gap = next((gap for gap in layers.gaps if gap.intersects(shapely.Point(place))), None)
    if gap is None:
        raise InputError("There is no gap between basins there. Choose a place inside one.")
    beside = [layers.names("basins")[row] for row in layers.index("basins").query(gap, "dwithin", SHARED_M)]
    name = max(beside, key=lambda each: (each in preferred, coverage.border_length(gap, layers.geometry(each))))
    edit = _basin(snapshot, name, coverage.united([layers.geometry(name), gap]))
    return edit._replace(notes=[f"The gap is now part of {name}.", *edit.notes])


def reversed_rivers(snapshot: Snapshot, names: Sequence[str]) -> Edit:
    """Reverse the direction of rivers. A stated `drains_to` led from the other end, so it is cleared."""
    layers = snapshot.layers
    shapes = {
        layers.row("rivers", name): shapely.get_parts(shapely.reverse(layers.geometry(name)))[::-1] for name in names
    }
    lines = {row: parts[0] if len(parts) == 1 else shapely.multilinestrings(parts) for row, parts in shapes.items()}
    edit = reshaped(snapshot, "rivers", lines)
    if linked := [name for name in names if "drains_to" in layers.values("rivers")[layers.places[name][1]]]:
        note = f"What {listing(linked)} drains to is now found from the map."
        return Edit(editing.with_attribute(edit.snapshot, "rivers", linked, "drains_to", None), [note], edit.names)
    return edit


def repointed(snapshot: Snapshot, name: str, target: str | None) -> Edit:
    """Make the feature `name` drain to `target`, a feature or the outlet. With None, the map decides."""
    layers = snapshot.layers
    for each in {name} | ({target} if target and target != OUTLET else set()):
        if layer_of(layers, each) == "gauges":
            raise InputError(f"{each} is a gauge, which carries no water. Choose a basin, river or dam.")
    if name == target:
        raise InputError(f"{name} cannot drain to itself. Choose another feature.")
    where = "out of the study" if target == OUTLET else f"to {target}" if target else "as the map has it"
    changed = editing.with_attribute(snapshot, layer_of(layers, name), [name], "drains_to", target)
    return Edit(changed, [f"{name} now drains {where}."], [name])


def deleted(snapshot: Snapshot, names: Sequence[str]) -> Edit:
    """Delete the named features, with the reservoir data of any dams among them."""
    layers, gone = snapshot.layers, {name: layer_of(snapshot.layers, name) for name in names}
    notes = [f"Deleted {listing(gone)}."]
    if modelled := [name for name in gone if name in snapshot.settings.dams]:
        notes.append(f"The reservoir data of {listing(modelled)} went too.")
    if orphans := [name for name in feeders(layers, gone) if name not in gone]:
        notes.append(f"Where {listing(orphans)} drains is now found from the map.")
    return Edit(editing.without_features(snapshot, list(gone)), notes, [])


def feeders(layers: Layers, targets: Container[str]) -> list[str]:
    """Return the names of the features that are stated to drain to any of `targets`."""
    return [each["name"] for layer in LAYERS for each in layers.values(layer) if each.get("drains_to", "") in targets]


def place(snapshot: Snapshot, options: DamPlace, run: Run) -> Outcome:
    """Put a dam at the longitude and latitude in `options`."""
    if options.longitude is None or options.latitude is None:
        raise InputError(f"{options.dam} needs both a longitude and a latitude. Enter them, in degrees.")
    layers = snapshot.layers
    point = reproject(shapely.Point(options.longitude, options.latitude), LON_LAT, layers.crs or LON_LAT)
    if not np.isfinite(point.bounds).all():
        raise InputError(f"That is too far from the study to put {options.dam} on its map. Check the signs.")
    notes = [f"Placed {options.dam} at longitude {options.longitude:.8g}, latitude {options.latitude:.8g}."]
    if layers.bounds and (gap := shapely.box(*layers.bounds).distance(point)) > _FAR_M:
        notes.append(f"That is {gap / 1000:,.0f} km from the rest of the study. Check the signs and their order.")
    return reshaped(snapshot, "dams", {layers.row("dams", options.dam): point}).snapshot, notes

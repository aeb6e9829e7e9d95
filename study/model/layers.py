"""The study's map layers, with cached quantities that depend on them alone, such as areas and drainage."""

import hashlib
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from pyproj import CRS

from damrisk.core.arrays import Flags, Floats, Ints
from damrisk.core.errors import InputError, suggestion
from damrisk.gis import coverage
from damrisk.gis.drainage import Drainage
from damrisk.gis.drainage_tracing import derive_drainage
from damrisk.gis.projections import LON_LAT, Bounds, Geometry, areas_km2, lengths_km
from damrisk.study.model.features import INVENTORY, LAYERS, Feature
from damrisk.study.model.fields import describe

Value = TypeVar("Value")


def conform(layer: str, frame: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """Return `frame` with the layer's own columns first, each of its proper type, and rows numbered from 0."""
    frame = frame.reset_index(drop=True)
    own = {}
    for name, setting in describe(LAYERS[layer].attributes).items():
        kind = "float64" if setting.kind is float else "str"
        given = frame[name].astype(kind) if name in frame else pd.Series(np.nan, frame.index, kind)
        own[name] = given.mask(given == "") if kind == "str" else given
    others = frame.drop(columns=[*own, frame.geometry.name], errors="ignore")
    return gpd.GeoDataFrame(pd.concat([pd.DataFrame(own), others], axis=1), geometry=frame.geometry.array)


class Change(NamedTuple):
    """The difference between a layer's shapes and the earlier shapes for which `value` was computed.

    The first time, there are no earlier shapes and `value` is None.
    """

    value: Any
    rows: Ints
    """The earlier row of each shape, or -1 for a new shape."""
    gone: Geometry
    """The earlier shapes that are no longer there."""


@dataclass(frozen=True, eq=False)
class Layers:
    """The basins, rivers, dams and gauges of a study, each layer in a frame that is never changed in place.

    `crs` is in metres, and is None until something is placed on the map.
    """

    frames: Mapping[str, gpd.GeoDataFrame]
    crs: CRS | None
    _latest: dict[Hashable, tuple[Geometry, Any]] = field(default_factory=dict, repr=False)
    """The shapes and value of the last call of `updated`, shared by all `Layers` that are edits of one another."""
    _memo: dict[Hashable, Any] = field(default_factory=dict, init=False, repr=False)

    @classmethod
    def empty(cls, crs: CRS | None = None) -> "Layers":
        """Return layers with no features."""
        return cls({layer: conform(layer, gpd.GeoDataFrame(geometry=[], crs=crs)) for layer in LAYERS}, crs)

    def __getitem__(self, layer: str) -> gpd.GeoDataFrame:
        return self.frames[layer]

    def with_frame(self, layer: str, frame: gpd.GeoDataFrame) -> "Layers":
        """Return a copy in which `frame` replaces one layer."""
        return Layers({**self.frames, layer: conform(layer, frame)}, self.crs, self._latest)

    def remember(self, key: Hashable, compute: Callable[[], Value]) -> Value:
        """Return the result of `compute`, cached under `key`. It must depend on these layers and `key` alone."""
        if key not in self._memo:
            self._memo[key] = compute()
        return self._memo[key]  # type: ignore[no-any-return]

    def updated(self, what: str, layer: str, update: Callable[[Change], Value]) -> Value:
        """Return a cached value, named `what`, that depends on a layer's shapes alone.

        This is for values that are quicker to update after an edit than to compute afresh. `update` is given the last
        value and the change in the shapes since then, and returns the new value.
        """

        def compute() -> Value:
            shapes, (before, value) = self.shapes(layer), self._latest.get((what, layer), (np.empty(0, object), None))
            known = {id(shape): row for row, shape in enumerate(before)}
            rows = np.array([known.pop(id(shape), -1) for shape in shapes], np.int64)
            made = update(Change(value, rows, np.delete(before, rows[rows >= 0])))
            self._latest[what, layer] = shapes, made
            return made

        return self.remember((what, layer), compute)

    def _sizes(self, layer: str, measure: Callable[[Geometry, CRS], Floats]) -> dict[str, float]:
        def update(change: Change) -> Floats:
            sizes, new = np.empty(len(change.rows)), change.rows < 0
            sizes[new] = measure(self.shapes(layer)[new], self.crs or LON_LAT)
            sizes[~new] = [change.value[row] for row in change.rows[~new]]
            return sizes

        return dict(zip(self.names(layer), self.updated("sizes", layer, update).tolist(), strict=True))

    @cached_property
    def places(self) -> dict[str, tuple[str, int]]:
        """The layer and row of each feature, by name."""
        return {n: (layer, row) for layer, frame in self.frames.items() for row, n in enumerate(frame["name"].tolist())}

    def names(self, layer: str) -> list[str]:
        """Return the names of a layer's features, in row order."""
        return self.remember(("names", layer), self[layer]["name"].tolist)  # type: ignore[no-any-return]

    def row(self, layer: str, name: str) -> int:
        """Return the row of the feature `name`, or raise `InputError` if `layer` has no such feature."""
        if self.places.get(name, ("", 0))[0] != layer:
            raise InputError(f"There is no {LAYERS[layer].singular} '{name}'. {suggestion(name, self.names(layer))}")
        return self.places[name][1]

    def shapes(self, layer: str) -> Geometry:
        """Return the array of a layer's geometries, in row order."""
        return self.remember(("shapes", layer), self[layer].geometry.to_numpy)

    def index(self, layer: str) -> shapely.STRtree:
        """Return the spatial index of a layer's geometries."""
        return self.remember(("index", layer), lambda: shapely.STRtree(self.shapes(layer)))

    def geometry(self, name: str) -> Geometry:
        """Return the geometry of the feature `name`."""
        layer, row = self.places[name]
        return self.shapes(layer)[row]

    def _columns(self, layer: str) -> dict[str, list[Any]]:
        own = describe(LAYERS[layer].attributes)
        return self.remember(("columns", layer), lambda: {column: self[layer][column].tolist() for column in own})

    def values(self, layer: str) -> list[dict[str, Any]]:
        """Return the layer's own columns as a dict for each feature, leaving out blanks."""
        return self.remember(("values", layer), lambda: _records(self._columns(layer)))

    def feature(self, name: str) -> Feature:
        """Return the attributes of the feature `name`, without validating them."""
        layer, row = self.places[name]
        (values,) = _records({column: [values[row]] for column, values in self._columns(layer).items()})
        return LAYERS[layer].attributes.model_construct(**values)

    def placed(self, layer: str) -> Flags:
        """Return whether each feature is on the map. A dam whose inventory gave no coordinates has an empty point."""
        return self.remember(("placed", layer), lambda: ~shapely.is_empty(self.shapes(layer)))  # type: ignore[no-any-return]

    def points(self, layer: str) -> Floats:
        """Return the x and y (features, 2) in m of each dam or gauge, or NaN for one that is not on the map."""

        def compute() -> Floats:
            points = np.full((len(self[layer]), 2), np.nan)
            points[self.placed(layer)] = shapely.get_coordinates(self.shapes(layer))
            return points

        return self.remember(("points", layer), compute)

    @cached_property
    def bounds(self) -> Bounds | None:
        """The bounding box of all features in the study's CRS, or None if none is on the map."""
        shapes = np.concatenate([self.shapes(layer)[self.placed(layer)] for layer in self.frames])
        return tuple(shapely.total_bounds(shapes).tolist()) if len(shapes) else None

    @cached_property
    def drainage(self) -> Drainage:
        """The network that says where each basin, river and dam drains to."""
        return derive_drainage(self["basins"], self["rivers"], self["dams"])

    @cached_property
    def gaps(self) -> list[Geometry]:
        """The pieces of land that lie between basins but in none of them."""

        def update(change: Change) -> Geometry:
            changed = np.concatenate([change.gone, self.shapes("basins")[change.rows < 0]])
            return coverage.land(self.index("basins"), change.value, changed)

        return coverage.gaps(self.updated("land", "basins", update))

    @cached_property
    def areas(self) -> dict[str, float]:
        """The area of each basin in km², by name."""
        return self._sizes("basins", areas_km2)

    @cached_property
    def lengths(self) -> dict[str, float]:
        """The length of each river in km, by name."""
        return self._sizes("rivers", lengths_km)

    def drainage_area(self, dam: str) -> float:
        """Return the area in km² of the basins in the dam's watershed."""
        return sum(self.areas[basin] for basin in self.drainage.watersheds.get(dam, []))

    def digest(self, layer: str) -> str:
        """Return a fingerprint of the layer's geometry and its own columns.

        The dams' `INVENTORY` columns are left out. Pass "inventory" as `layer` for the fingerprint of those.
        """

        def compute() -> str:
            if layer == "inventory":
                table = self["dams"][["name", *INVENTORY]]
                numbers = table.select_dtypes("float").fillna(-1.0).to_numpy("<f8")
                words = table.select_dtypes(exclude="float").fillna("").to_numpy().tolist()
                return hashlib.sha256(numbers.tobytes() + repr(words).encode()).hexdigest()
            points = self.points(layer) if layer == "dams" else shapely.get_coordinates(self.shapes(layer))
            values = _records({name: each for name, each in self._columns(layer).items() if name not in INVENTORY})
            return hashlib.sha256(points.astype("<f8").tobytes() + repr(values).encode()).hexdigest()

        return self.remember(("digest", layer), compute)


def _records(columns: Mapping[str, list[Any]]) -> list[dict[str, Any]]:
    """Return a dict for each row of `columns`, leaving out NaN, which is the only value unequal to itself."""
    rows = zip(*columns.values(), strict=True)
    return [{name: value for name, value in zip(columns, row, strict=True) if value == value} for row in rows]

"""Geometry for editing basins, which share their borders, and rivers, which meet. Coordinates are in metres."""

from typing import NamedTuple

import numpy as np
import shapely
from shapely import ops

from damrisk.core.arrays import Floats
from damrisk.core.errors import InputError
from damrisk.gis.projections import Geometry

Place = tuple[float, float]

TOUCH_M = 0.001
"""The distance within which overlays treat two borders as one. It is too small to change an area noticeably."""
SHARED_M = 0.05
"""The distance within which borders move together. It allows for the rounding and reprojection of imported ones."""
_SLIVER_M2 = 0.01
"""The area below which a part, hole or overlap is taken to come from rounding."""


def checked_shape(shape: Geometry, what: str) -> Geometry:
    """Return `shape` if it is valid and has a size; otherwise raise an InputError that calls it `what`."""
    if shape.is_empty or (shapely.get_dimensions(shape) == 2 and shape.convex_hull.area < _SLIVER_M2):
        raise InputError(f"{what} would have no size, so nothing was changed. Give it more room.")
    if not shape.is_valid:
        fault = "cross or touch itself" if "intersection" in shapely.is_valid_reason(shape) else "fall apart"
        raise InputError(f"{what} would {fault}, so nothing was changed. Place its vertices otherwise.")
    return shape


def polygons_of(shape: Geometry) -> list[Geometry]:
    """Return the polygons in `shape`, leaving out parts and holes that are only slivers."""
    return [
        shapely.Polygon(part.exterior, [ring for ring in part.interiors if shapely.Polygon(ring).area > _SLIVER_M2])
        for part in shapely.get_parts(shapely.get_parts(shape))
        if part.area > _SLIVER_M2
    ]


def gathered(parts: list[Geometry]) -> Geometry:
    """Return the polygons as one geometry, which is a MultiPolygon unless there is just one."""
    return parts[0] if len(parts) == 1 else shapely.MultiPolygon(parts)


def _noded(shape: Geometry, places: Floats, within: float = TOUCH_M) -> Geometry:
    """Return `shape` with a vertex at each of `places` that lies on its outline, or unchanged if that is invalid."""
    outline, points = outline_of(shape), shapely.points(places)
    shapely.prepare(outline)
    noded = shapely.snap(shape, shapely.multipoints(points[shapely.dwithin(outline, points, within)]), within)
    return noded if noded.is_valid else shape


def outline_of(shape: Geometry) -> Geometry:
    """Return the boundary of a polygon, or a line or point as it is."""
    return shape.boundary if shapely.get_dimensions(shape) == 2 else shape


def united(shapes: list[Geometry]) -> Geometry:
    """Return the union of polygons, with no hairline gap where only one side of a shared border had a vertex."""
    places = shapely.get_coordinates(shapes)
    return gathered(polygons_of(shapely.union_all([_noded(shape, places) for shape in shapes])))


def overlaps(shape: Geometry, others: Geometry) -> Geometry:
    """Return whether `shape` shares more than a sliver of area with each of `others`."""
    return shapely.area(shapely.intersection(shape, others)) > _SLIVER_M2


def without(shape: Geometry, others: list[Geometry]) -> Geometry:
    """Return what is left of the polygon `shape` when `others` are cut out of it."""
    taken = united(others)
    shape, taken = _noded(shape, shapely.get_coordinates(taken)), _noded(taken, shapely.get_coordinates(shape))
    return gathered(polygons_of(shape.difference(taken)))


def pieces(shape: Geometry, line: Geometry) -> list[Geometry]:
    """Return the pieces into which `line` cuts a polygon, largest first.

    A part of a multi-part polygon that the line misses is joined to the nearest piece.
    """
    cuts = [polygons_of(ops.split(_noded(part, shapely.get_coordinates(line)), line)) for part in polygons_of(shape)]
    groups = [[piece] for cut in cuts if len(cut) > 1 for piece in cut]
    if not groups:
        return [shape]
    for (part,) in (cut for cut in cuts if len(cut) == 1):
        min(groups, key=lambda group: group[0].distance(part)).append(part)
    return sorted(map(gathered, groups), key=lambda piece: -piece.area)


def border_length(shape: Geometry, other: Geometry) -> float:
    """Return the length in m of the outline of `other` that runs along or through `shape`."""
    return float(outline_of(other).intersection(shape.buffer(10 * TOUCH_M, quad_segs=1)).length)


def land(index: shapely.STRtree, before: Geometry, changed: Geometry) -> Geometry:
    """Return the union of the polygons in `index`.

    `before` is their union at an earlier time, or None. `changed` holds the polygons added or removed since then; only
    the land around those is worked out again.
    """
    if before is None or len(changed) >= len(index):
        return shapely.union_all(index.geometries)
    region = shapely.union_all(shapely.buffer(shapely.envelope(changed), 1, join_style="mitre"))
    near = index.geometries[index.query(region, "intersects")]
    return before.difference(region).union(shapely.union_all(near))


def gaps(covered: Geometry) -> list[Geometry]:
    """Return the polygons that the land `covered` encloses but does not cover.

    A hairline between two borders does not count as opening a gap to the outside.
    """
    parts = polygons_of(covered.buffer(TOUCH_M, join_style="mitre"))
    holes = [shapely.Polygon(ring) for part in parts for ring in part.interiors]
    index = shapely.STRtree([shapely.Polygon(part.exterior) for part in parts])
    bare = [hole.difference(shapely.union_all(index.geometries[index.query(hole, "contains")])) for hole in holes]
    return [gap.buffer(TOUCH_M, join_style="mitre") for gap in bare]


class Corner(NamedTuple):
    """A point on the outlines of some shapes, each of which has been given a vertex there so that it can be edited."""

    place: Place
    shapes: dict[int, Geometry]
    """The shapes that pass through the point, by their row in the layer."""
    beside: Floats
    """The x and y (vertices, 2) of the vertices next to the point along the outlines."""

    @classmethod
    def at(cls, place: Place, index: shapely.STRtree, rows: list[int]) -> "Corner":
        """Return the corner at `place` of the shapes in these `rows` of `index`.

        On the edges that meet here, a vertex that only one side has is given to both, so that both bend alike.
        """
        shapes = {row: _noded(index.geometries[row], np.array([place]), SHARED_M) for row in rows}
        edges = shapely.multilinestrings([shapely.LineString([place, end]) for end in _beside(shapes, place)])
        places = shapely.get_coordinates(index.geometries[index.query(edges, "dwithin", SHARED_M)])
        places = places[shapely.dwithin(edges, shapely.points(places), SHARED_M) & ~_is_at(places, place)]
        shapes = {row: _noded(shape, places, SHARED_M) for row, shape in shapes.items()}
        return cls(place, shapes, _beside(shapes, place))

    def moved(self, to: Place) -> dict[int, Geometry]:
        """Return the shapes, by row, with the corner moved to the place `to`."""

        def move(places: Floats) -> Floats:
            return np.where(_is_at(places, self.place)[:, None], to, places)

        moved = {row: shapely.transform(shape, move) for row, shape in self.shapes.items()}
        return {row: shapely.remove_repeated_points(each) if each.is_valid else each for row, each in moved.items()}

    def removed(self) -> dict[int, Geometry]:
        """Return the shapes, by row, without the corner.

        It is moved onto the nearest vertex, which leaves no gap even where three polygons meet.
        """
        x, y = self.beside[np.argmin(np.hypot(*(self.beside - self.place).T))]
        return self.moved((x, y))


def _is_at(places: Floats, place: Place) -> Geometry:
    return np.hypot(*(places - place).T) <= SHARED_M


def _beside(shapes: dict[int, Geometry], place: Place) -> Floats:
    """Return the x and y (vertices, 2) of the vertices next to `place` along the outlines of `shapes`."""
    lines = shapely.get_parts([outline_of(shape) for shape in shapes.values()])
    places, line = shapely.get_coordinates(lines, return_index=True)
    here, joined = _is_at(places, place), np.diff(line) == 0
    before, after = places[:-1][here[1:] & ~here[:-1] & joined], places[1:][here[:-1] & ~here[1:] & joined]
    return np.unique(np.concatenate([before, after]), axis=0)

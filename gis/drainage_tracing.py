"""Deriving the drainage tree from the basins, rivers and dams on the map.

A link stated in a feature's `drains_to` is kept. Every other link is found from IDs and geometry, in metres:

- A river runs the way it was drawn, into the river on which it ends.
- A dam stands on the nearest river. Rivers are cut into reaches wherever something stands on them or joins them.
- A basin joins the river that shares its `reach_id`, or else its main river, where that leaves it. If more than half
  of its rivers' length lies above a dam, it drains to that dam. A basin with no river drains to the dam in it.
- A dam with no location (an empty point) has only its stated links. It joins a river at the river's head.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import geopandas as gpd
import numpy as np
import shapely

from damrisk.gis.drainage import DAM_DISTANCE, JOIN_DISTANCE, OUTLET, Drainage, Element
from damrisk.gis.projections import Geometry

_SURE_DISTANCE = 50.0
"""The distance in m from its river beyond which a dam may be an off-stream pond."""


class _Place(NamedTuple):
    """A point on a river, `along` metres from its head."""

    river: str
    along: float


class _Stretch(NamedTuple):
    """The part of a river inside a basin, in m: where it first enters and last leaves, and its length inside."""

    enters: float
    leaves: float
    length: float


_Target = _Place | str | None
"""What a feature drains to: a point on a river, a named element, or nothing."""


def derive_drainage(basins: gpd.GeoDataFrame, rivers: gpd.GeoDataFrame, dams: gpd.GeoDataFrame) -> Drainage:
    """Return the drainage tree of three layers, which must share a projection in metres and have no name twice."""
    return _Tracer(basins, rivers, dams).drainage()


def _column(frame: gpd.GeoDataFrame, column: str) -> dict[str, str]:
    """Return the text in `column` by feature name, leaving out blanks."""
    pairs = zip(frame["name"].tolist(), frame[column].tolist(), strict=True) if column in frame else ()
    return {name: value for name, value in pairs if isinstance(value, str) and value}


def _end(line: Geometry) -> Geometry:
    return shapely.line_interpolate_point(line, 1.0, normalized=True)


class _Tracer:
    """The state of one tracing, in dictionaries keyed by feature name.

    `mouth` is what each river flows into, `site` is each dam's place on a river, and `host` is the dam in each basin
    that has no river.
    """

    def __init__(self, basins: gpd.GeoDataFrame, rivers: gpd.GeoDataFrame, dams: gpd.GeoDataFrame) -> None:
        self.basins, self.rivers, self.dams = (
            dict(zip(frame["name"].tolist(), frame.geometry.to_numpy(), strict=True))
            for frame in (basins, rivers, dams)
        )
        self.river_names, self.lines = list(self.rivers), rivers.geometry.to_numpy()
        self.points = dams.geometry.to_numpy()
        self.length = dict(zip(self.river_names, shapely.length(self.lines).tolist(), strict=True))
        self.index = shapely.STRtree(self.lines)
        stated = {name: to for frame in (basins, rivers, dams) for name, to in _column(frame, "drains_to").items()}
        known = {*self.basins, *self.rivers, *self.dams, OUTLET}
        self.stated = {name: to for name, to in stated.items() if to in known}
        self.unknown = {name: to for name, to in stated.items() if to not in known}
        by_id = {reach_id: name for name, reach_id in _column(rivers, "reach_id").items()}
        self.own_river = {name: by_id[key] for name, key in _column(basins, "reach_id").items() if key in by_id}
        self.straddling: dict[str, tuple[str, float]] = {}

        self.mouth = self._mouths()
        self.site = self._nearest_places(self.dams, DAM_DISTANCE)
        self.dams_on: dict[str, list[str]] = defaultdict(list)
        for dam, place in self.site.items():
            self.dams_on[place.river].append(dam)
        self.stretches = self._stretches(basins.geometry.to_numpy())
        self.host = self._riverless_hosts(basins.geometry.to_numpy())

    def _place(self, river: str, along: float) -> _Place:
        """Return the place `along` metres down `river`, moved to the river's end if it is close to one."""
        length = self.length[river]
        end = 0.0 if along < length / 2 else length
        return _Place(river, end if abs(along - end) < JOIN_DISTANCE else float(along))

    def _nearest_places(self, points: dict[str, Geometry], distance: float) -> dict[str, _Place]:
        """Return each point's place on the nearest river within `distance`, other than the river of its own name.

        At a confluence, that is the river which starts there.
        """
        names, geometries = list(points), np.fromiter(points.values(), object, len(points))
        point, line = self.index.query(geometries, "dwithin", distance)
        gap = shapely.distance(geometries[point], self.lines[line]).round()
        along = shapely.line_locate_point(self.lines[line], geometries[point])
        found: dict[str, _Place] = {}
        for k in np.lexsort((along, gap)):
            name, river = names[point[k]], self.river_names[line[k]]
            place = self._place(river, along[k])
            sibling = name in self.rivers and place.along == self.length[river]
            if river != name and not sibling:
                found.setdefault(name, place)
        return found

    def _mouths(self) -> dict[str, _Target]:
        ends = dict(zip(self.river_names, _end(self.lines), strict=True))
        found = self._nearest_places({n: end for n, end in ends.items() if n not in self.stated}, JOIN_DISTANCE)
        return {name: self._stated(name, end) if name in self.stated else found.get(name) for name, end in ends.items()}

    def _stated(self, name: str, geometry: Geometry) -> _Target:
        """Return the target of a feature's stated link.

        A river is joined where it leaves the feature, or else where it comes nearest.
        """
        target = self.stated[name]
        if target not in self.rivers:
            return None if target == OUTLET else target
        if geometry.is_empty:
            return _Place(target, 0.0)
        line = self.rivers[target]
        touching = shapely.intersection(line, geometry) if name in self.basins else shapely.Point()
        points = shapely.get_coordinates(shapely.shortest_line(line, geometry) if touching.is_empty else touching)
        along = shapely.line_locate_point(line, shapely.points(points[:1] if touching.is_empty else points))
        return self._place(target, along.max())

    def _stretches(self, polygons: Geometry) -> dict[str, dict[str, _Stretch]]:
        """Return the stretches of river inside each basin, by basin and then by river."""
        names, found = list(self.basins), defaultdict[str, dict[str, _Stretch]](dict)
        basin, line = self.index.query(polygons, "intersects")
        inside = shapely.intersection(polygons[basin], self.lines[line])
        parts, pair = shapely.get_parts(inside, return_index=True)
        parts, pair = (each[shapely.length(parts) > 0] for each in (parts, pair))
        ends = [shapely.line_locate_point(self.lines[line[pair]], shapely.get_point(parts, k)) for k in (0, -1)]
        for k, low, high, length in zip(pair, np.minimum(*ends), np.maximum(*ends), shapely.length(parts), strict=True):
            stretches, river = found[names[basin[k]]], self.river_names[line[k]]
            enters, leaves, so_far = stretches.get(river, (low, high, 0.0))
            stretches[river] = _Stretch(min(enters, low), max(leaves, high), so_far + length)
        return found

    def _riverless_hosts(self, polygons: Geometry) -> dict[str, str]:
        """Return the dam in or beside each basin that has almost no river in it."""
        basins, dams = list(self.basins), list(self.dams)
        dam, basin = shapely.STRtree(polygons).query_nearest(self.points, max_distance=DAM_DISTANCE)
        found: dict[str, str] = {}
        for k in np.argsort(shapely.distance(self.points[dam], shapely.boundary(polygons[basin]))):
            name = basins[basin[k]]
            length = sum(stretch.length for stretch in self.stretches[name].values())
            bare = name not in self.own_river and length < min(DAM_DISTANCE, 0.1 * self.basins[name].area ** 0.5)
            if bare and dams[dam[k]] not in found.values():
                found.setdefault(name, dams[dam[k]])
        return found

    def _course(self, river: str, within: dict[str, _Stretch]) -> Iterator[_Place]:
        """Yield the places where water from `river` enters each further river of a basin.

        `within` holds the basin's stretches. The water may stray outside the basin for a few rivers.
        """
        strayed, seen = 0, {river}
        while strayed < 4 and isinstance(place := self.mouth[river], _Place) and place.river not in seen:
            seen.add(river := place.river)
            strayed = 0 if river in within else strayed + 1
            if river in within:
                yield place

    def _basin_target(self, name: str) -> _Target:
        stated = self.stated.get(name)
        if stated and stated not in self.basins:
            return self._stated(name, self.basins[name])
        exit_place = self._exit(name)
        if stated:  # to another basin: by way of the river, if that goes there
            below = self.stretches[stated]
            if not (exit_place and (exit_place.river in below or any(self._course(exit_place.river, below)))):
                return self.host.get(name, stated)
        return self.host.get(name) or self._dam_serving(name) or exit_place

    def _exit(self, name: str) -> _Place | None:
        """Return the place where a basin's main river leaves it, or else the nearest place on a river close by."""
        if name in self.own_river:
            return _Place(self.own_river[name], self.length[self.own_river[name]])
        stretches, drained = self.stretches[name], defaultdict[str, float](float)
        for river, stretch in stretches.items():
            joined = [p.river for p in self._course(river, stretches) if p.along <= stretches[p.river].leaves]
            drained[joined[-1] if joined else river] += stretch.length
        if drained:
            river = max(drained, key=lambda each: drained[each])
            return self._place(river, stretches[river].leaves)
        for near in self.index.query_nearest(self.basins[name], max_distance=DAM_DISTANCE)[:1]:
            nearest = shapely.get_point(shapely.shortest_line(self.lines[near], self.basins[name]), 0)
            return self._place(self.river_names[near], shapely.line_locate_point(self.lines[near], nearest))
        return None

    def _dam_serving(self, basin: str) -> str | None:
        """Return the furthest upstream dam that has more than half of the basin's rivers above it.

        Dams that stand well inside the basin are added to `straddling`.
        """
        stretches, shares = self.stretches[basin], {}
        for dam in (dam for river in stretches for dam in self.dams_on[river]):
            site, own = self.site[dam], stretches[self.site[dam].river]
            above = min(max(site.along - own.enters, 0.0), own.length)
            for river, stretch in stretches.items():
                if any(p.river == site.river and p.along <= site.along for p in self._course(river, stretches)):
                    above += stretch.length
            shares[dam] = above / sum(stretch.length for stretch in stretches.values())
            if 0.1 < shares[dam] < 0.9:
                self.straddling[dam] = basin, shares[dam]
        serving = [(share, self.site[dam].along, dam) for dam, share in shares.items() if share > 0.5]
        if not serving:
            return None
        _, _, highest = min(serving)
        return highest

    def drainage(self) -> Drainage:
        targets = {name: self._basin_target(name) for name in self.basins}
        hosted = {dam: basin for basin, dam in self.host.items()}
        for dam, point in self.dams.items():
            if dam in self.stated and (dam not in self.site or self.stated[dam] != self.site[dam].river):
                targets[dam] = self._stated(dam, point)
            elif dam not in self.site:
                onward = self.stated.get(hosted.get(dam, ""))
                targets[dam] = onward if onward in self.basins else None
        cuts: dict[str, set[float]] = {river: {0.0, length} for river, length in self.length.items()}
        for place in (*targets.values(), *self.mouth.values(), *self.site.values()):
            if isinstance(place, _Place):
                cuts[place.river].add(place.along)

        # Each river becomes a chain of dams and reaches; water arriving at a cut enters the next link of the chain.
        entry: dict[_Place, _Target] = {}
        reaches: dict[str, tuple[str, float, float]] = {}
        for river in self.rivers:
            stations, following = sorted(cuts[river]), self.mouth[river]
            for number, start in reversed(list(enumerate(stations, 1))):
                if number < len(stations):
                    name = river if number == 1 else f"{river} [{number}]"
                    reaches[name], targets[name], following = (river, start, stations[number]), following, name
                for dam in (dam for dam in self.dams_on[river] if self.site[dam].along == start):
                    targets.setdefault(dam, None if following == dam else following)  # a river pointed at its own dam
                    following = dam
                entry[_Place(river, start)] = following

        def resolve(name: str) -> str | None:
            target = targets[name]
            passed = set()
            while isinstance(target, _Place) and target not in passed:
                passed.add(target)
                target = entry[target]
            return name if isinstance(target, _Place) else target  # river ends that point at each other are a loop

        spots = shapely.get_coordinates(shapely.point_on_surface(list(self.basins.values()))).tolist()
        middles = shapely.line_interpolate_point(
            [self.rivers[river] for river, _, _ in reaches.values()], [(a + b) / 2 for _, a, b in reaches.values()]
        )
        elements = {n: Element("basins", n, resolve(n), (x, y)) for n, (x, y) in zip(self.basins, spots, strict=True)}
        for (name, (river, a, b)), (x, y) in zip(
            reaches.items(), shapely.get_coordinates(middles).tolist(), strict=True
        ):
            elements[name] = Element("rivers", river, resolve(name), (x, y), (b - a) / self.length[river])
        sites = shapely.bounds(self.points)[:, :2].tolist()
        elements |= {n: Element("dams", n, resolve(n), (x, y)) for n, (x, y) in zip(self.dams, sites, strict=True)}
        ordered, loops = _upstream_first(elements)
        unlinked = [name for name in self.basins if targets[name] is None and name not in self.stated]
        found = Drainage(ordered, loops, self.unknown, unlinked, self.straddling, self._beside())
        return replace(found, dead_ends=self._dead_ends(found, targets), bypassed=self._bypassed(found))

    def _beside(self) -> dict[str, tuple[str, float]]:
        gaps = {dam: (river, self.dams[dam].distance(self.rivers[river])) for dam, (river, _) in self.site.items()}
        return {dam: (river, distance) for dam, (river, distance) in gaps.items() if distance > _SURE_DISTANCE}

    def _dead_ends(self, drainage: Drainage, targets: dict[str, _Target]) -> list[str]:
        wet: set[str | None] = set(self.basins)
        for name, element in drainage.elements.items():
            if name in wet:
                wet.add(element.downstream)
        last = {e.feature for n, e in drainage.elements.items() if n in wet and e.downstream is None}
        joins = (targets[basin] for basin in self.basins if drainage.elements[basin].downstream is None)
        last |= {place.river for place in joins if isinstance(place, _Place)}  # at the very end, so no reach is wet
        polygons, found = shapely.STRtree(list(self.basins.values())), []
        for river, line in self.rivers.items():
            if river in last and river not in self.stated and self.mouth[river] is None:
                around = _end(line).buffer(DAM_DISTANCE)
                covered = shapely.area(shapely.intersection(polygons.geometries[polygons.query(around)], around)).sum()
                if covered > 0.99 * around.area:
                    found.append(river)
        return found

    def _bypassed(self, drainage: Drainage) -> dict[str, str]:
        """Return the dams that a fork leaves dry, each with the river that forks.

        A tree cannot divide water, so at a fork that no ID settles, one branch gets it all.
        """
        free = [river for river in self.rivers if river not in self.stated]
        starts = shapely.STRtree(shapely.line_interpolate_point(self.lines, 0.0))
        ends = _end(np.array([self.rivers[river] for river in free], dtype=object))
        found: dict[str, str] = {}
        for end, start in starts.query(ends, "dwithin", 1.0).T:
            river, branch = free[end], self.river_names[start]
            if isinstance(mouth := self.mouth[river], _Place) and mouth.river != branch:
                missed = {*self.dams_on[branch], *drainage.below(branch)} - set(drainage.below(river))
                found |= {dam: river for dam in self.dams if dam in missed}
        return found


def _upstream_first(elements: dict[str, Element]) -> tuple[dict[str, Element], list[list[str]]]:
    """Return the elements in order from upstream to downstream, and the loops among them.

    Each branch is finished before the next is begun, so that routing holds few flows at once. Loops come last.
    """
    feeders: dict[str | None, list[str]] = defaultdict(list)
    for name, element in elements.items():
        feeders[element.downstream].append(name)
    order, stack = [], list(feeders[None])
    while stack:
        order.append(name := stack.pop())
        stack += feeders[name]
    ordered, loops = {name: elements[name] for name in reversed(order)}, []
    for start in [name for name in elements if name not in ordered]:
        path: dict[str, None] = {}
        name = start
        while name not in ordered and name not in path:
            path[name] = None
            name = elements[name].downstream or ""
        if name in path:
            loops.append(list(path)[list(path).index(name) :])
        ordered |= {each: elements[each] for each in path}
    return ordered, loops

"""A study's terrain as a grid of flow directions, and the conversions between its cells and the map."""

from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np
import shapely

from damrisk.core.arrays import Flags
from damrisk.core.errors import InputError, suggestion
from damrisk.gis.grid import Grid
from damrisk.gis.projections import Geometry, reproject
from damrisk.study.model.snapshot import Snapshot

if TYPE_CHECKING:
    from damrisk.gis.watersheds import FlowGrid

_SHOWN = 0.03
"""The share of cells that are shown as streams."""


def land_grids(snapshot: Snapshot) -> list[str]:
    """Return the names of the grids that water can be followed on, in order of preference."""
    return snapshot.grid_names("flow-directions") + snapshot.grid_names("terrain")


@lru_cache(maxsize=2)
def _flow_grid(grid: Grid, is_terrain: bool) -> "FlowGrid":
    from damrisk.gis.watersheds import FlowGrid

    return FlowGrid.of_terrain(grid) if is_terrain else FlowGrid.of_directions(grid)


class Land:
    """One of the study's terrain grids with its flow directions. A cell is an index into the flattened grid."""

    def __init__(self, snapshot: Snapshot, name: str | None, near: Geometry = None, heights: bool = False) -> None:
        """Take the grid `name`, or else the first that covers the map point `near`, or else the first.

        With `heights`, only a grid of elevations will do.
        """
        terrain = snapshot.grid_names("terrain")
        known = terrain if heights else land_grids(snapshot)
        with_heights = " with heights" if heights else ""
        if not known or not snapshot.layers.crs:
            wanted = "an elevation grid" if heights else "an elevation grid or a grid of flow directions"
            raise InputError(f"The study has no terrain{with_heights}. Import {wanted}.")
        if name is not None and name not in known:
            raise InputError(f"There is no terrain '{name}'{with_heights}. {suggestion(name, known)}")
        self.layers, self.crs = snapshot.layers, snapshot.layers.crs
        covering = (each for each in known if near is not None and self._covers(snapshot.grids[each], near))
        self.name = name or next(covering, known[0])
        self.grid = _flow_grid(snapshot.grids[self.name], self.name in terrain)

    def _covers(self, grid: Grid, point: Geometry) -> bool:
        return bool(shapely.box(*grid.lattice.bounds).contains(reproject(point, self.crs, grid.lattice.crs)))

    def on_map(self, shapes: Geometry) -> Geometry:
        """Return `shapes`, which are in the grid's projection, in the map's."""
        return reproject(np.array(shapes, dtype=object), self.grid.lattice.crs, self.crs)

    def on_grid(self, shapes: Geometry) -> Geometry:
        """Return `shapes`, which are in the map's projection, in the grid's."""
        return reproject(shapes, self.crs, self.grid.lattice.crs)

    def point(self, cell: int) -> Geometry:
        """Return the centre of a cell as a point on the map."""
        return self.on_map(shapely.points(self.grid.points(np.array([cell]))))[0]

    def snap(self, point: Geometry, distance: float) -> int:
        """Return the nearest cell of the largest river within `distance` m of a point on the map."""
        place = self.on_grid(point)
        return self.grid.snap(place.x, place.y, distance)

    def dams(self) -> dict[str, int]:
        """Return the cell of each dam that is on the terrain."""
        found = {}
        for dam in self.layers.names("dams"):
            try:
                found[dam] = self.snap(self.layers.geometry(dam), 0.0)
            except InputError:
                continue
        return found

    def basins_of(self, dams: list[str]) -> Geometry:
        """Return the union, on the map, of the basins that drain to any of these dams."""
        names = {basin for dam in dams for basin in self.layers.drainage.watersheds.get(dam, [])}
        return shapely.union_all([self.layers.geometry(basin) for basin in sorted(names)])

    def within(self, shape: Geometry, among: Flags) -> Flags:
        """Return whether each cell is one of `among` (cells) and has its centre in `shape`, which is on the map."""
        found, points = among.copy(), self.grid.points(np.flatnonzero(among))
        found[among] = shapely.contains_xy(self.on_grid(shape), *points.T)
        return found

    def next_dam(self, name: str, cells: dict[str, int]) -> str | None:
        """Return the name of the first of the other `cells` that water from `cells[name]` meets, or None."""
        dams = {cell: dam for dam, cell in cells.items() if dam != name}
        return next((dams[cell] for cell in self.grid.course(cells[name]) if cell in dams), None)

    def streams(self) -> tuple[Geometry, Flags]:
        """Return lines on the map along the cells that drain most land, and whether each is a larger river."""
        area = self.grid.upstream_km2
        least = np.quantile(area[self.grid.flow.mask], [1 - _SHOWN, 1 - _SHOWN / 4])
        small, large = (self.grid.streams(area >= each) for each in least)
        return self.on_map(small + large), np.arange(len(small) + len(large)) >= len(small)

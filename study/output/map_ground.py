"""What lies under a printed map's theme: terrain, base maps, basins and rivers."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely
from affine import Affine
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PathCollection
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from numpy.typing import NDArray

from damrisk.gis.grid import Lattice
from damrisk.gis.pictures import read_picture
from damrisk.gis.projections import Bounds
from damrisk.gis.relief import hillshade, on_map
from damrisk.study.model.snapshot import Snapshot
from damrisk.study.output.map_furniture import outline
from damrisk.study.output.map_sheet import Entries
from damrisk.study.output.palette import BASIN_EDGE, NO_VALUE, RIVER, TINTS, ramp_rgba
from damrisk.study.output.symbols import Backdrop, basin_colours

_MOST_CELLS = 4000


def pictures(axes: Axes, snapshot: Snapshot, backdrops: Sequence[Backdrop], dpi: int) -> None:
    """Draw the terrain in shaded relief, and over it each base map in turn."""
    (west, south), (east, north), crs = axes.viewLim.min, axes.viewLim.max, snapshot.layers.crs
    assert crs
    for name in snapshot.grid_names("terrain"):
        if terrain := on_map(snapshot.grids[name], crs, (west, south, east, north)):
            _show(axes, ramp_rgba(hillshade(terrain), -0.3, 0.92, "grey"), terrain.lattice.bounds)
    size = max(axes.viewLim.size) / min(max(axes.bbox.size) / axes.figure.dpi * dpi, _MOST_CELLS)
    shape = round((north - south) / size), round((east - west) / size)
    view = Lattice(Affine(size, 0, west, 0, -size, north), crs, shape)
    for picture, ramp, opacity in backdrops:
        if (shown := read_picture(picture, view)) is not None:
            rgba = ramp_rgba(shown, picture.low, picture.high, ramp or "grey") if picture.ramped else shown
            _show(axes, rgba, view.bounds, opacity)


def _show(axes: Axes, rgba: NDArray[Any], bounds: Bounds, opacity: float = 1.0) -> None:
    west, south, east, north = bounds
    axes.imshow(rgba, extent=(west, east, south, north), aspect="auto", interpolation="bilinear", alpha=opacity)


def basins(axes: Axes, snapshot: Snapshot, opacity: float) -> Entries:
    """Draw the basins, each tinted by the dam that it drains to, and return their entries for the legend."""
    layers, colours = snapshot.layers, list(basin_colours(snapshot).values())
    if not colours:
        return []
    shapes, dams = layers.shapes("basins"), np.array([layers.drainage.next_dam.get(n) for n in layers.names("basins")])
    outlines, width = [outline(shape) for shape in shapes], 0.6 if len(shapes) < 100 else 0.25
    watersheds = [outline(shapely.union_all(shapes[dams == dam])) for dam in dict.fromkeys(dams) if dam]
    axes.add_collection(PathCollection(outlines, facecolors=colours, alpha=opacity, linewidths=0))
    axes.add_collection(PathCollection(outlines, facecolors="none", edgecolors=BASIN_EDGE, linewidths=width))
    axes.add_collection(PathCollection(watersheds, facecolors="none", edgecolors="#44484d", linewidths=2 * width))
    key = {"Basin, tinted by its dam": TINTS[0]} if watersheds else {}
    key |= {"Basin above no dam": NO_VALUE} if NO_VALUE in colours else {}
    return [(name, Patch(facecolor=tint, edgecolor=BASIN_EDGE, linewidth=0.6)) for name, tint in key.items()]


def rivers(axes: Axes, snapshot: Snapshot) -> Entries:
    """Draw the rivers, and return their entry for the legend."""
    lines = [shapely.get_coordinates(part) for part in shapely.get_parts(snapshot.layers.shapes("rivers"))]
    width = 1.2 if len(lines) < 100 else 0.6
    axes.add_collection(LineCollection(lines, colors=RIVER, linewidths=width, zorder=2))
    return [("River", Line2D([], [], color=RIVER, linewidth=width))] if lines else []

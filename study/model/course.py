"""The course of the rivers below a dam."""

from collections.abc import Iterator
from itertools import takewhile

import shapely
from shapely.ops import substring

from damrisk.gis.projections import Geometry
from damrisk.study.model.layers import Layers


def reaches_below(layers: Layers, dam: str, end: str | None = None) -> Iterator[Geometry]:
    """Yield the line of each river reach below `dam`, in the study's CRS, stopping above the element `end`.

    If the water runs into a basin first, yield None and stop.
    """
    below = layers.drainage.below(dam) if dam in layers.drainage.elements else ()
    for reach in (layers.drainage.elements[name] for name in takewhile(lambda name: name != end, below)):
        if reach.layer == "basins":
            yield None
            return
        if reach.layer == "rivers":
            river = layers.geometry(reach.feature)
            middle, half = river.project(shapely.Point(reach.point)), reach.share * river.length / 2
            yield substring(river, max(middle - half, 0), middle + half)

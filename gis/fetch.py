"""Effective fetch: how far the wind blows over a reservoir before it reaches the dam."""

import numpy as np
import shapely
from pyproj import CRS

from damrisk.core.arrays import Floats
from damrisk.gis.projections import LON_LAT, Geometry, reproject

COMPASS = np.arange(0, 360, 22.5, dtype=np.float64)
"""The 16 points of the compass, in degrees clockwise from north."""
_RADIALS = np.radians(np.arange(-42, 43, 6))


def effective_fetch(outline: Geometry, places: Geometry, crs: CRS, directions: Floats = COMPASS) -> Floats:
    """Return the effective fetch in m for wind from each of `directions`, in degrees clockwise from true north.

    It is Σ r cos²a / Σ cos a over 15 radials 6° apart, each of length r to the first shore or island (Saville and
    others 1962). `outline` is the reservoir's polygon and `places` are points along the dam, both in `crs`. For each
    direction the most exposed place counts. A place on land is moved to the nearest water.
    """
    middle = reproject(outline.centroid, crs, LON_LAT)
    local = CRS.from_proj4(f"+proj=aeqd +lon_0={middle.x} +lat_0={middle.y} +datum=WGS84 +units=m")
    water, points = reproject(outline, crs, local), reproject(np.atleast_1d(places), crs, local)
    starts = shapely.get_point(shapely.shortest_line(water.buffer(-0.01), points), 0)
    bearings = np.radians(directions)[:, None] + _RADIALS
    beyond = 2 * np.hypot(*np.ptp(np.reshape(water.bounds, (2, 2)), axis=0))
    reach = beyond * np.stack([np.sin(bearings), np.cos(bearings)], axis=-1)
    rays = (shapely.linestrings(np.stack([0 * reach, reach], axis=-2) + start.coords[0]) for start in starts)
    lengths = [shapely.distance(start, shapely.difference(fan, water)) for start, fan in zip(starts, rays, strict=True)]
    return np.asarray((np.array(lengths) @ np.cos(_RADIALS) ** 2).max(axis=0) / np.cos(_RADIALS).sum())

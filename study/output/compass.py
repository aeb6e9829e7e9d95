"""True distance and true north on a map, in the window and on paper."""

import math
from typing import NamedTuple

from pyproj import CRS, Geod

from damrisk.core.units import DISTANCE, LENGTH, System
from damrisk.gis.projections import LON_LAT, transformer
from damrisk.study.base.display import number_text

_GLOBE = Geod(ellps="WGS84")
_STEP = 10.0


class Compass(NamedTuple):
    """The true scale and direction of north at one place on a map.

    `metres` is the distance on the ground of one map unit along x. `north` is in radians clockwise from up.
    """

    lon: float
    lat: float
    metres: float
    north: float

    def scale_bar(self, most: float, system: System) -> tuple[float, str]:
        """Return the longest round distance that fits in `most` map units, both in those units and as text."""
        room, long, short = most * self.metres, DISTANCE.unit(system), LENGTH.unit(system)
        symbol, size = (long.symbol, 1000 * long.size) if room >= 1000 * long.size else (short.symbol, short.size)
        decade = 10.0 ** math.floor(math.log10(room / size))
        count = max((step * decade for step in (2, 5) if step * decade * size <= room), default=decade)
        return count * size / self.metres, f"{number_text(count).removesuffix('.00')} {symbol}"


def compass_at(crs: CRS, x: float, y: float) -> Compass:
    """Return the compass at `x` and `y` in `crs`. Off the globe, the map's own units and grid north are used."""
    to_globe = transformer(crs, LON_LAT).transform
    lon, lat = to_globe(x, y)
    _azimuth, _back_azimuth, distance = _GLOBE.inv(lon, lat, *to_globe(x + _STEP, y))
    metres = distance / _STEP
    if not math.isfinite(metres):
        return Compass(lon, lat, 1.0, 0.0)
    ahead_x, ahead_y = transformer(LON_LAT, crs).transform(*_GLOBE.fwd(lon, lat, 0, _STEP)[:2])
    return Compass(lon, lat, metres, math.atan2(ahead_x - x, ahead_y - y))

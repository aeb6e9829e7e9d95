"""A polygon that a setting holds, as WKT in longitude and latitude."""

import numpy as np
import shapely
from pydantic import AfterValidator
from pyproj import CRS

from damrisk.core.errors import InputError
from damrisk.gis.projections import LON_LAT, Geometry, reproject


def _checked(text: str | None) -> str | None:
    if not text:
        return None
    shape = shapely.from_wkt(text, on_invalid="ignore")
    if not isinstance(shape, shapely.Polygon | shapely.MultiPolygon) or shape.is_empty or not shape.is_valid:
        raise InputError("It must be a polygon that does not cross itself, as WKT. Draw it, or read it from a file.")
    if (np.abs(shape.bounds) > (180, 90, 180, 90)).any():
        raise InputError("Its vertices must be longitudes and latitudes, in that order. Read it from a file.")
    return text


OUTLINE = AfterValidator(_checked)
"""The mark of a setting that holds a valid polygon as WKT in longitude and latitude."""


def outline_of(shape: Geometry, crs: CRS) -> tuple[Geometry, str]:
    """Return `shape`, which is given in `crs`, in longitude and latitude, both as a geometry and as WKT.

    Long edges get more vertices, so that they keep their course when they are reprojected.
    """
    outline = shape if crs.is_geographic else shapely.segmentize(shape, shape.length / 50)
    outline = shapely.set_precision(reproject(outline, crs, LON_LAT), 1e-6)
    return outline, shapely.to_wkt(outline, output_dimension=2)

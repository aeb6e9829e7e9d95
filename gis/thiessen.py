"""Thiessen polygons: the land nearest to each gauge."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import shapely
from pyproj import CRS

from damrisk.core.arrays import Flags, Floats, Ints
from damrisk.gis.projections import LON_LAT, Geometry, reproject


def local_plane(shapes: Geometry, crs: CRS) -> CRS:
    """Return an equal-area projection in metres, centred on the shapes.

    Within 500 km of its centre, it keeps distances to one part in a thousand.
    """
    lon, lat = shapely.get_coordinates(reproject(shapely.centroid(shapes), crs, LON_LAT)).T
    middle = np.angle(np.exp(1j * np.radians(lon)).sum(), deg=True)
    return CRS.from_proj4(f"+proj=laea +lon_0={middle:.3f} +lat_0={lat.mean():.3f} +datum=WGS84 +units=m")


def reporting_sets(values: Floats) -> Iterator[tuple[Flags, Ints]]:
    """Yield each set of gauges that report together, as flags (gauges), with the steps in which just those do.

    `values` is (steps, gauges), NaN where a gauge does not report.
    """
    present = np.isfinite(values)
    packed = np.ascontiguousarray(np.packbits(present, axis=1))
    codes = np.unique(packed.view(f"V{packed.shape[1]}").ravel(), return_inverse=True)[1]
    for rows in pd.Series(codes).groupby(codes).indices.values():
        yield present[rows[0]], rows


class Thiessen:
    """The Thiessen polygons of gauges over basins, and the weights that they give.

    Gauges at the same site, to the centimetre, share its polygon equally. Points are held as complex numbers x + iy.
    """

    def __init__(self, basins: Geometry, crs: CRS, gauges: Geometry, gauge_crs: CRS) -> None:
        self.plane = local_plane(basins, crs)
        self._basins = shapely.make_valid(reproject(basins, crs, self.plane))
        self._areas, self._index = shapely.area(self._basins), shapely.STRtree(self._basins)
        places = shapely.get_coordinates(reproject(shapely.centroid(gauges), gauge_crs, self.plane)).round(2)
        self._sites, self._site_of = np.unique(places @ (1, 1j), return_inverse=True)
        west, south, east, north = shapely.total_bounds(self._basins) + np.array([-1, -1, 1, 1])
        self._box = [complex(*corner) for corner in ((west, south), (east, south), (east, north), (west, north))]
        self._nearest = np.argsort(np.abs(self._sites[:, None] - self._sites), axis=1, kind="stable")[:, 1:]
        self._shares: dict[tuple[int, ...], Floats] = {}

    def _cell(self, site: int, live: Flags) -> tuple[list[complex], tuple[int, ...]]:
        """Return the corners of a site's polygon within the basins' box, and the site with those that cut it.

        The box is clipped by the perpendicular bisector to each `live` site in turn, nearest first.
        """
        here, others = complex(self._sites[site]), self._nearest[site][live[self._nearest[site]]]
        corners, cutters = [corner - here for corner in self._box], []
        reach = max(map(abs, corners))
        for other, way in zip(others.tolist(), (self._sites[others] - here).tolist(), strict=True):
            if abs(way) > 2 * reach:
                break
            beyond = [((corner - way / 2) * way.conjugate()).real for corner in corners]
            if max(beyond) > 0:
                kept = []
                for k, (corner, side) in enumerate(zip(corners, beyond, strict=True)):
                    if (side > 0) != (beyond[k - 1] > 0):
                        kept.append(corner + (corners[k - 1] - corner) * side / (side - beyond[k - 1]))
                    if side <= 0:
                        kept.append(corner)
                corners, reach = kept, max(map(abs, kept), default=0)
                cutters.append(other)
        return [corner + here for corner in corners], (site, *cutters)

    def weights(self, reporting: Flags | None = None) -> Floats:
        """Return the share (basins, gauges) of each basin's area that is nearest to each gauge.

        Only the gauges flagged in `reporting` (gauges) count; by default all do.
        """
        reporting = np.ones(len(self._site_of), bool) if reporting is None else reporting
        counts = np.bincount(self._site_of[reporting], minlength=len(self._sites))
        shares = np.zeros((len(self._basins), len(self._sites)))
        for site in np.flatnonzero(counts).tolist():
            corners, key = self._cell(site, counts > 0)
            if key not in self._shares:  # a gauge that drops out changes only its neighbours' polygons
                self._shares[key], cell = np.zeros(len(self._basins)), _polygon(corners)
                touched = self._index.query(cell)
                self._shares[key][touched] = (
                    shapely.area(shapely.intersection(self._basins[touched], cell)) / self._areas[touched]
                )
            shares[:, site] = self._shares[key] / counts[site]
        return np.asarray(shares[:, self._site_of] * reporting)

    def means(self, values: Floats) -> Floats:
        """Return the basin means (steps, basins) of `values` (steps, gauges), from the gauges that report each step.

        A step in which no gauge reports is NaN.
        """
        means = np.full((len(values), len(self._basins)), np.nan)
        for reporting, rows in reporting_sets(values):
            if reporting.any():
                means[rows] = np.nan_to_num(values[rows]) @ self.weights(reporting).T
        return means

    def polygons(self, crs: CRS) -> Geometry:
        """Return each gauge's polygon in `crs`, clipped to the basins; it is empty if it has no share in them."""
        live = np.ones(len(self._sites), bool)
        cells = [_polygon(self._cell(site, live)[0]) for site in range(len(live))]
        clipped = shapely.intersection(cells, shapely.union_all(self._basins))
        return reproject(clipped, self.plane, crs)[self._site_of]


def _polygon(corners: list[complex]) -> Geometry:
    hull = shapely.MultiPoint([(corner.real, corner.imag) for corner in corners]).convex_hull
    return hull if hull.area else shapely.Polygon()

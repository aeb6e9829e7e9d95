"""The transposition domain: where the centre of a moved storm must lie."""

from functools import lru_cache

import numpy as np
import shapely
from numpy.typing import ArrayLike

from damrisk.core.arrays import Flags
from damrisk.gis.grid import Grid
from damrisk.gis.projections import LON_LAT, transformer
from damrisk.gis.transposition import storm_centre
from damrisk.study.model.snapshot import Snapshot
from damrisk.study.model.templates import Template
from damrisk.study.rain.transposition.templates import placement_of

OUTSIDE = "has its centre outside the transposition domain. Move it inside, or widen the domain."


@lru_cache(maxsize=2)
def _shape(text: str) -> shapely.Geometry:
    return shapely.from_wkt(text)


def domain_of(snapshot: Snapshot) -> shapely.Geometry | None:
    """Return the transposition domain in longitude and latitude, or None if the study has none."""
    text = snapshot.settings.transposition.domain
    return _shape(text) if text else None


def allowed(snapshot: Snapshot, storm: Grid, placements: ArrayLike) -> Flags:
    """Return whether each placement puts the storm's centre in the domain or on its edge. With no domain, all do.

    `placements` is one `Placement`, or rows of east, north and rotation.
    """
    x, y = (np.reshape(placements, (-1, 3))[:, :2] + storm_centre(storm)).T
    if not (text := snapshot.settings.transposition.domain):
        return np.ones(len(x), bool)
    longitude, latitude = transformer(storm.lattice.crs, LON_LAT).transform(x.tolist(), y.tolist())
    own = shapely.from_wkt(text)  # the test prepares the shape, which threads must then not share
    return np.asarray(shapely.intersects_xy(own, (np.array(longitude) + 180) % 360 - 180, latitude))


def centre_in_domain(snapshot: Snapshot, template: Template) -> bool:
    """Return whether the domain holds the centre of the template's moved storm. With no domain, it does."""
    storm, placement = snapshot.grids[template.storm or ""], placement_of(template)
    key = "in domain", snapshot.settings.transposition.domain, storm, placement
    return snapshot.layers.remember(key, lambda: bool(allowed(snapshot, storm, placement)[0]))

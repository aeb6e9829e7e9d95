"""The land below a dam: a zone that was drawn or read, or a corridor along the rivers."""

import numpy as np
import shapely
from pyproj import CRS

from damrisk.core.errors import InputError
from damrisk.core.units import AREA, DISTANCE
from damrisk.gis.projections import LON_LAT, Geometry, areas_km2, reproject
from damrisk.gis.vectors import read_vectors
from damrisk.study.base.display import quantity_text
from damrisk.study.base.running import Run
from damrisk.study.consequences.options import NewZone
from damrisk.study.framework.operation import Outcome
from damrisk.study.model.course import reaches_below
from damrisk.study.model.editing import changed
from damrisk.study.model.layers import Layers
from damrisk.study.model.outlines import outline_of
from damrisk.study.model.snapshot import Snapshot

_FAR_M = 10_000.0
"""The distance from its dam beyond which a zone is suspected of being another dam's."""


def zone_of(snapshot: Snapshot, dam: str) -> Geometry:
    """Return the dam's downstream zone in the study's projection, or None if it has none."""
    zone, crs = snapshot.settings.ranking.zones.get(dam), snapshot.layers.crs
    return reproject(shapely.from_wkt(zone.outline), LON_LAT, crs) if zone and zone.outline and crs else None


def corridor(layers: Layers, dam: str, length_km: float, width_km: float) -> tuple[Geometry, float]:
    """Return a corridor along the rivers below a dam, and its length in km, or None and 0 if there is no river.

    The corridor runs on past any dams below, and is shorter than `length_km` where the rivers end.
    """
    left, course = length_km * 1000, []
    for reach in reaches_below(layers, dam):
        if reach is None or left <= 0:
            break
        taken = min(reach.length, left)
        stations = np.linspace(0, taken, 2 + int(taken / min(50, 50 * width_km)))
        course.append(shapely.get_coordinates(shapely.line_interpolate_point(reach, stations)))
        left -= taken
    if not course:
        return None, 0.0
    return shapely.LineString(np.concatenate(course)).buffer(width_km * 500, cap_style="flat"), length_km - left / 1000


def with_zone(snapshot: Snapshot, dam: str, shape: Geometry, crs: CRS) -> tuple[Snapshot, list[str]]:
    """Return the study with `shape`, given in `crs`, as the dam's downstream zone, and notes for the user."""
    outline, text = outline_of(shape, crs)
    after = changed(snapshot, ("ranking", "zones", dam, "outline"), text)
    system, gap = snapshot.settings.units, zone_of(after, dam).distance(snapshot.layers.geometry(dam))
    area = quantity_text(areas_km2([outline], LON_LAT)[0], AREA, system)
    notes = [f"The zone of {dam} covers {area}. Measure its densities next."]
    if gap > _FAR_M:
        notes.append(f"It lies {quantity_text(gap / 1000, DISTANCE, system)} from {dam}. Check that it is that dam's.")
    return after, notes


def new_zone(snapshot: Snapshot, options: NewZone, run: Run) -> Outcome:
    """Give a dam a downstream zone, from a file's polygons or as a corridor, and return the study with notes."""
    if not (crs := snapshot.layers.crs):
        raise InputError("The study has no place yet. Put its dams on the map first.")
    if options.file:
        frame, notes = read_vectors(options.file, "polygon", options.layer, options.crs)
        shape, crs = shapely.union_all(frame.geometry.to_numpy()), frame.crs
        if len(frame) > 1:
            notes.append(f"Its {len(frame):,} polygons were joined.")
    else:
        shape, length = corridor(snapshot.layers, options.dam, options.length, options.width)
        if shape is None:
            raise InputError(f"No river runs below {options.dam}. Draw one, draw the zone, or name a file of polygons.")
        found = quantity_text(length, DISTANCE, snapshot.settings.units)
        notes = []
        if length < options.length:
            notes.append(f"The rivers end {found} below {options.dam}, and so does the corridor.")
    after, said = with_zone(snapshot, options.dam, shape, crs)
    return after, notes + said

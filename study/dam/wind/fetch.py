"""A dam's fetch, from its reservoir's outline."""

import numpy as np
import shapely

from damrisk.core.errors import InputError
from damrisk.core.units import AREA, LENGTH
from damrisk.gis.fetch import COMPASS, effective_fetch
from damrisk.gis.projections import Geometry, areas_km2, reproject
from damrisk.gis.vectors import read_vectors
from damrisk.study.base.display import quantity_text
from damrisk.study.base.running import Run
from damrisk.study.dam.wind.options import OutlineFetch
from damrisk.study.framework.operation import Outcome
from damrisk.study.model.dam import Dam
from damrisk.study.model.editing import changed
from damrisk.study.model.snapshot import Snapshot

_PLACES_ON_DAM = 15
_NEAR_M, _FAR_M = 200.0, 3000.0
_SOURCE = "The fetch is from an outline."


def with_fetch(snapshot: Snapshot, dam: str, outlines: Geometry, assumed: bool) -> tuple[Snapshot, list[str]]:
    """Return the study with the dam's effective fetch measured from the nearest of `outlines`, and notes.

    `outlines` are polygons in the study's projection. The dam is taken to be the stretch of shore nearest to its point,
    as long as its crest. `assumed` marks the dam's data as assumed.
    """
    point, crs, system = snapshot.layers.geometry(dam), snapshot.layers.crs, snapshot.settings.units
    if not crs or point.is_empty:
        raise InputError(f"{dam} has no place. Put it on the map first.")
    waters = shapely.get_parts(outlines)
    water = waters[np.argmin(shapely.distance(waters, point))]
    shore, known = water.exterior, snapshot.settings.dams.get(dam, Dam.parse({}))
    gap = shore.distance(point)
    away = f"The outline's shore is {quantity_text(gap, LENGTH, system)} from {dam}"
    if not gap <= _FAR_M:
        raise InputError(f"{away}. Check that it is that dam's reservoir, and its projection.")
    along = np.unique(np.linspace(-0.5, 0.5, _PLACES_ON_DAM) * (known.crest_length or 0))
    places = shapely.line_interpolate_point(shore, (shore.project(point) + along) % shore.length)
    fetch = effective_fetch(water, places, crs)
    notes = [
        f"The fetch of {dam} is {'ASSUMED ' if assumed else ''}from a pool of "
        f"{quantity_text(areas_km2([water], crs)[0], AREA, system)}: at most "
        f"{quantity_text(fetch.max(), LENGTH, system)}, for wind from {COMPASS[fetch.argmax()]:g}°."
    ]
    if len(waters) > 1:
        notes.append(f"Of {len(waters):,} separate waters, the nearest was measured.")
    if gap > _NEAR_M:
        notes.append(f"{away}. The fetch was measured from that shore.")
    if not known.crest_length:
        notes.append(f"{dam} has no crest length, so the fetch is that of one point.")
    note = known.note if _SOURCE in known.note else f"{known.note} {_SOURCE}".strip()
    values = {"fetch": np.column_stack([COMPASS, fetch.round()]), "assumed": known.assumed or assumed, "note": note}
    return changed(snapshot, ("dams", dam), values), notes


def read_outline(snapshot: Snapshot, options: OutlineFetch, _: Run) -> Outcome:
    """Return the study with the dam's fetch measured from the outline in a file, and notes."""
    if not options.file:
        raise InputError("Name the file that holds the reservoir's outline, or draw the outline on the map.")
    frame, notes = read_vectors(options.file, "polygon", options.layer, options.crs)
    outlines = reproject(shapely.union_all(frame.geometry.to_numpy()), frame.crs, snapshot.layers.crs or frame.crs)
    after, said = with_fetch(snapshot, options.dam, outlines, options.assumed)
    return after, said + notes

"""Putting a dam at given coordinates."""

import numpy as np
import shapely

from damrisk.core.errors import InputError
from damrisk.gis.projections import LON_LAT, reproject
from damrisk.study.base.running import Run
from damrisk.study.framework.operation import Outcome
from damrisk.study.model.snapshot import Snapshot
from damrisk.study.watershed.drawing import reshaped
from damrisk.study.watershed.options import DamPlace

_FAR_M = 100_000


def place(snapshot: Snapshot, options: DamPlace, run: Run) -> Outcome:
    if options.longitude is None or options.latitude is None:
        raise InputError(f"{options.dam} needs both a longitude and a latitude. Enter them, in degrees.")
    layers = snapshot.layers
    point = reproject(shapely.Point(options.longitude, options.latitude), LON_LAT, layers.crs or LON_LAT)
    if not np.isfinite(point.bounds).all():
        raise InputError(f"That is too far from the study to put {options.dam} on its map. Check the signs.")
    notes = [f"Placed {options.dam} at longitude {options.longitude:.8g}, latitude {options.latitude:.8g}."]
    if layers.bounds and (gap := shapely.box(*layers.bounds).distance(point)) > _FAR_M:
        notes.append(f"That is {gap / 1000:,.0f} km from the rest of the study. Check the signs and their order.")
    return reshaped(snapshot, "dams", {layers.row("dams", options.dam): point}).snapshot, notes

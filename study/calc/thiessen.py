"""The Thiessen weights of a file of gauges over a file of basins."""

from collections import Counter
from pathlib import Path

import pandas as pd
import shapely

from damrisk.core.errors import InputError, NeedsChoice, listing
from damrisk.gis.projections import reproject
from damrisk.gis.thiessen import Thiessen
from damrisk.study.calc.rain import Basins
from damrisk.study.importing.features import FeatureOptions, read_features
from damrisk.study.importing.fields import texts
from damrisk.study.rain.gauges.thiessen import weights_table

_FAR_KM = 100


def thiessen_files(basins: Basins, path: Path, crs: str | None) -> tuple[pd.DataFrame, list[str]]:
    """Return a table of each gauge's weight in each basin, and notes.

    The gauges are read from `path`, whose projection `crs` can give. They are named by their ID field, else their name
    field, else their number.
    """
    try:
        frame, fields, notes = read_features("gauges", path, FeatureOptions(crs=crs))
    except NeedsChoice as ask:
        raise NeedsChoice(ask.question, "gauge_crs" if ask.option == "crs" else ask.option, ask.choices) from None
    field, points = fields.get("id") or fields.get("name"), frame.geometry.to_numpy()
    names = [name or str(k) for k, name in enumerate(texts(frame[field]) if field else [""] * len(frame), 1)]
    if repeated := [name for name, count in Counter(names).items() if count > 1]:
        raise InputError(f"{path} has more than one gauge called {listing(repeated)}. Give each its own name.")
    thiessen = Thiessen(basins.polygons, basins.crs, points, frame.crs)
    land = shapely.GeometryCollection(list(reproject(basins.polygons, basins.crs, thiessen.plane)))
    if (gap := shapely.distance(land, reproject(points, frame.crs, thiessen.plane)).min() / 1000) > _FAR_KM:
        notes.append(f"warning: the nearest gauge is {gap:,.0f} km from the basins. Check both projections.")
    if shared := [name for name, twin in zip(names, frame.geometry.duplicated(keep=False), strict=True) if twin]:
        notes.append(f"Gauges at one place share its weight equally: {listing(shared)}.")
    return weights_table(thiessen, basins.names, names), [*basins.notes, *notes]

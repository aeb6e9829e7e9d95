"""A synthetic study whose floods have a closed form.

Two paved basins of 100 km² fill two tanks of 10 km² that let nothing out, so each mm of rain lifts a pool by 1 cm.
"""

import geopandas as gpd
import numpy as np
import shapely
from affine import Affine
from pyproj import CRS

from damrisk.gis.grid import Grid, Lattice
from damrisk.study import Study
from damrisk.study.model.editing import with_grid
from damrisk.study.model.grids import GridEntry
from damrisk.study.model.layers import Layers
from damrisk.study.model.snapshot import Snapshot

EQUAL_AREA = CRS("EPSG:5070")
NORTH = 1_500_000
GUMBEL = {"Winter": (80, 20), "Summer": (50, 23)}
TEMPLATES = {"Winter": {(1.0, 1.0): 3, (1.2, 0.8): 1}, "Summer": {(1.3, 0.7): 1, (0.7, 1.3): 2}}
"""By storm type: the rain on each basin as a multiple of the mean, and that template's weight."""
FRAGILITY = {"A": (103.0, 104.0), "B": (104.1, 105.3)}
"""The levels between which the chance of failure rises from 0 to 1."""


def with_features(study, layer, shapes, **columns):
    frame = gpd.GeoDataFrame({"name": list(shapes)} | columns, geometry=list(shapes.values()), crs=EQUAL_AREA)
    old = study.snapshot
    study.snapshot = Snapshot(old.settings, old.layers.with_frame(layer, frame), old.grids)


def point(east_km, north_km):
    return shapely.Point(east_km * 1000, NORTH + north_km * 1000)


def square(east_km):
    return shapely.box(east_km * 1000, NORTH + 5000, east_km * 1000 + 10_000, NORTH + 15_000)


def tanks():
    study = Study()
    study.snapshot = Snapshot(layers=Layers.empty(EQUAL_AREA))
    with_features(study, "basins", {"West": square(5), "East": square(25)}, drains_to=["A", "B"], lag_h=0.3)
    with_features(study, "dams", {"A": point(10, 5), "B": point(30, 5)})
    study.set("hydrology.event_length", 8)
    study.set("runoff.default", {"pctim": 1, "adimp": 0, "riva": 0})
    for dam, (safe, lost) in FRAGILITY.items():
        tank = {"storage_curve": [[90, 0], [130, 4e8]], "spillway_rating": [[90, 0], [130, 0]], "normal_level": 100}
        study.set(("dams", dam), tank | {"crest_level": 130, "crest_length": 100})
        study.set(("dams", dam, "level_fragility"), [[safe, 0], [lost, 1]])
    cells = Lattice(Affine(20_000, 0, 0, 0, -20_000, NORTH + 20_000), EQUAL_AREA, (1, 2))
    for kind, (location, scale) in GUMBEL.items():
        depths = {"family": "gumbel", "location": location, "scale": scale}
        months = [[month, 1] for month in range(1, 13)]
        study.set(("storm_types", kind), {"key_duration": 2, "distribution": depths, "seasonality": months})
        for number, (shares, weight) in enumerate(TEMPLATES[kind].items(), 1):
            storm = Grid(np.float32([[shares], [shares]]) * 10, cells, "mm", 1.0)
            study.snapshot = with_grid(study.snapshot, f"{kind} {number}", storm, GridEntry(kind="storm"))
            study.add_template(kind, f"{kind} {number}", shift_east=0, weight=weight)
    return study

"""100,000 storms through 49 synthetic dams and 150 sub-basins, with faults, wind and breaches, as `damrisk run`."""

from collections.abc import Iterator
from itertools import cycle
from pathlib import Path
from tempfile import TemporaryDirectory

import geopandas as gpd
import numpy as np
import shapely
from affine import Affine
from pyproj import CRS

from benchmarks.measure import Figure, NotMeasured
from benchmarks.pfha import damrisk
from damrisk.gis.grid import Grid, Lattice
from damrisk.study import Study
from damrisk.study.base.running import available_cores
from damrisk.study.model.editing import with_grid
from damrisk.study.model.grids import GridEntry
from damrisk.study.model.layers import Layers
from damrisk.study.model.snapshot import Snapshot

DAMS, EVENTS = 49, 100_000
_CRS, _NORTH, _SIDE = CRS("EPSG:5070"), 1_400_000, 26_000
_ROWS, _BASIN_KM2 = 10, (_SIDE / 1000) ** 2
_MONTHS = [[month, 1] for month in range(1, 13)]
_WIND = {"speeds": [[0, 0.4, 12, 4], [90, 0.3, 10, 3], [225, 0.3, 11, 4]], "facing": 45, "slope": 2.5, "bed_level": 100}
_FAULTS = {  # effect, target, annual probability
    "Hoists": ("gate_closed", None, 0.01),
    "First gate": ("gate_stuck", "Gate 1", 0.1),
    "Turbines": ("turbine_out", None, 0.2),
}


def tree(dams: int) -> list[int | None]:
    """The dam below each. As on the Tennessee, 9 in 49 are on the main stem, and tributaries of 1 to 4 join them."""
    stem = max(round(dams * 9 / 49), 1)
    below: list[int | None] = [None, *range(stem - 1)]
    for length, mouth in zip(cycle((3, 1, 4, 2)), cycle(reversed(range(stem)))):
        if len(below) >= dams:
            break
        below += [mouth, *range(len(below), len(below) + length - 1)]
    return below[:dams]


def system(dams: int = DAMS) -> Study:
    study, below = Study(), tree(dams)
    owner = np.sort(np.arange(round(dams * 150 / 49)) % dams)
    study.snapshot = Snapshot(layers=_layers(below, owner.tolist()))
    study.set("note", "Synthetic: no dam, basin or storm here is real.")
    area = np.bincount(owner) * _BASIN_KM2
    for k in reversed(range(1, dams)):
        area[below[k]] += area[k]
    for k in range(dams):
        _add_dam(study, f"Dam {k}", float(area[k]), k)
    _add_storms(study, -(-len(owner) // _ROWS))
    return study


def _layers(below: list[int | None], owner: list[int]) -> Layers:
    """A river leads to each dam, and another away from it. Of a dam's basins, the first drains straight to it."""
    corners = [(k // _ROWS * _SIDE, _NORTH + k % _ROWS * _SIDE) for k in range(len(owner))]
    basins = [
        (
            f"Basin {k}",
            f"Dam {dam}" if k == owner.index(dam) else f"Above {dam}",
            shapely.box(x, y, x + _SIDE, y + _SIDE),
        )
        for k, (dam, (x, y)) in enumerate(zip(owner, corners, strict=True))
    ]
    dams, rivers = [], []
    for k, lower in enumerate(below):
        x, y = corners[owner.index(k)]
        dams.append((f"Dam {k}", f"Below {k}", shapely.Point(x, y)))
        rivers.append((f"Above {k}", f"Dam {k}", shapely.LineString([(x + 9000, y + 9000), (x + 900, y + 900)])))
        mouth = None if lower is None else f"Above {lower}"
        rivers.append((f"Below {k}", mouth, shapely.LineString([(x + 900, y), (x + 9000, y + 3000)])))
    layers = Layers.empty(_CRS)
    for layer, rows, more in (
        ("basins", basins, {"lag_h": 9.0}),
        ("rivers", rivers, {"travel_time_h": 4.0}),
        ("dams", dams, {}),
    ):
        frame = gpd.GeoDataFrame(rows, columns=["name", "drains_to", "geometry"], crs=_CRS).assign(**more)
        layers = layers.with_frame(layer, frame)
    return layers


def _add_dam(study: Study, name: str, km2: float, number: int) -> None:
    """Gated, 40 m high, and sized so that a few in a thousand years bring it near its crest."""
    volume, flow = 8e6 * km2**0.62, 13 * km2**0.75 * (1 + number % 5 / 10)
    dam = {
        "assumed": True,
        "crest_level": 140,
        "crest_length": 1500,
        "normal_level": 132,
        "storage_curve": [[100 + depth, volume * (depth / 40) ** 2] for depth in range(0, 85, 5)],
        "spillway_rating": [[126 + head, flow * (head / 14) ** 1.5] for head in range(0, 56, 2)],
        "level_fragility": [[139.5, 0], [140.5, 0.1], [142, 1]],
        "spillway_fragility": [[0.8 * flow, 0], [1.2 * flow, 0.05], [2 * flow, 0.5]],
        "fetch": [[0, 3000], [90, 5000], [180, 500]],
        "operating_rules": {"gated": True, "turbine_capacity": 0.03 * flow, "lowest_turbine_level": 120},
    }
    components = {
        part: {"states": {"out": {"effect": effect, "target": target, "duration_mode": 20, "probability_lower": rate}}}
        for part, (effect, target, rate) in _FAULTS.items()
    }
    gates = {f"Gate {k}": {} for k in range(1, 4)}
    study.set(("dams", name), dam)
    study.set(("controls", name), {"assumed": True, "gates": gates, "components": components})
    study.set(("winds", name), _WIND | {"assumed": True})
    study.set(("breaches", name), {"assumed": True} | ({"method": "growing"} if number % 3 else {"width": 300}))
    if number % 2:
        study.set(("valleys", name), {"assumed": True, "length": 30, "slope": 0.001, "bottom_width": 400, "cells": 40})


def _add_storms(study: Study, columns: int) -> None:
    cells = Lattice(Affine(_SIDE, 0, 0, 0, -_SIDE, _NORTH + _ROWS * _SIDE), _CRS, (_ROWS, columns))
    depths = {"family": "gumbel", "location": 70, "scale": 22}
    study.set("storm_types.Frontal", {"key_duration": 72, "distribution": depths, "seasonality": _MONTHS})
    north, hours = np.arange(_ROWS)[:, None] + np.zeros(columns), np.arange(72)[:, None, None]
    for k in range(6):
        rain = (0.5 + np.exp(-(((north - 2 * k) / 3) ** 2))) * (0.3 + 3 * np.exp(-(((hours - 20 - 6 * k) / 9) ** 2)))
        storm = Grid(rain.astype(np.float32), cells, "mm", 1.0)
        study.snapshot = with_grid(study.snapshot, f"Storm {k}", storm, GridEntry(kind="storm"))
        study.add_template("Frontal", f"Storm {k}", shift_east=0)


def measure() -> Iterator[Figure]:
    if available_cores() < 2:
        raise NotMeasured("it needs two cores.")
    with TemporaryDirectory() as folder:

        def run(dams: int, events: int) -> tuple[float, float | None]:
            if not (path := Path(folder) / str(dams)).exists():
                system(dams).save(path)
            return damrisk("run", path, "system_risk", "--events", events, "--workers", 2)

        run(12, 1000)  # the first run after installing compiles the kernels
        (fewer_dams, _), (fewer_storms, _), (whole, peak) = run(12, EVENTS), run(DAMS, EVENTS // 4), run(DAMS, EVENTS)
    yield Figure("12 dams, 100,000 storms", fewer_dams, "s")
    yield Figure("49 dams, 25,000 storms", fewer_storms, "s")
    yield Figure("49 dams, 100,000 storms", whole, "s", at_most=300)
    yield Figure("time per dam, 49 over 12", whole / DAMS / (fewer_dams / 12), "times", at_most=1.25)
    yield Figure("time per storm, 100,000 over 25,000", whole / 4 / fewer_storms, "times", at_most=1.25)
    if peak is None:
        raise NotMeasured("peak memory, on Windows.")
    yield Figure("peak memory", peak, "MB", at_most=4000)

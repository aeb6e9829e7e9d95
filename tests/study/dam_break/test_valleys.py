from dataclasses import replace

import numpy as np
import pytest
import shapely
from affine import Affine
from pyproj import CRS

from damrisk.core.errors import InputError
from damrisk.gis.grid import Grid, Lattice
from damrisk.gis.sections import cut_section
from damrisk.study import Study
from damrisk.study.dam_break.valley import river_below
from damrisk.study.watershed.drawing import drawn

TRAPEZOID = {"length": 20, "slope": 0.003, "bottom_width": 80, "side_slope": 1.5, "cells": 100}
FLOOD = np.interp(np.arange(300) + 0.5, [0, 30, 120], [0, 20_000, 0])
SURVEY = [(km, x, z - 3 * km) for km in (0, 8, 20) for x, z in ((-150, 100), (0, 0), (80, 0), (230, 100))]


@pytest.fixture
def study():
    return Study.example("three-dams")


def river(study, **valley):
    study.set("valleys.Alder", None)
    study.set("valleys.Alder", valley)
    return river_below(study.snapshot, "Alder")


def test_a_survey_of_a_trapezoid_gives_the_trapezoids_wave(study):
    plain = river(study, **TRAPEZOID, bed_level=0).wave(FLOOD, 60)
    surveyed = river(study, sections=SURVEY, cells=100).wave(FLOOD, 60)
    for column in "peak_flow_m3s", "peak_level_m":
        assert surveyed.profile[column].to_numpy() == pytest.approx(plain.profile[column], rel=1e-3, abs=0.01)
    assert plain.profile["arrival_time_h"].is_monotonic_increasing
    assert plain.profile["peak_flow_m3s"].is_monotonic_decreasing


def test_the_fast_routing_follows_the_full_solver_and_says_how_well(study):
    valley, floods = river(study, **TRAPEZOID), FLOOD[:, None] * [0.5, 1, 2]
    fast = valley.fast(FLOOD, 60)
    errors, full = fast.errors(floods), valley.route(floods, 60)
    assert errors["peak_error"].to_numpy() == pytest.approx(fast.route(floods).max(axis=0) / full.max(axis=0) - 1)
    assert errors["peak_error"].abs().max() < 0.03
    assert errors["timing_error_h"].abs().max() < 0.1


def test_water_above_the_banks_and_a_wave_cut_short_are_reported(study):
    low = river(study, **TRAPEZOID, bank_height=10)
    wave = low.wave(FLOOD, 60)
    assert wave.profile["above_section_m"].to_numpy() == pytest.approx(wave.profile["peak_depth_m"] - 10)
    assert any("rises above the sections along 20 km" in each for each in wave.warnings)
    assert not any("has not passed" in each for each in wave.warnings)
    early = low.wave(FLOOD[:20], 60)
    assert any("has not passed" in each for each in early.warnings)
    assert np.isnan(early.profile["arrival_time_h"].iloc[-1])


def test_a_base_flow_speeds_the_wave_and_is_not_passed_on(study):
    dry, wet = river(study, **TRAPEZOID), river(study, **TRAPEZOID, base_flow=500)
    assert wet.route(np.zeros((50, 1)), 60).max() < 2.5
    arrivals = [each.wave(FLOOD, 60).profile["arrival_time_h"].iloc[-1] for each in (wet, dry)]
    assert arrivals[0] < arrivals[1]
    assert wet.route(FLOOD[:, None], 60).sum() == pytest.approx(FLOOD.sum(), rel=0.005)


@pytest.mark.parametrize(
    ("valley", "message"),
    [
        ({"length": 5, "bottom_width": 10}, "has no slope"),
        ({"length": 5, "slope": 0.01, "bottom_width": 0}, "has no width"),
        ({"sections": SURVEY[:4]}, "Add a second section"),
        ({"sections": SURVEY[:-2]}, "at 20 km has no width or no depth"),
        ({"sections": [SURVEY[1], SURVEY[0], *SURVEY[2:]]}, "at 0 km has offsets out of order"),
        ({"sections": [(km, x, z + 6 * km) for km, x, z in SURVEY]}, "does not fall"),
        ({"sections": SURVEY, "length": 30}, "end at 20 km"),
    ],
)
def test_a_faulty_valley_is_refused(study, valley, message):
    with pytest.raises(InputError, match=message):
        river(study, **valley)


def test_a_section_of_known_ground():
    """A river runs east. Its left bank, to the north, rises 1 in 10 to a ridge; its right bank 1 in 5."""
    north = 1000 - 10 * np.arange(201.0)
    ground = np.where(north > 0, 50 - np.abs(north - 500) / 10, -north / 5)
    lattice = Lattice(Affine(10, 0, 500_000, 0, -10, 4_001_005), CRS.from_epsg(32617), (201, 100))
    terrain = Grid(np.tile(ground[:, None], (1, 1, 100)).astype(np.float32), lattice)
    line = shapely.LineString([(500_000, 4_000_040), (502_000, 4_000_040)])
    found = cut_section(terrain, line, lattice.crs, 500, 1600, 100)
    assert found == pytest.approx(np.array([[-460, 50], [40, 0], [800, 152]]), abs=1e-3)
    assert cut_section(terrain, line, lattice.crs, 1500, 1600, 100) is None


@pytest.mark.parametrize("rivers", [True, False])
def test_sections_are_cut_saved_and_flooded(study, tmp_path, rivers):
    dam, place = "Upper", study.snapshot.layers.geometry("Alder stream 10").interpolate(0.3, normalized=True)
    study.snapshot = drawn(study.snapshot, "dams", [(place.x, place.y)], dam)[0]
    layers = study.snapshot.layers
    if not rivers:
        study.snapshot = replace(study.snapshot, layers=layers.with_frame("rivers", layers["rivers"].iloc[:0]))
    study.do("cut-sections", dam=dam)
    study.save(tmp_path / "study")
    report = Study.open(tmp_path / "study").do("valley-flood", dam=dam, peak=5000, duration=2)
    ends = shapely.points(report["profile"][["x", "y"]].to_numpy()[[0, -1]])
    assert shapely.distance(ends, [layers.geometry(dam), layers.geometry("Alder")]).max() < 500
    flows = report["flows"]
    share = flows["full_outflow_m3s"].sum() / flows["inflow_m3s"].sum()
    assert share < 1  # the rest is still draining from behind the terrain's sills
    assert f"{share * 100:.0f} % of the water has left" in report.findings[0]
    assert flows["full_outflow_m3s"].iloc[-1] < 0.1 * flows["full_outflow_m3s"].max()
    assert report.assumed
    assert len(report.themes) == 3

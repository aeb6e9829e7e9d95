import numpy as np
import pytest
from numpy.testing import assert_allclose

from damrisk.core.channel import gamma_unit_hydrograph
from damrisk.core.reservoir import Reservoir
from damrisk.core.river_system import Node, Pool, Reach, RiverSystem
from damrisk.core.runoff.sacramento import Sacramento
from damrisk.core.subbasin import Subbasin, Weather

EVENTS = 70
AREAS = {"head": 120.0, "side": 45.0, "local": 80.0, "apart": 30.0}
DAM = Reservoir.of_dam(np.array([[0, 0], [20, 3e7]]), np.array([[10, 0], [15, 400.0]]), 15, 250)
FULL = np.array([[50.0], [0], [150], [35], [90], [200]])


def system(hours, pctim=0.01, adimp=0.1, lzsk=0.3, lzpk=0.2):
    """Two dams in series, with a confluence between them, and a third on a river of its own."""
    soil = Sacramento(np.array([[50, 35, 0.5, pctim, adimp, 0, 70, 2, 150, 35, 90, lzsk, lzpk, 0.2, 0, 0.3]]).T)
    basins = {name: Subbasin(area, soil, gamma_unit_hydrograph(area / 20, hours)) for name, area in AREAS.items()}
    nodes = [
        Node("head", basins["head"], "upper"),
        Node("upper", Pool(DAM, 6), "fork"),
        Node("side", basins["side"], "fork"),
        Node("fork", None, "river"),
        Node("river", Reach(7.0, 0.25), "local"),
        Node("local", basins["local"], "lower"),
        Node("lower", Pool(DAM, 6), None),
        Node("apart", basins["apart"], "alone"),
        Node("alone", Pool(DAM, 6), None),
    ]
    return RiverSystem(nodes, hours)


def run(river_system, rain, soil, level):
    weather = Weather(rain, np.zeros((1, EVENTS)), np.tile(soil, EVENTS))
    return river_system.flood(lambda _: weather, lambda _: np.full(EVENTS, level), keep_storage=True)


@pytest.mark.parametrize("hours", [1.0, 3.0])
def test_all_the_rain_reaches_the_outlets_or_stays_in_a_pool(hours):
    rain = np.zeros((int(4800 / hours), EVENTS))
    rain[:24] = np.random.default_rng(0).random((24, EVENTS)) * np.geomspace(1, 60, EVENTS)
    # Tension stores start full and free stores empty. With no evaporation, the soil drains back to that state,
    # but for less than 0.01 mm of upper free water. Hence a wholly impervious basin for the exact balance.
    for pctim, adimp, held_mm in (1.0, 0.0, 0.0), (0.01, 0.1, 0.01):
        floods = run(system(hours, pctim, adimp), rain, FULL * [[1], [0], [1], [0], [0], [1]], 4.0)
        left = sum(floods[dam].outflow.sum(axis=0) for dam in ("lower", "alone")) * hours * 3600
        kept = sum(flood.storage[-1] - 6e6 for flood in floods.values())
        assert_allclose((left + kept) / (1000 * sum(AREAS.values())), rain.sum(axis=0), rtol=1e-9, atol=held_mm)
    assert floods["lower"].peak_level.max() > 15


def test_each_dam_keeps_its_own_series_and_peaks():
    rain = np.pad(np.tile(np.geomspace(1, 60, EVENTS), (12, 1)), ((0, 100), (0, 0)))
    for flood in run(system(1.0), rain, FULL, 11.0).values():
        gained = 3600 * np.cumsum(flood.inflow - flood.outflow, axis=0)
        assert_allclose(flood.storage, 16.5e6 + gained, rtol=1e-9)
        assert_allclose(flood.peak_inflow, flood.inflow.max(axis=0))
        assert (flood.peak_outflow >= flood.outflow.max(axis=0) - 1e-9).all()
        assert_allclose(flood.peak_spill, 80 * (flood.peak_level - 10))
        over_crest = 250 * np.maximum(flood.peak_level - 15, 0) ** 1.5
        assert_allclose(flood.peak_outflow, flood.peak_spill + over_crest, rtol=3e-4)


def test_rivers_start_full_of_baseflow():
    floods = run(system(1.0, 0.0, 0.0, 0.0, 1e-4), np.zeros((3, EVENTS)), FULL, 4.0)
    per_km2 = 90 * 1e-4 * 1000 / 86_400  # the primary store loses 1e-4 of its 90 mm a day
    assert_allclose(floods["upper"].inflow, AREAS["head"] * per_km2, rtol=1e-4)
    assert_allclose(floods["lower"].inflow, (AREAS["side"] + AREAS["local"]) * per_km2, rtol=1e-4)

"""Calibration against a CAMELS basin and known parameters; reverse routing against HEC-HMS and routed floods."""

import threading
from datetime import datetime, timedelta

import numpy as np
import pandas as pd
import pytest
import shapely
from tanks import EQUAL_AREA, NORTH, point, tanks, with_features

from damrisk.core.channel import gamma_unit_hydrograph
from damrisk.core.errors import Cancelled, InputError
from damrisk.core.runoff.curve_number import CurveNumber
from damrisk.core.runoff.interface import Antecedent
from damrisk.core.subbasin import Subbasin, Weather
from damrisk.core.units import ACRE, FOOT
from damrisk.study import Study
from damrisk.study.hydrology.calibration.scores import kling_gupta, nash_sutcliffe
from damrisk.study.hydrology.network import river_system
from damrisk.study.hydrology.subbasins import subbasin_of
from damrisk.study.model.hydrology import Runoff
from damrisk.study.model.layers import Layers
from damrisk.study.model.record import Series
from damrisk.study.model.snapshot import Snapshot
from damrisk.study.watershed.reservoirs import reservoir_of
from damrisk.study.watershed.scope import Scope

MOIST = Antecedent(*np.array([[0.5], [0.7], [0.3]]))
START = datetime(2000, 1, 1)


def add(study, name, kind, values, site="West", step=24, start=START):
    series = Series(np.array(values, float)[:, None], names=(site,), start=start, step_hours=step)
    study.set(("records", name), {"kind": f"{kind}-record", "series": series})


def falling_river(reference):
    days, study = pd.read_csv(reference / "camels/02064000_daily.csv"), Study()
    study.snapshot = Snapshot(layers=Layers.empty(EQUAL_AREA))
    with_features(study, "basins", {"West": shapely.box(0, NORTH, 20_000, NORTH + 427.165365e6 / 20_000)})
    add(study, "Rain", "rain", days.precip_mm)
    add(study, "PET", "evaporation", days.pet_oudin_mm)
    add(study, "Flow", "flow", days.flow_cfs * FOOT**3)
    return study


def test_a_camels_basin(reference):
    study = falling_river(reference)
    report = study.do("calibrate", evaporation="PET", warm_up=366 * 24, validation_share=0)
    scores = report["scores"].iloc[0]
    assert scores.steps == 730 and scores.nash_sutcliffe >= 0.78
    written = study.get(("runoff", "West calibrated"))
    assert not written.assumed and f"{scores.nash_sutcliffe:.2f}" in written.note
    assert any("cannot fix a lag" in each for each in report.warnings)
    assert written.seasons.values[2, 3] > written.seasons.values[8, 3]  # March is wetter than September


def flow_of(basin, rain, step):
    soil = basin.runoff.start(MOIST, continuous=True)
    return basin.flow(Weather(rain[:, None], np.array([[2.0 * step / 24]]), soil), step)[0][:, 0]


@pytest.fixture
def gauged():
    """Three years of six-hourly rain on West, and the daily flow of known parameters."""
    study, random = tanks(), np.random.default_rng(1)
    study.set("runoff.default", None)
    study.set("basins.West.lag_h", 10)
    rain = random.exponential(10, 4384) * (random.random(4384) < 0.08)
    true = Runoff(uztwm=80, uzfwm=20, uzk=0.25, lztwm=220, lzfsm=60, lzsk=0.12, zperc=40, adimp=0.15)
    basin = Subbasin(study.snapshot.layers.areas["West"], true.as_model(), gamma_unit_hydrograph(17, 6))
    add(study, "Rain", "rain", rain, step=6)
    add(study, "Flow", "flow", flow_of(basin, rain, 6).reshape(-1, 4).mean(axis=1))
    return study


def values(study, record):
    return study.get(("records", record)).series.values[:, 0].copy()


def test_known_flows_are_recovered_and_the_study_then_gives_them(gauged):
    flow = values(gauged, "Flow")
    flow[500:520] = np.nan
    add(gauged, "Flow", "flow", flow)
    report = gauged.do("calibrate", dam="A", generations=80)
    assert (report["scores"].nash_sutcliffe > 0.995).all() and report["scores"].steps.sum() == 1096 - 365 - 20
    assert gauged.get("basins.West.lag_h") == pytest.approx(17, rel=0.05)
    assert report.assumed == ("the monthly evaporation",) and "20 steps" in report.warnings[0]
    assert gauged.get("runoff.default") == Runoff() and gauged.get("basins.East.runoff") is None
    gauged.set("hydrology.step", 6)
    again = flow_of(subbasin_of(gauged.snapshot, gauged.snapshot.layers.feature("West")), values(gauged, "Rain"), 6)
    assert again.reshape(-1, 4).mean(axis=1)[365:] == pytest.approx(report["hydrographs"].simulated_m3s, rel=1e-3)


def test_a_curve_number_is_recovered(gauged):
    true = CurveNumber.of(curve_number=82, baseflow=1.5)
    basin = Subbasin(gauged.snapshot.layers.areas["West"], true, gamma_unit_hydrograph(10, 6))
    add(gauged, "Flow", "flow", flow_of(basin, values(gauged, "Rain"), 6).reshape(-1, 4).mean(axis=1))
    hold = "abstraction_ratio, impervious, dry_rain, wet_rain"
    report = gauged.do("calibrate", dam="A", model="curve-number", hold=hold, generations=25)
    found = gauged.get(("runoff", "A calibrated"))
    assert (found.model, found.assumed, report.assumed) == ("curve-number", False, ())
    assert (found.curve_number, found.baseflow) == pytest.approx((82, 1.5), rel=0.01)
    assert report["parameters"].set_index("parameter")["unit"]["dry_rain"] == "mm"


def test_basins_are_routed_as_floods_are(gauged):
    """East reaches A through a river of 30 hours. Both basins get the same rain."""
    river = shapely.LineString([(30_000, NORTH + 5000), (10_000, NORTH + 5000)])
    with_features(gauged, "rivers", {"Cut": river}, drains_to="A", travel_time_h=30.0)
    gauged.set("dams.B", None)
    gauged.set("basins.East.drains_to", "Cut")
    gauged.set("dams.A.drains_to", "East")
    with pytest.raises(InputError, match="loop"):
        gauged.do("calibrate", dam="A")
    with_features(gauged, "dams", {"A": point(10, 5)}, drains_to="outlet")
    rain = values(gauged, "Rain")
    both = Series(np.column_stack([rain, rain]), names=("West", "East"), start=START, step_hours=6)
    gauged.set("records.Rain.series", both)
    gauged.set("hydrology.step", 6)
    report = gauged.do("calibrate", dam="A", generations=1)
    soil = gauged.get(("runoff", "A calibrated")).as_model().start(MOIST, continuous=True)
    system = river_system(gauged.snapshot, Scope.of(gauged.snapshot))
    flood = system.flood(lambda _: Weather(rain[:, None], np.array([[0.5]]), soil), lambda _: np.array([100.0]))["A"]
    daily = flood.inflow.reshape(-1, 4).mean(axis=1)[365:]
    assert daily == pytest.approx(report["hydrographs"].simulated_m3s, rel=1e-3, abs=1e-4)


def test_the_fit_is_seeded_and_blind_to_the_validation_period(gauged):
    before, options = gauged.snapshot, {"dam": "A", "generations": 3, "validate_from": "2002-01-01"}
    first = gauged.do("calibrate", **options)
    gauged.snapshot = before
    add(gauged, "Flow", "flow", values(gauged, "Flow") * np.where(np.arange(1096) < 731, 1, 3))
    second = gauged.do("calibrate", **options)
    assert first["parameters"].equals(second["parameters"])
    assert any("poor in the validation" in each for each in second.warnings)


def test_a_tabled_unit_hydrograph_is_stretched(gauged):
    gauged.set("unit_hydrographs.T.ordinates", [[0, 0], [10, 1], [25, 0]])
    gauged.set("basins.West.unit_hydrograph", "T")
    stretch = gauged.do("calibrate", basins=["West"], generations=3)["parameters"].fitted.iloc[-1]
    table = gauged.get(("unit_hydrographs", gauged.get("basins.West.unit_hydrograph"))).ordinates
    assert table.values[:, 0] == pytest.approx(stretch * np.array([0, 10, 25])) and stretch != 1


def test_missing_rain_and_cancelling(gauged):
    rain = values(gauged, "Rain")
    rain[2000] = np.nan
    add(gauged, "Rain", "rain", rain, step=6)
    with pytest.raises(InputError, match="lacks 1 steps of rain, the first at 2001-05-15"):
        gauged.do("calibrate", dam="A")
    before, cancel = gauged.snapshot, threading.Event()
    with pytest.raises(Cancelled):
        gauged.do("calibrate", dam="A", missing_rain="zero", cancel=cancel, progress=lambda *_: cancel.set())
    assert gauged.snapshot is before
    report = gauged.do("calibrate", dam="A", missing_rain="zero", generations=1)
    assert "taken as dry" in report.warnings[0] and report["scores"].steps.sum() == 730


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "give a dam, or basins"),
        ({"dam": "B"}, "no rain for East"),
        ({"basins": ["West", "East"]}, "never meet"),
        ({"dam": "A", "hold": "uzkk"}, "uzk"),
        ({"dam": "A", "start": "May"}, "no date"),
        ({"dam": "A", "start": "2010-01-01"}, "share no time"),
        ({"dam": "A", "warm_up": 1e5}, "Shorten the warm-up"),
    ],
)
def test_refusals(gauged, options, message):
    with pytest.raises(InputError, match=message):
        gauged.do("calibrate", **options)


def test_scores_in_closed_form():
    observed = np.array([1.0, 2, 3, 6])
    trials = np.column_stack([observed, np.full(4, 3.0), 2 * observed])
    assert nash_sutcliffe(trials, observed) == pytest.approx([1, 0, 1 - 50 / 14])
    assert kling_gupta(trials, observed) == pytest.approx([1, 1 - 2**0.5, 1 - 2**0.5])


def test_reverse_routing_undoes_routing():
    study, inflow = tanks(), 900 * np.exp(-(((np.arange(100) - 30) / 8) ** 2))
    study.set("dams.A.spillway_rating", [[99, 0], [101, 200], [130, 9000]])
    reservoir = reservoir_of(study.get("dams.A"))
    storage = reservoir.route(inflow[:, None], np.array([100.0]), 3600, keep_storage=True).storage[:, 0]
    add(study, "Pool", "level", [100, *reservoir.level_at(storage)], "A", 1)
    report = study.do("reverse-route", dam="A", levels_are="instants")
    assert values(study, "A inflow")[:-1] == pytest.approx(inflow, abs=1e-5) and not report.warnings
    study.do("reverse-route", dam="A", levels_are="instants", smoothing=3, name="Smooth")
    assert values(study, "Smooth")[1:-2] == pytest.approx(np.convolve(inflow, np.ones(3) / 3, "valid"), abs=1e-5)


@pytest.mark.parametrize(("negatives", "stored"), [("keep", -50), ("zero", 0), ("missing", np.nan)])
def test_negative_inflows_are_reported(negatives, stored):
    """The tank loses 100 m³/s by falling 3.6 cm an hour, and releases only 50."""
    study = tanks()
    add(study, "Pool", "level", 100 - 0.036 * np.arange(6), "A", 1)
    add(study, "Out", "flow", [40, 60] * 8, "A", 0.5, START - timedelta(hours=1))
    report = study.do("reverse-route", dam="A", outflow="Out", negatives=negatives)
    np.testing.assert_allclose(values(study, "A inflow"), [np.nan, *[stored] * 4, np.nan])
    assert "4 inflows are negative" in report.warnings[0]
    assert report["negative_inflows"].inflow_m3s.tolist() == pytest.approx([-50] * 4)


def test_a_gated_dam_needs_its_outflow_record():
    add(study := tanks(), "Pool", "level", [100, 101, 102], "A", 1)
    study.set("dams.A.operating_rules.gated", True)
    with pytest.raises(InputError, match="Give an outflow record"):
        study.do("reverse-route", dam="A")


def test_levels_in_another_datum_are_refused():
    add(study := tanks(), "Pool", "level", [1, 2, 3], "A", 1)
    with pytest.raises(InputError, match="datum"):
        study.do("reverse-route", dam="A")


@pytest.mark.parametrize("scale", ["1x", "1.5x", "5x", "12x"])
def test_the_may_1955_flood_of_hec_hms(reference, scale):
    """Levels are printed to 0.1 ft, so they are taken from the storage, whose 0.1 acre-ft is 1.21 cfs for an hour."""
    curve = pd.read_csv(reference / "john-martin/reservoir.csv")
    hms = pd.read_csv(reference / "john-martin/published_hms_may1955.csv").query("scale == @scale")
    study = tanks()
    study.set("dams.A.storage_curve", curve[["stage_ft", "stor_acft"]].to_numpy() * [FOOT, ACRE * FOOT])
    add(study, "Pool", "level", np.interp(hms.storage_acft, curve.stor_acft, curve.stage_ft) * FOOT, "A", 1)
    add(study, "Printed", "level", hms.elevation_ft * FOOT, "A", 1)
    add(study, "Out", "flow", hms.outflow_cfs * FOOT**3, "A", 1)
    options = {"dam": "A", "outflow": "Out", "levels_are": "instants", "outflows_are": "instants"}
    true = hms.inflow_cfs.rolling(2).mean().to_numpy()[1:]
    found = study.do("reverse-route", level="Pool", **options)["inflow"].inflow_m3s[:-1] / FOOT**3
    assert found.to_numpy() == pytest.approx(true, abs=1.21 + 0.1)
    rough = study.do("reverse-route", level="Printed", smoothing=3, **options)["inflow"].inflow_m3s / FOOT**3
    assert rough.max() == pytest.approx(true.max(), rel=0.01)

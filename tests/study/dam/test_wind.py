import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from scipy import optimize, stats

from damrisk.core.errors import InputError
from damrisk.core.wind_waves import shore_protection_waves, wave_length
from damrisk.study import Study
from damrisk.study.dam.wind.checks import wind_problems
from damrisk.study.dam.wind.setup_and_runup import wind_model

SPEEDS = [(0, 0.3, 12, 4), (45, 0.2, 9, 3), (180, 0.4, 20, 5), (292.5, 0.1, 14, 4)]
FACE = {"facing": 0, "slope": 2.5, "roughness": 0.9}


@pytest.fixture
def study():
    study = Study.example("three-dams")
    bed = study.get("dams.Alder.normal_level") - 20
    study.set("dams.Alder.fetch", [(0, 3000), (180, 3000)])
    study.set("winds.Alder", None)
    study.set("winds.Alder", FACE | {"speeds": SPEEDS, "bed_level": bed, "mean_bed_level": bed})
    return study


@pytest.fixture
def level(study):
    return study.get("dams.Alder.normal_level")


def model(study, **changes):
    study.set("winds.Alder", changes)
    return wind_model(study.snapshot, "Alder")


def test_sl274_gives_the_worked_example(study, level):
    waves = model(study).waves(0, 25, level)
    assert list(waves) == pytest.approx([0.017202, 0.63483, 3.5360, 19.522, 2.7662], rel=5e-5)
    assert model(study, exceeded_by=5).waves(0, 25, level).run_up == pytest.approx(2.2824, rel=5e-5)
    oblique = model(study, exceeded_by=1).waves(320, 25, level)
    assert [oblique.set_up, oblique.run_up] == pytest.approx([0.017202 * 0.76604, 2.7662 * 0.87], rel=5e-5)
    steep = model(study, slope=1).waves(0, 25, level)
    assert steep.run_up == pytest.approx(2.23 * 0.9 * 1.05418 * 2.2 * 0.63483, rel=5e-5)
    assert not model(study).rise([91, 180, 0], [25, 25, 0], level).any()


def test_us_practice_gives_the_worked_example(study, level):
    assert shore_protection_waves(np.array(25.0), 3000, 20) == pytest.approx((0.69181, 2.5641), rel=5e-5)
    us = model(study, method="us", exceeded_by=2)
    assert us.waves(0, 25, level).set_up == pytest.approx(0.019343, rel=5e-5)
    # Hunt's form of the same run-up, for the wind whose stress factor is 25 m/s.
    run_up = 0.9 * 1.5 * np.sqrt(0.69181 * 9.81 * 2.5641**2 / (2 * np.pi)) / 2.5
    assert us.waves(0, (25 / 0.71) ** (1 / 1.23), level).run_up == pytest.approx(run_up, rel=5e-5)


def test_us_waves_are_near_those_of_reclamations_formula(study, level):
    mph, miles = 25 / 0.44704, 3000 / 1609.344
    feet = 0.0177 * mph**1.23 * np.sqrt(miles)  # ACER TM-2, for deep water
    assert model(study, method="us").waves(0, 25, level + 100).height == pytest.approx(feet * 0.3048, rel=0.01)


def test_wave_length_obeys_the_dispersion_relation():
    depth = np.geomspace(0.01, 500, 200)
    length = wave_length(np.array(4.0), depth)
    assert length == pytest.approx(9.81 * 16 / (2 * np.pi) * np.tanh(2 * np.pi * depth / length), rel=1e-9)


@pytest.mark.parametrize("method", ["sl274", "us"])
@pytest.mark.parametrize("slope", [0.5, 1.4, 3])
def test_more_wind_never_gives_less_rise(study, level, method, slope):
    depths = np.array([[0.5], [2], [5], [60]])
    rise = model(study, method=method, slope=slope).rise(20, np.linspace(0, 90, 4000), level - 20 + depths)
    assert (np.diff(rise) > 0).all()


@pytest.mark.parametrize("method", ["sl274", "us"])
def test_the_exceedance_is_that_of_sampled_winds_and_of_scipys_gumbel(study, level, method):
    wind = model(study, method=method)
    rises = wind.rise(*wind.draw(*np.random.default_rng(1).random((2, 200_000))), level)
    for freeboard in 0.5, 1.5, 2.5:
        exact = float(wind.exceedance(level, freeboard))
        assert (rises >= freeboard).mean() == pytest.approx(exact, abs=4 * np.sqrt(exact / len(rises)))
    rare = 0
    for direction, share, mean, deviation in (row for row in SPEEDS if row[0] != 180):
        speed = optimize.brentq(lambda speed, way=direction: wind.rise(way, speed, level) - 8, 1, 200)
        scale = deviation / stats.gumbel_r.std()
        rare += share * stats.gumbel_r.sf(speed, mean - scale * stats.gumbel_r.mean(), scale)
    assert rare < 1e-6 and wind.exceedance(level, 8) == pytest.approx(rare, rel=1e-7)
    assert wind.exceedance(level, [-1, 0, 1e4]).tolist() == [1, 1, 0]


def test_a_wind_with_no_deviation_is_certain(study, level):
    wind = model(study, speeds=[(0, 0.25, 25, 0), (180, 0.75, 25, 0)])
    assert wind.exceedance(level, [2.78, 2.79]).tolist() == [0.25, 0]


def test_what_is_wrong_or_out_of_range_is_said(study, level):
    said = " ".join(model(study, slope=7).warnings([level - 19.5, level]))
    assert all(words in said for words in ("extrapolated to 7", "ends at 60°", "Set-up passes", "steps down"))
    with pytest.raises(InputError, match="not above the bed"):
        model(study).rise(0, 10, level - 21)
    with pytest.raises(InputError, match=r"add up to 0\.6"):
        model(study, speeds=[(0, 0.2, 10, 2), (90, 0.4, 10, 2)])
    study.set("dams.Alder.fetch", [(0, 10), (90, 10), (180, 3000), (270, 10)])
    assert ["reversed" in each.message for each in wind_problems(study.snapshot, "Alder")] == [True]
    with pytest.raises(InputError, match="has no facing"):
        model(study, facing=None)


def test_the_report_has_a_line_for_each_onshore_direction(study):
    report = study.do("wind-rise", dam="Alder")
    rise = report["rise"].set_index(["direction", "speed_ms"])["rise_m"]
    assert rise["0°", 25] == pytest.approx(2.7834, rel=5e-5)
    assert set(report["rise"]["direction"]) == {"0°", "45°", "292.5°"}
    assert report["exceedance"]["probability"].is_monotonic_decreasing and report.assumed
    study.set("winds.Alder.speeds", None)
    assert study.do("wind-rise", dam="Alder")["rise"]["direction"].nunique() == 9


def record(study, path, unit):
    """Every day has a gale off the dam, and one lesser wind toward it."""
    random, days = np.random.default_rng(2), 3000
    speed, direction = np.full((days, 4), 0.5), np.full((days, 4), 200.0)
    speed[:, 0], speed[:, 2] = 45, stats.gumbel_r.rvs(10, 2, days, random_state=random)
    direction[:, 2] = random.choice([357, 42], days, p=[0.7, 0.3])
    times = pd.date_range("2001-01-01", periods=4 * days, freq="6h")
    pd.DataFrame({"time": times, "speed": speed.ravel(), "direction": direction.ravel()}).to_csv(path, index=False)
    study.import_file("wind-record", path, column="all", record_units=unit, stamps="start")


def test_the_fit_recovers_the_wind_that_lifts_the_water_most(study, tmp_path):
    record(study, tmp_path / "mast.csv", "m/s")
    report = study.do("fit-wind", dam="Alder")
    fitted = {row[0]: row[1:] for row in study.get("winds.Alder.speeds").values if row[1]}
    assert fitted.keys() == {0, 45} and len(report["maxima"]) == 3000
    assert fitted[0] == pytest.approx([0.7, stats.gumbel_r.mean(10, 2), stats.gumbel_r.std(10, 2)], rel=0.05)
    winter = study.do("fit-wind", dam="Alder", first_month=12, last_month=1)
    assert set(winter["maxima"]["time"].dt.month) == {12, 1}
    with pytest.raises(InputError, match="whole number"):
        study.do("fit-wind", dam="Alder", duration=10)


def test_directions_stay_in_degrees_whatever_the_unit_of_speed(study, tmp_path):
    record(study, tmp_path / "mast.csv", "knots")
    assert study.get("records.mast.series").values[0] == pytest.approx([45 * 1852 / 3600, 200])


def test_fetch_from_a_file_is_savilles_for_a_round_lake(study, tmp_path):
    study.set("dams.Alder.crest_length", 0)
    x, y = study.snapshot.layers.geometry("Alder").coords[0]
    lake, pond = shapely.Point(x + 2000, y).buffer(2000, 256), shapely.Point(x - 20_000, y).buffer(500)
    for name, waters in ("both", [pond, lake]), ("pond", [pond]):
        gpd.GeoSeries(waters, crs=study.snapshot.layers.crs).to_crs(4326).to_file(tmp_path / f"{name}.gpkg")
    study.do("fetch-from-outline", dam="Alder", file=tmp_path / "both.gpkg")
    fetch, cosines = dict(study.get("dams.Alder.fetch").values), np.cos(np.radians(np.arange(-42, 43, 6)))
    assert fetch[90] == pytest.approx(4000 * (cosines**3).sum() / cosines.sum(), rel=0.003) and fetch[270] == 0
    with pytest.raises(InputError, match="that dam's reservoir"):
        study.do("fetch-from-outline", dam="Alder", file=tmp_path / "pond.gpkg")

"""A tank with no outlet, where the peak level is the start plus a constant times the volume."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.integrate import quad
from scipy.optimize import brentq

from damrisk.core.errors import InputError
from damrisk.study import Study
from damrisk.study.analyses.stage_frequency.model import Events, SiteModel
from damrisk.study.analyses.stage_frequency.volumes import likely_curves, many_volumes
from damrisk.study.model.hydrographs import Hydrograph

SITE = "stage_frequency.sites.Mill"
RISE = 6 * 3600 / 1e7  # m for each m³/s: the triangle holds 6 h of its peak, and the tank has 1e7 m² of surface
CURVE = 2.0, 0.25, 0.3


def volumes(mean, sd, skew):
    return stats.pearson3(skew, mean, sd)


@pytest.fixture
def study():
    study = Study()
    study.shapes.draw("dams", [(-100, 40)], "Mill")
    curves = {"storage_curve": [[0, 0], [20, 2e8]], "spillway_rating": [[0, 0], [20, 0]]}
    study.set("dams.Mill", {"crest_level": 19, "crest_length": 0, "normal_level": 10} | curves)
    study.set("hydrographs.triangle.flow", [[hour, 6 - abs(hour - 6)] for hour in range(13)])
    study.set(SITE, dict(zip(("mean_log", "sd_log", "skew_log"), CURVE, strict=True)))
    study.set(SITE, {"flow_unit": "m3s", "duration": 1, "seasonality": [[m, m == 6] for m in range(1, 13)]})
    return study


def test_the_best_fit_is_the_volume_curve_also_beyond_the_table(study):
    result = study.run("stage_frequency", events=500_000)
    levels = result["level_frequency"]
    exact = RISE * 10 ** volumes(*CURVE).isf(levels["aep"])
    assert (levels["best_fit_m"] - 10).to_numpy() == pytest.approx(exact, rel=0.01)
    assert levels["best_fit_extrapolated"].tolist() == (levels["best_fit_m"] > 20).tolist()
    assert levels["best_fit_m"].max() > 20 and levels["expected_m"].isna().all() and not result.unconverged
    beyond = result["limits"].set_index("limit").loc["the storage curve is extrapolated"]
    assert beyond["annual_probability"] == pytest.approx(volumes(*CURVE).sf(np.log10(10 / RISE)), rel=0.05)
    assert any("storage curve is extrapolated" in each for each in result.warnings)


def test_parameter_sets_give_the_mixture_its_percentiles_and_failure(study):
    sets = [(mean, 0.25, 0.3) for mean in np.linspace(1.8, 2.2, 41)]
    study.set(SITE, {"parameter_sets": sets})
    study.set("dams.Mill.level_fragility", [[12, 0], [14, 1]])
    study.set("stage_frequency", {"realizations": 41, "events_per_realization": 4000})
    result = study.run("stage_frequency")

    def reached(level, means=np.array(sets)[:, 0]):  # noqa: B008
        return np.mean(stats.pearson3.sf(np.log10((level - 10) / RISE), 0.3, means, 0.25))

    row = result["level_frequency"].set_index("aep").loc[1e-3]
    assert row["expected_m"] - 10 == pytest.approx(brentq(lambda x: reached(x) - 1e-3, 10.1, 30) - 10, rel=0.015)
    for column, mean in ("lower_m", 1.82), ("median_m", 2.0), ("upper_m", 2.18):
        assert row[column] - 10 == pytest.approx(RISE * 10 ** volumes(mean, 0.25, 0.3).isf(1e-3), rel=0.02)
    failure = result["failure"].set_index("curve").loc["expected"]
    assert not result.unconverged
    assert failure["annual_probability"] == pytest.approx(quad(reached, 12, 14)[0] / 2, rel=0.05)
    assert failure["knowledge_upper"] == pytest.approx(quad(reached, 12, 14, (2.18,))[0] / 2, rel=0.05)


def test_a_record_length_gives_the_standard_errors_of_moments(study):
    study.set(SITE, {"record_length": 400, "skew_log": 0, "flow_unit": "cfs"})
    curves = likely_curves(study.get(SITE), 1, 100)
    assert curves.mean(axis=0) == pytest.approx([2 + np.log10(0.3048**3), 0.25, 0], abs=0.006)
    assert curves.std(axis=0) == pytest.approx([0.25 / 400**0.5, 0.25 / 800**0.5, (6 / 400) ** 0.5], rel=0.04)


@pytest.mark.parametrize("skew", [-2, -0.5, 0, 0.75, 2])
def test_the_spline_of_volumes_is_the_distribution(skew):
    aep = np.geomspace(1e-10, 0.9999, 999)
    assert many_volumes(np.array([3, 0.4, skew]), aep) == pytest.approx(10 ** volumes(3, 0.4, skew).isf(aep), rel=1e-5)


def test_a_short_run_says_so_and_workers_change_nothing(study, tmp_path):
    study.set(SITE, {"record_length": 50, "assumed": True})
    rules = {"guide_curve": [[1, 8], [180, 12]], "turbine_capacity": 50, "lowest_turbine_level": 1}
    study.set("dams.Mill.operating_rules", rules)
    one, two = (study.run("stage_frequency", events=9000, workers=workers) for workers in (1, 2))
    for name in one:
        pd.testing.assert_frame_equal(one[name], two[name], check_exact=True)
    assert one.unconverged and one.assumed and any("is rough" in each for each in one.warnings)
    assert one["outflow_frequency"]["expected_m3s"].max() == pytest.approx(50)
    study.save(tmp_path / "study")
    again = Study.open(tmp_path / "study")
    assert not again.result("stage_frequency").out_of_date
    again.set("hydrographs.triangle.weight", 2)
    assert again.result("stage_frequency").out_of_date


def test_records_give_the_season_the_start_and_the_observed_maxima(study, tmp_path):
    days = pd.date_range("1999-10-01", "2011-09-30")
    flood = (days.day == 10) & (days.month == np.where(days.year % 4, 6, 3))
    pd.DataFrame({"date": days, "flow_m3s": 1 + 99 * flood}).to_csv(tmp_path / "flow.csv", index=False)
    pd.DataFrame({"date": days, "level_m": days.month + days.year % 2 / 2}).to_csv(tmp_path / "pool.csv", index=False)
    study.import_file("flow-record", tmp_path / "flow.csv")
    study.import_file("level-record", tmp_path / "pool.csv")
    study.set(SITE, {"seasonality": None, "flow_record": "flow", "level_record": "pool"})
    study.set("dams.Mill.normal_level", None)
    result = study.run("stage_frequency", events=200)
    assert result["seasonality"].query("probability > 0")[["month", "probability"]].values.tolist() == [
        ["March", 0.25],
        ["June", 0.75],
    ]
    assert result["observed"]["level_m"].tolist() == [12] * 6 + [12.5] * 6
    assert result["observed"]["aep"].min() == 1 / 13
    random = np.random.default_rng(1)
    events = SiteModel.of(study.snapshot, "Mill").draw(np.ones(9999), lambda _: random.random(9999))
    assert set(events.start_level[events.day < 100]) == {3, 3.5} and set(events.start_level[events.day > 100]) == {
        6,
        6.5,
    }


def test_a_duration_table_gives_the_start(study):
    study.set(SITE, {"level_durations": [[0, *range(5, 17)], [1, *range(1, 13)]]})
    u = np.array([0.25, 0.5])
    assert SiteModel.of(study.snapshot, "Mill").draw(u, lambda _: u).start_level == pytest.approx([7, 8])


def test_leaving_out_the_dry_end_changes_no_peak(study):
    study.set("dams.Mill.spillway_rating", [[10, 0], [20, 3000]])
    model, volume, start = SiteModel.of(study.snapshot, "Mill"), np.geomspace(1, 1e4, 99), np.linspace(15, 5, 99)
    whole = model.pool.route(model.shapes["triangle"][:, None] * volume, start, 1.0)
    peaks = model.route(Events(volume, np.zeros(99, int), start, np.zeros(99)))
    assert peaks == pytest.approx(np.array([whole.peak_level, whole.peak_outflow, whole.peak_spill]), rel=1e-14)


@pytest.mark.parametrize("step", [0.25, 1, 3])
def test_a_shape_keeps_its_volume_at_any_step(step):
    shape = Hydrograph.parse({"flow": [[hour, max(0, 6 - abs(hour - 12))] for hour in range(25)]})
    assert shape.step_means(step, 48).sum() * step == pytest.approx(36)
    assert shape.largest_mean(3) == pytest.approx(16 / 3)


@pytest.mark.parametrize(
    ("key", "value", "words"),
    [
        (f"{SITE}.flow_unit", None, "m3s or of cfs"),
        (f"{SITE}.sd_log", None, "lacks sd_log"),
        (f"{SITE}.seasonality", None, "season is unknown"),
        (f"{SITE}.dam", "Mil", "no dam 'Mil'"),
        (f"{SITE}.level_record", "pool", "no level-record 'pool'"),
        (f"{SITE}.parameter_sets", [[3.5, 0.2, 0], [3.6, 0.2, 0]], "same unit"),
        (f"{SITE}.level_durations", [[0, *[70] * 12], [1, *[60] * 12]], "above its crest"),
        ("hydrographs.triangle.weight", 0, "no flood shape"),
        ("hydrographs.triangle.flow", [[0, 0], [9, 0]], "has no flow"),
    ],
)
def test_bad_input_is_named(study, key, value, words):
    study.set(key, value)
    with pytest.raises(InputError, match=words):
        study.run("stage_frequency")


def test_the_window_runs_it_and_draws_every_chart(study, desk, tmp_path):
    study.set(SITE, {"record_length": 80})
    study.set("dams.Mill.level_fragility", [[12, 0], [14, 1]])
    study.set("stage_frequency", {"realizations": 20, "most_events": 2000, "events_per_realization": 500})
    study.save(tmp_path / "study")
    desk.window.files.open(tmp_path / "study")
    desk.settle()
    desk.open_in_tree("stage_frequency")
    desk.document.run("stage_frequency")
    desk.settle()
    saved = Study.open(tmp_path / "study")
    charts = saved.result("stage_frequency").charts
    assert len(charts) == 8
    for chart in charts:
        saved.chart("stage_frequency", chart.name, tmp_path / "chart.svg")

"""Running pfha through the public API."""

import threading

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from tanks import tanks

from damrisk.study import Cancelled, InputError, Study


@pytest.fixture
def study():
    return tanks()


def assert_same(one, other):
    assert list(one) == list(other)
    for table in one:
        pd.testing.assert_frame_equal(one[table], other[table], check_exact=True)


def test_one_worker_and_two_give_identical_tables():
    study = Study.example("three-dams")
    one, two = (study.run("pfha", events=12_000, workers=workers) for workers in (1, 2))
    assert_same(one, two)


def test_workers_do_not_change_a_run_of_several_rounds(study):
    study.set("pfha.tolerance", 0.02)
    one, two = (study.run("pfha", workers=workers) for workers in (1, 2))
    assert_same(one, two)
    assert one["bins"]["events"].sum() > 20_000 and not one.unconverged
    rows = one.rows("joint_failure", {"storm_type": "all"})
    assert ((rows["upper"] - rows["lower"]) / 2 <= 0.02 * rows["annual_probability"]).all()


def test_the_tables_keep_their_contract(study):
    result = study.run("pfha", events=5000)
    events, failures = result["events"], result["joint_failure"]
    columns = "storm_type event bin weight template depth_mm dam peak_level_m peak_outflow_m3s p_fail"
    assert list(events)[:10] == columns.split()
    columns = "storm_type dams annual_probability lower upper threshold_maximum if_independent"
    assert list(failures)[:7] == columns.split()
    assert len(events) == 2 * 5000 and not events.duplicated(["event", "dam"]).any()
    assert events.groupby(["storm_type", "dam"])["weight"].sum().tolist() == pytest.approx([1] * 4)
    assert set(failures["storm_type"]) == {"Winter", "Summer", "all"} and set(failures["dams"]) == {"A", "B", "A+B"}
    wide = events[events["storm_type"] == "Winter"].pivot(index=["event", "weight"], columns="dam", values="p_fail")
    both = failures.set_index(["storm_type", "dams"]).loc[("Winter", "A+B"), "annual_probability"]
    assert both == pytest.approx(wide.index.get_level_values("weight") @ (wide["A"] * wide["B"]), rel=1e-12, abs=0)


def test_seasons_and_template_ranges_are_obeyed(study):
    study.set("storm_types.Winter.seasonality", [[month, {1: 3, 12: 1}.get(month, 0)] for month in range(1, 13)])
    study.set("storm_types.Winter.templates.Winter 2.aep_max", 1e-3)
    events = study.run("pfha", events=8000).rows("events", {"storm_type": "Winter", "dam": "A"})
    assert set(events["month"]) == {1, 12}
    assert stats.binomtest((events["month"] == 1).sum(), len(events), 0.75).pvalue > 1e-3
    rare = events["aep"] <= 1e-3
    assert set(events["template"][~rare]) == {"Winter 1"}
    assert stats.binomtest((events["template"][rare] == "Winter 2").sum(), rare.sum(), 0.25).pvalue > 1e-3


def test_a_spillway_that_is_mostly_dry_has_no_flow_in_common_years(study):
    study.set("dams.A.spillway_rating", [[102, 0], [130, 5000]])  # reached about one year in a hundred
    spills = study.run("pfha", events=5000).rows("quantiles", {"storm_type": "all", "dam": "A"}).set_index("aep")
    assert spills["spill_m3s"][0.5] < 0.1 and spills["spill_m3s"][1e-4] > 50


def test_an_unconverged_run_says_so_also_when_reopened(study, tmp_path):
    study.save(tmp_path / "study")
    assert any(line.startswith("NOT CONVERGED") for line in study.run("pfha", events=500).caveats)
    assert any(line.startswith("NOT CONVERGED") for line in Study.open(tmp_path / "study").result("pfha").caveats)
    assert not any("CONVERGED" in line for line in study.run("pfha").caveats)


def test_dams_with_no_fragility_get_hazard_curves_that_must_converge(study):
    for dam in "AB":
        study.set(("dams", dam, "level_fragility"), None)
    assert "level at" in study.run("pfha", events=500).unconverged
    result = study.run("pfha")
    assert not result.unconverged and result["joint_failure"].empty and len(result["level_hazard"])


@pytest.mark.parametrize(
    ("key", "value", "stale"),
    [
        ("dams.A.normal_level", 101, True),
        ("dams.A.level_fragility", [[102, 0], [104, 1]], True),
        ("basins.West.lag_h", 1, True),
        ("storm_types.Summer.templates.Summer 1.weight", 5, True),
        ("runoff.default.pctim", 0.5, True),
        ("pfha.bins", 20, True),
        ("transposition.highest_ratio", 2, True),
        ("seed", 2, True),
        ("name", "Renamed", False),
        ("units", "us", False),
        ("dams.A.note", "Surveyed", False),
    ],
)
def test_a_result_is_out_of_date_while_its_inputs_differ(study, key, value, stale):
    study.run("pfha", events=100)
    before = study.get(key)
    study.set(key, value)
    result = study.result("pfha")
    assert result.out_of_date == stale == any("OUT OF DATE" in line for line in result.caveats)
    study.set(key, before)
    assert not study.result("pfha").out_of_date


def test_cancelling_keeps_the_earlier_result(study, tmp_path):
    study.save(tmp_path / "study")
    earlier, cancel, stages = study.run("pfha", events=500), threading.Event(), []

    def progress(stage, done, total):
        stages.append(stage)
        if stage.startswith("Simulating") and done:
            cancel.set()

    with pytest.raises(Cancelled):
        study.run("pfha", events=50_000, progress=progress, cancel=cancel)
    assert stages[-1].startswith("Simulating")
    assert not [thread for thread in threading.enumerate() if thread.name.startswith("damrisk")]
    assert_same(earlier, study.result("pfha"))
    assert earlier["joint_failure"].equals(Study.open(tmp_path / "study").result("pfha")["joint_failure"])


def test_us_units_give_the_same_answer(study, tmp_path):
    si = study.run("pfha", events=2000)
    (tmp_path / "curve.csv").write_text(f"level (ft),storage (ac-ft)\n{90 / 0.3048},0\n{130 / 0.3048},324285.2775\n")
    study.set("units", "us")
    study.set("dams.A", {"normal_level": f"{100 / 0.3048} ft", "storage_curve": tmp_path / "curve.csv"})
    study.set("storm_types.Winter.distribution.location", f"{80 / 25.4} in")
    study.save(tmp_path / "study")
    us = Study.open(tmp_path / "study").run("pfha", events=2000)
    np.testing.assert_allclose(us["events"]["peak_level_m"], si["events"]["peak_level_m"], rtol=1e-9)
    pd.testing.assert_frame_equal(us["joint_failure"], si["joint_failure"], rtol=1e-6, atol=0)


@pytest.mark.parametrize("options", [{"events": 0}, {"workers": 0}, {"seed": -1}, {"events": 1.5}, {"events": 10**9}])
def test_bad_options_are_refused(study, options):
    with pytest.raises(InputError, match=next(iter(options))):
        study.run("pfha", **options)

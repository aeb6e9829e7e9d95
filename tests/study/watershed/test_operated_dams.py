import numpy as np
import pytest
from numpy.testing import assert_allclose
from tanks import tanks

from damrisk.study import InputError, Study
from damrisk.study.calc.route import route_dam

RULES = {
    "guide_curve": [[1, 98], [101, 100], [301, 100]],
    "gated": True,
    "release_schedule": [[95, 0], [96.5, 40], [130, 40]],
    "turbine_capacity": 10,
    "lowest_turbine_level": 92,
    "downstream_limit": 30,
    "emergency_level": 110,
}


def operated(**changes):
    study = tanks()
    study.set("dams.A", {"spillway_rating": [[95, 0], [130, 3500]], "normal_level": None})
    study.set("dams.A.operating_rules", RULES | changes)
    return study


def test_sound_rules_are_saved_and_set_the_start_level(tmp_path):
    study = operated()
    assert study.check() == []
    study.save(tmp_path / "study")
    dam = Study.open(tmp_path / "study").get("dams.A")
    assert dam == study.get("dams.A") and dam.start_range == (98, 100)
    assert_allclose(dam.usual_level(np.array([0, 50, 200, 332.625])), [98, 99, 100, 99])


@pytest.mark.parametrize(
    ("changes", "severity", "words"),
    [
        ({"guide_curve": None}, "error", "no normal level"),
        ({"guide_curve": [[1, 98], [9, 131]]}, "error", "guide level above its crest"),
        ({"guide_curve": [[1, 98], [9, 80]]}, "error", "guide level below its storage curve"),
        ({"gated": False}, "error", "schedule but no gates"),
        ({"lowest_turbine_level": None}, "error", "no lowest turbine level"),
        ({"lowest_turbine_level": 9}, "error", "turbine level below"),
        ({"emergency_level": None}, "error", "no emergency level"),
        ({"emergency_level": 99}, "error", "emergency level below its guide"),
        ({"emergency_level": 131}, "warning", "while it overtops"),
        ({"turbine_capacity": 0}, "warning", "no turbine capacity"),
        ({"turbine_capacity": 0, "gated": False}, "warning", "release nothing"),
        ({"release_schedule": None, "gated": False}, "warning", "spills freely"),
        ({"guide_curve": [[1, 98], [9, 91]]}, "warning", "cannot reach it"),
        ({"release_schedule": [[95, 0], [130, 4000]]}, "warning", "more than its spillway can pass"),
        ({"release_schedule": [[95, 0], [100, 40]]}, "warning", "ends below the crest"),
    ],
)
def test_contradictions_are_named(changes, severity, words):
    assert any(words in each.message and each.severity == severity for each in operated(**changes).check())


def test_one_flood_is_routed_under_a_dams_rules(tmp_path):
    file, dams = tmp_path / "inflow.csv", operated().snapshot.settings.dams
    file.write_text("time_h,inflow_m3s\n0,530\n1,530\n2,530\n10,530\n")
    table, notes = route_dam(dams, "A", file, None, 200, None, 1)
    assert_allclose(table.level_m, 100 + 500 * 3600 * table.time_h / 1e7)
    assert_allclose(table[["mean_outflow_m3s", "mean_spill_m3s"]][1:], [[30, 20]] * 3)
    assert notes == []
    with pytest.raises(InputError, match="--start-day"):
        route_dam(dams, "A", file, None, None, None, 1)


def test_a_flood_study_spills_no_more_than_the_rules_allow():
    events = operated(emergency_level=129).run("pfha")["events"]
    events = events[events.dam == "A"]
    assert events.peak_outflow_m3s.max() == pytest.approx(30) and events.peak_spill_m3s.max() == pytest.approx(20)
    assert events.start_level_m.min() == pytest.approx(98, abs=0.5) and events.start_level_m.max() == 100

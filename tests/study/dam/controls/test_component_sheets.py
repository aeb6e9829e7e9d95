"""Components and gate ratings as people keep them in spreadsheets."""

import numpy as np
import pytest
from command_line import damrisk, refused

from damrisk.core.errors import InputError, NeedsChoice
from damrisk.study.base.tables import parse_sheet
from damrisk.study.importing.survey import likely_kind
from damrisk.study.model.gate_rating import GATE_RATING, rating_grid

SHEET = """Component database, revision 2
Component;Part of;Operating state;Effect;Causal factor;Min duration (h);Duration (h);Error (ft);Probability (%);Owner
Gate;Spillway;normal;-;-;-;-;-;-;Works
;;jammed;Gate stuck;Ice;12;48;;0,5;
;;dropped;gate-closed;Ice;;240;;0,25;
Gauge;;reads low;sensor_wrong;;;24;-2;1;
"""
HEADING = "component,state,effect,cause,duration_min_days,duration_mode_days,probability_lower,cause_timing,parent\n"
GOOD = "Gate,jammed,gate_stuck,Ice,1,2,0.1,together,\n"


@pytest.mark.parametrize("suffix", [".csv", ".xlsx"])
def test_an_exported_sheet_reads_back_the_same(study, tmp_path, suffix):
    study.set("controls.Dam.components.=闸门, left", {"note": 'A "note".', "parent": "Hoist"})
    before, path = study.get("controls.Dam"), tmp_path / f"parts{suffix}"
    study.do("export-components", file=path)
    study.set("controls.Dam", {"components": None, "causes": None})
    assert likely_kind(path) == "components"
    assert study.import_file("components", path) == ["Imported 22 states of 16 components (552,960 scenarios) for Dam."]
    after = study.get("controls.Dam")
    assert after.faults == before.faults and list(after.components.items()) == list(before.components.items())
    assert after.causes == {name: before.causes[name] for name in after.causes} and len(after.causes) == 4


def test_a_sheet_as_people_write_it(study, tmp_path):
    (path := tmp_path / "parts.csv").write_text(SHEET)
    notes = " ".join(study.import_file("components", path))
    controls = study.get("controls.Dam")
    jammed, dropped, low = (each.state for each in controls.faults)
    assert (controls.state_counts, controls.components["Gate"].parent) == ({"Gate": 2, "Gauge": 1}, "Spillway")
    assert (jammed.effect, jammed.triangle("duration"), jammed.probabilities) == (
        "gate_stuck",
        (0.5, 2, 2),
        (0.005,) * 2,
    )
    assert (dropped.effect, dropped.cause, low.cause, low.size) == ("gate_closed", "Ice", None, (-0.6096,) * 3)
    assert "not read: Owner" in notes and "Ice start together" in notes and "in place of its 22 states" in notes


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (HEADING + GOOD + "Gate,shut,gate_shut,,1,2", "line 3: 'gate_shut' is no effect"),
        (HEADING + GOOD + "Road,shut,access_delayed,ice,1,2", "line 3: 'ice' is also spelled 'Ice'"),
        (HEADING + GOOD + GOOD, "line 3: Gate has state 'jammed' twice"),
        (HEADING + GOOD + "Gate,shut,,,1,2", "line 3: effect is blank"),
        (HEADING + GOOD + "Gate,shut,gate_closed,,3,2", "line 3: Gate: shut has its durations out of order"),
        (HEADING + GOOD + "Gate,shut,gate_closed,,1,two", "line 3: duration_mode is 'two'"),
        (HEADING + GOOD + "Gate,shut,gate_closed,,1,2,5", "line 3: probability_lower"),
        (HEADING + GOOD + "Gate,shut,gate_closed,,1,2,0.95", "line 2: The probabilities .* add up to 1.05"),
        (HEADING + GOOD + "Road,shut,access_delayed,Ice,1,2,,scattered", "line 3: the timing of cause Ice"),
        (HEADING + GOOD + "Road,,,,,,,,Road", "line 3: Road is part of itself"),
        (HEADING.replace("min_days", "min_months") + GOOD, "'duration_min_months' is unknown"),
        (HEADING.replace("lower", "lowr") + GOOD, "'probability_lowr' is unknown"),
    ],
)
def test_a_faulty_sheet_is_refused_by_line(study, gate_failures, tmp_path, text, words):
    (path := tmp_path / "parts.csv").write_text(text)
    with pytest.raises(InputError, match=words):
        study.import_file("components", path)
    assert study.snapshot is gate_failures


def test_the_command_line_asks_which_dam(study, tmp_path):
    (path := tmp_path / "parts.csv").write_text(HEADING + GOOD)
    study.shapes.draw("dams", [(-123.5, 50.3)], "Upper")
    study.set("dams.Upper.crest_level", 400)
    study.save(folder := tmp_path / "study")
    assert "--dam (Dam, Upper)" in refused("import", folder, "components", path)
    said = damrisk("import", folder, "components", path, "--dam", "Upper").err
    assert "1 state of 1 component (2 scenarios) for Upper" in said and "has no gates" in said


def rating(text, system=None):
    return GATE_RATING.read(parse_sheet(text, "gate.csv"), system)


@pytest.mark.parametrize(
    "text",
    [
        "level_m,opening_m,discharge_m3s\n12,2,50\n12,1,30\n11,2,20\n11,1,15\n10,2,0\n10,1,0",
        "Discharge (m³/s) by gate opening\nElevation (m),0,1.5,3\n10,0,0,0\n11,0,15,20\n12,0,30,50",
        "Level (m) \\ Opening;50 % (m3/s);100 % (m3/s)\n12;30;50\n11;15;20\n10;0;0",
        "level_m,opening_2ft_m3s,opening_4ft_m3s\n10,0,0\n11,15,20\n12,30,50",
    ],
)
def test_a_rating_is_long_or_a_matrix(text):
    levels, openings, flows = rating_grid(rating(text))
    assert (levels.tolist(), openings.tolist()) == ([10, 11, 12], [0, 0.5, 1])
    assert flows.tolist() == [[0, 0, 0], [0, 15, 20], [0, 30, 50]]


def test_a_matrix_without_units_is_asked_about():
    with pytest.raises(NeedsChoice):
        rating(text := ",1,2\n100,0,0\n110,1000,2000")
    assert rating(text, "us").values[-1] == pytest.approx(np.array([33.528, 2, 56.6337]), rel=1e-6)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("level,1,2\n10,0,0\n11,,20", "line 3 has 1 flows for 2 openings"),
        ("level,1,2\n10,0,0\n11,25,20", "line 3: discharge falls as opening rises"),
        ("level,1,2\n10,0,0\n11,15,20\n12,14,30", "line 4: discharge falls as level rises"),
        ("level,1,2\n10,1,2\n11,15,20", "line 2: the rating must start at the sill"),
        ("level,1 m,2 ft\n10,0,0\n11,15,20", "different units"),
        ("level,opening,flow\n10,1,0\n10,2,0\n11,1,5", "line 4: this level has no discharge at opening 2"),
        ("level,opening,flow\n10,1,0\n11,1,5\n11,1,6", "line 4: this level and opening repeat"),
    ],
)
def test_a_faulty_rating_is_refused_by_line(text, words):
    with pytest.raises(InputError, match=words):
        rating(text, "si")

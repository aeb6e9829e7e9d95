"""A dam's controls: what is built from them, what is refused, and what their fingerprints cover."""

from dataclasses import replace

import numpy as np
import pytest

from damrisk.study import Study
from damrisk.study.dam.controls import tree
from damrisk.study.dam.controls.building import faults_of, plant_of
from damrisk.study.dam.controls.checks import control_problems
from damrisk.study.dam.controls.inflow import inflow_of
from damrisk.study.dam.controls.inputs import rate_inputs, simulation_inputs
from damrisk.study.model import editing
from damrisk.study.model.components import EFFECTS

C = "controls.Dam."
JAMMED = C + "components.Gate leaf.states.jammed."


def problems(study):
    return list(control_problems(study.snapshot, "Dam"))


def hashes(study):
    return [study.snapshot.digest(of(study.snapshot, "Dam")) for of in (simulation_inputs, rate_inputs)]


def wide_open(gate, level):
    return np.interp(level, gate.levels, gate.flow[:, -1])


def test_the_example_is_the_papers_dam(study):
    plant, controls = plant_of(study.snapshot, "Dam"), study.get("controls.Dam")
    assert problems(study) == [] and controls.assumed and study.get("records.inflow.assumed")
    assert controls.scenario_count == 552_960 and {each.state.effect for each in controls.faults} == set(EFFECTS)
    (gate,), (turbine,) = plant.gates, plant.turbines
    assert (gate.levels[0], wide_open(gate, 376.5), turbine.capacity) == (367.28, 1100, 65)
    assert plant.reservoir.outflow_at(np.array([380.41, 381.73])) == pytest.approx([0, 255], abs=0.1)
    assert (plant.failure_level, plant.key_levels) == (381.73, (376.5, 377.95, 380.41))
    storage = np.array([110.0, 430, 690])  # Eq. 2, in m³/s × day
    expected = -1.1201e-5 * storage**2 + 3.2473e-2 * storage + 364.66
    assert plant.reservoir.level_at(storage * 86400) == pytest.approx(expected, abs=0.002)


def test_states_keep_their_order_targets_and_causes(study):
    parts = dict(zip(study.get("controls.Dam").state_counts, faults_of(study.snapshot, "Dam"), strict=True))
    assert [each.effect for each in parts["Gate leaf"]] == ["gate_stuck", "gate_stuck", "gate_closed", "gate_open"]
    assert [each.scattered for each in parts["Gate leaf"]] == [True, False, True, False]
    drift, dead, tripped = parts["Float gauge"][0], parts["Pressure gauge"][0], parts["Generator"][0]
    assert (drift.target, drift.size, drift.duration, dead.target) == (0, (-3, -0.5, 1), (3, 14, 60), 1)
    assert tripped.scattered and tripped.target is None


def test_gates_divide_the_spillway_and_it_counts_once(study):
    quarter = study.get(C + "gates.Gate.rating").values * [1, 1, 0.25]
    study.set(C + "gates", {"A": {"rating": quarter.tolist()}, "B": {"share": 0.35}, "C": {}, "D": {}})
    study.set(C + "turbines", {"1": {"share": 0.6}, "2": {}})
    plant = plant_of(study.snapshot, "Dam")
    assert problems(study) == [] and not plant.reservoir.outflow_at(np.array([380.0]))
    assert [wide_open(gate, 376.5) for gate in plant.gates] == pytest.approx([275, 385, 220, 220])
    assert plant.gates[1].flow[-1] == pytest.approx(plant.gates[1].flow[-1, -1] * plant.gates[1].openings)
    assert [each.capacity for each in plant.turbines] == pytest.approx([39, 26])
    study.set(C + "gates", {})
    assert [wide_open(gate, 376.5) for gate in plant_of(study.snapshot, "Dam").gates] == [1100]
    study.set("dams.Dam.operating_rules.gated", False)
    free = plant_of(study.snapshot, "Dam")
    assert free.gates == () and free.reservoir.outflow_at(np.array([376.5])) == pytest.approx(1100)


@pytest.mark.parametrize(
    ("key", "value", "severity", "field", "words"),
    [
        (JAMMED + "target", "Gat", "error", "target", "Did you mean 'Gate'"),
        (JAMMED + "cause", "Aging", "error", "cause", "Did you mean 'Ageing'"),
        (JAMMED + "effect", None, "error", "effect", "has no effect"),
        (JAMMED + "effect", "capacity_lost", "error", "share_mode", "no likeliest share"),
        (JAMMED + "duration_min", "3 weeks", "error", "duration_min", "out of order"),
        (JAMMED + "share_mode", 0.5, "warning", "share_mode", "does not use"),
        (JAMMED + "probability_upper", 0.9, "error", "Gate leaf", "add up to 1.152"),
        (JAMMED + "probability_lower", 0.5, "error", "probability_lower", "above its upper"),
        (
            JAMMED[:-1],
            {"probability_lower": None, "probability_upper": None},
            "warning",
            "probability_lower",
            "overall",
        ),
        (C + "components.Log boom.states.broken.share_max", 90, "error", "share_max", "Write 30 % as 0.3"),
        (C + "components.Spillway.parent", "Hoist", "error", "parent", "part of itself"),
        (C + "components.Hoist.parent", "Spilway", "error", "parent", "Did you mean 'Spillway'"),
        (C + "components.Grid", None, "warning", "effect", "no state loses the grid"),
        (C + "backup_power", False, "warning", "effect", "no backup power"),
        (C + "remote_control", False, "error", "effect", "does not have"),
        (C + "gates.Second", {"share": 0.5}, "error", "gates", "They describe one spillway"),
        (C + "gates.Second", {}, "error", "share", "leave nothing"),
        (C + "gates.Gate.share", 1, "error", "share", "both a share and a rating"),
        (C + "turbines.Unit 1.share", 0.5, "error", "turbines", "add up to 50 %"),
        (C + "failure_level", 116, "error", "failure_level", "Check units"),
        (C + "inflow", None, "error", "inflow", "has no inflow"),
        (C + "inflow_source", "long-term", "error", "record", "no rain record"),
        ("dams.Dam.operating_rules.gated", False, "error", "gated", "count twice"),
        ("dams.Dam.operating_rules.turbine_capacity", 0, "error", "turbine_capacity", "lists turbines"),
        ("dams.Dam.operating_rules.release_schedule", [[368, 0], [381, 9]], "warning", "release_schedule", "not heed"),
        ("dams.Dam.storage_curve", None, "error", "storage_curve", "Enter it"),
    ],
)
def test_problems_lead_to_their_fields(study, key, value, severity, field, words):
    study.set(key, value)
    assert (severity, field) in [(each.severity, each.key[-1]) for each in problems(study) if words in each.message]


def test_a_finer_record_is_averaged_and_a_faulty_one_refused(study):
    series = study.get("records.inflow.series")

    def use(values, step_hours=24.0):
        study.set("records.inflow.series", replace(series, values=values, step_hours=step_hours, file=None))
        return " ".join(each.message for each in problems(study) if each.key[-1] == "inflow")

    assert use(series.values.repeat(2, axis=0) * np.resize([0.5, 1.5], (2 * len(series.values), 1)), 12.0) == ""
    flow, day, _ = inflow_of(study.snapshot, "Dam")
    assert flow == pytest.approx(series.values[:, 0])
    assert set(day[(series.times.month == 3) & (series.times.day == 1)]) == {59} and day.max() == 364
    holed = series.values.copy()
    holed[31:34] = np.nan
    assert "missing flows: 3, the first on 1981-02-01" in use(holed)
    assert "negative flows" in use(np.nan_to_num(holed, nan=-999))
    assert "steps of 168 h" in use(series.values, 168.0)
    assert "has 400 days" in use(series.values[:400])
    assert "has 3.0 years" in use(series.values[:1096])


def test_rates_are_apart_from_what_is_simulated(study):
    before = hashes(study)
    study.set(JAMMED + "probability_lower", 0.003)
    study.set(C + "causes.Earthquake.probability_upper", 0.005)
    assert hashes(study)[0] == before[0] and hashes(study)[1] != before[1]
    for key, value in (JAMMED + "duration_max", 91), (C + "sensors.Staff gauge", {}), ("dams.Dam.normal_level", 376):
        before = hashes(study)
        study.set(key, value)
        assert hashes(study)[0] != before[0]


def test_the_order_is_in_the_fingerprint_and_survives_saving(study, tmp_path):
    study.save(tmp_path)
    for key in ("components", "Hoist"), ("components", "Gate leaf", "states", "dropped"):
        before = hashes(study)[0]
        study.set("controls.Dam", tree.shifted(study.get("controls.Dam"), key, -1))
        assert hashes(study)[0] != before
    study.save()
    opened = Study.open(tmp_path)
    labels = [each.name for each in opened.get("controls.Dam").faults[:5]]
    assert labels == ["motor burnt out", "rope broken", "jammed", "dropped", "racked"]
    assert hashes(opened) == hashes(study)


def test_what_names_a_thing_follows_its_renaming(study):
    for section, old in ("components", "Spillway"), ("causes", "Ageing"), ("sensors", "Float gauge"):
        study.snapshot = editing.renamed(study.snapshot, ("controls", "Dam", section, old), "New")
    drifts = study.get(C + "components.Float gauge.states.drifts")
    assert (drifts.cause, drifts.target, study.get(C + "components.Hoist.parent")) == ("New",) * 3
    assert problems(study) == []
    study.set("dams.Dam.name", "Other")
    assert list(control_problems(study.snapshot, "Other")) == []

"""A result of an earlier revision of its method opens, is out of date, and lends nothing to a new run."""

import shutil
import threading
from dataclasses import replace

import pytest
from command_line import damrisk
from promises import RELEASED
from tanks import tanks

from damrisk.study import Cancelled, InputError, Study, catalog


@pytest.fixture
def revise(monkeypatch):
    def revise(name):
        revised = replace(catalog.find(name), revision=catalog.find(name).revision + 1)
        monkeypatch.setitem(catalog.ANALYSES, name, revised)

    return revise


@pytest.fixture
def study(tmp_path):
    study = Study.open(shutil.copytree(RELEASED / "897477f", tmp_path / "study"))
    study.run("pfha")
    return study


def test_it_opens_out_of_date_with_that_reason_until_it_is_run_again(study, revise):
    before = study.result("pfha")
    assert not before.out_of_date and study.result("ranking").revision == 1
    revise("pfha")
    study = Study.open(study.path)
    found = study.result("pfha")
    assert found.out_of_date and "method has been revised" in found.caveats[0]
    assert found["joint_failure"].equals(before["joint_failure"])
    assert "method has been revised" in damrisk("table", study.path, "pfha", "joint_failure").err
    with pytest.raises(InputError, match="method has been revised"):
        study.do("replay")
    study.run("pfha")
    again = Study.open(study.path).result("pfha")
    assert (again.revision, again.out_of_date) == (before.revision + 1, False)


@pytest.mark.parametrize(
    ("analysis", "key", "value"),
    [
        ("pfha", "dams.A.level_fragility_spread", 0.2),
        ("flow_control", "controls.A.components.Gate.states.dropped.probability_upper", 0.2),
    ],
)
def test_its_simulations_are_not_reused(study, revise, analysis, key, value):
    def simulates():
        stages = []
        study.run(analysis, progress=lambda stage, *_: stages.append(stage))
        return any(stage.startswith(("Simulating", "Flow control at")) for stage in stages)

    assert simulates()
    study.set(key, value)
    assert not simulates()
    revise(analysis)
    assert simulates()


@pytest.mark.parametrize("revised", [False, True])
def test_its_unfinished_chunks_are_not_resumed(tmp_path, revise, revised):
    study, cancel, said = tanks(), threading.Event(), []
    study.save(tmp_path / "study")
    with pytest.raises(Cancelled):
        study.run("pfha", events=9000, cancel=cancel, progress=lambda _, done, total: done and cancel.set())
    if revised:
        revise("pfha")
    study.run("pfha", events=9000, notify=said.append)
    assert any(line.startswith("Resumed") for line in said) != revised

import pytest

from damrisk.study import Study, catalog


@pytest.fixture
def folder(tmp_path):
    """Two quick analyses of typed-in figures."""
    study = Study.example("dadu-cascade")
    study.set("overtopping.dams.Bala.seasons.main", {"start": "06-01", "end": "08-31", "share": 1, "rate": 1e-5})
    study.save(tmp_path / "study")
    return study.path


def test_results_that_are_missing_come_one_by_one_quickest_first(desk, folder):
    document, seen = desk.document, []
    document.runs_changed.connect(lambda: seen.append((document.status("overtopping"), document.status("cascade"))))
    desk.window.files.open(folder, run=True)
    desk.settle()
    assert seen[0] == ("running", "waiting") and ("done", "running") in seen and seen[-1] == ("done", "done")
    assert desk.canvas.theme and {"overtopping", "cascade"} <= Study.open(folder).results().keys()
    seen.clear()
    desk.window.files.open(folder, run=True)
    desk.settle()
    assert set(seen) == {("done", "done")}


def test_cancelling_also_drops_those_that_wait(desk, folder):
    desk.window.files.open(folder)
    desk.settle()
    desk.document.run_missing()
    desk.window.menus.actions["Cancel"].trigger()
    desk.settle()
    assert desk.document.status("cascade") == "ready" and not desk.document.waiting


def test_an_analysis_follows_those_whose_results_it_reads():
    assert catalog.in_order(reversed(catalog.ANALYSES))[-2:] == ["system_risk", "alternatives"]
    assert catalog.in_order(["pfha", "ranking", "pfha"]) == ["ranking", "pfha"]

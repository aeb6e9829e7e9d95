"""Tables go to standard output and all else to standard error; bad input exits with 2 and changes nothing."""

import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from command_line import damrisk, refused

from damrisk.study import Study

SMALL = Path(__file__).parents[1] / "study/storage/format-1"


@pytest.fixture(autouse=True)
def in_folder_with_study(tmp_path, monkeypatch):
    shutil.copytree(SMALL, tmp_path / "study", ignore=shutil.ignore_patterns("results"))
    monkeypatch.chdir(tmp_path)


def test_run_stores_tables_that_print_in_full_precision():
    printed = damrisk("run", "study", "--events", 40, "--workers", 1)
    assert printed.out == "" and "Mill fails" in printed.err and "assumed" in printed.err
    stored, joint = Study.open("study").result("pfha"), damrisk("table", "study", "pfha").table
    columns = "storm_type dams annual_probability lower upper threshold_maximum if_independent"
    assert list(joint)[:7] == columns.split()
    assert repr(stored["joint_failure"]["annual_probability"].tolist()[0]) in damrisk("table", "study", "pfha").out
    events = damrisk("table", "study", "pfha", "events").table
    columns = "storm_type event bin weight template depth_mm dam peak_level_m peak_outflow_m3s p_fail"
    assert set(columns.split()) <= set(events) and len(events) == 40
    in_feet = damrisk("table", "study", "pfha", "events", "--units", "us").table["peak_level_ft"]
    assert in_feet.tolist() == pytest.approx((events["peak_level_m"] / 0.3048).tolist())
    assert "Did you mean 'events'" in refused("table", "study", "pfha", "event")


def test_a_report_of_results_stored_by_the_first_release(tmp_path):
    shutil.copytree(SMALL, "old")
    assert "Wrote" in damrisk("report", "old", "-o", "report.html").err
    assert "Mill fails" in (tmp_path / "report.html").read_text("utf-8")
    assert ".html, .pdf" in refused("report", "study", "-o", "report.doc")


def test_the_seed_decides_the_table_and_the_workers_do_not():
    def events(seed, workers):
        damrisk("run", "study", "pfha", "--events", 40, "--seed", seed, "--workers", workers)
        return damrisk("table", "study", "pfha", "events").out

    assert events(0, 1) == events(0, 2) != events(1, 2)


def test_a_stale_result_says_so_wherever_it_is_given_out():
    damrisk("run", "study", "--events", 40)
    damrisk("set", "study", "dams.Mill.crest_level=104m")
    for command, file in [
        ("table study pfha", None),
        ("map study joint-failure", "map.svg"),
        ("chart study pfha level-hazard", "chart.svg"),
        ("export study", "tables.xlsx"),
    ]:
        assert "OUT OF DATE" in damrisk(*command.split(), *(["-o", file] if file else [])).err
        assert not file or Path(file).stat().st_size > 1000


def test_set_takes_units_tables_and_blanks():
    Path("curve.csv").write_text("Elevation,Storage\n300,0\n400,100\n")
    values = "dams.Mill.storage_curve=curve.csv", "dams.Mill.crest_length=100", "dams.Mill.normal_level=99 m"
    damrisk("set", "study", *values, "basins.Hill.lag_h=", "--units", "us")
    study = Study.open("study")
    assert study.get("dams.Mill.storage_curve").values[1] == pytest.approx([121.92, 123_348.18])
    assert (study.get("dams.Mill.crest_length"), study.get("dams.Mill.normal_level")) == pytest.approx((30.48, 99))
    assert study.get("basins.Hill.lag_h") is None


def test_check_lists_every_problem_and_run_refuses():
    damrisk("new", "empty")
    for command in "check", "run":
        message = refused(command, "empty")
        assert all(words in message for words in ("no basins", "No dam is modelled", "no storm type"))


def test_the_example_is_ready_to_run():
    damrisk("example", "three-dams", "example")
    assert "errors: 0" in damrisk("check", "example").err


def test_areal_rain_on_a_studys_own_files():
    table = damrisk("calc", "areal-rain", "study/layers.gpkg", "study/grids/shower.tif").table
    assert list(table) == ["basin", "area_km2", "depth_mm", "coverage"]
    assert table.values.tolist() == [["Hill", pytest.approx(8 / 0.9996**2, rel=1e-6), 5, 1]]


def test_partial_cover_is_a_warning():
    damrisk("calc", "transpose", "study/grids/shower.tif", "--shift", -2000, 0, "-o", "moved.tif")
    printed = damrisk("calc", "areal-rain", "study/layers.gpkg", "moved.tif")
    assert printed.table.values.tolist()[0][2:] == [6, 0.5] and "only part of Hill" in printed.err


@pytest.mark.parametrize(
    ("command", "words"),
    [
        ("frobnicate", "No such command"),
        ("check nowhere", "nowhere is not a study"),
        ("new study", "already holds a study"),
        ("new study/study.toml/below", "cannot be made"),
        ("example three-dam x", "Did you mean 'three-dams'"),
        ("import study basin x.shp", "Did you mean 'basins'"),
        ("import study basins x.shp", "x.shp does not exist"),
        ("import study basins study/study.toml", "cannot be read as points"),
        ("import study dams study/tables/mill-storage-curve.csv", "no longitude"),
        ("import study storm study/layers.gpkg", "cannot be read as a grid"),
        ("import study storm study/grids/shower.tif --layer x", "does not apply"),
        ("import study storm study/grids/shower.tif --step-hours inf", "impossible"),
        ("import study storm study/grids/shower.tif --bounds 35 -81 36 -100", "west, south"),
        ("import study storm study/grids/shower.tif --crs nonsense", "not a projection"),
        ("set study seed", "no equals sign"),
        ("set study seed=5 dams.Mil.crest_level=1m", "Did you mean 'Mill'"),
        ("set study dams.Mill.crest_level=104", "dams.Mill.crest_level"),
        ("set study dams.Mill.crest_length=-1m", "dams.Mill.crest_length"),
        ("set study dams.Mill.storage_curve=lost.csv", "lost.csv cannot be read"),
        ("template study Summer Showr", "Did you mean 'Shower'"),
        ("template study Summer Showr --shift 0 0", "Did you mean 'Shower'"),
        ("template study Summer Shower --base Atlas", "no base grid"),
        ("run study pfa", "Did you mean 'pfha'"),
        ("run study --events 0", "--events"),
        ("table study pfha", "Run it first"),
        ("map study study -o map.jpg", ".png"),
        ("calc transpose study/grids/shower.tif --shift nan 0 -o a.tif", "finite"),
        ("calc transpose study/grids/shower.tif --shift 0 0 -o a.png", ".tif"),
    ],
)
def test_bad_input(command, words):
    assert words in refused(*shlex.split(command))
    assert Path("study/study.toml").read_bytes() == (SMALL / "study.toml").read_bytes()


def test_checking_a_study_in_a_fresh_process_loads_neither_the_compiler_nor_qt():
    command = [sys.executable, "-X", "importtime", "-m", "damrisk.app", "check", "study"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    loaded = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "geopandas" in loaded and not loaded & {"numba", "scipy.stats", "PyQt5"}

import geopandas as gpd
import numpy as np
import pytest
import shapely
import xarray as xr
from command_line import damrisk

from damrisk.core.errors import InputError
from damrisk.study import Study
from damrisk.study.rain.storms import finding


@pytest.fixture
def study(tmp_path):
    gpd.GeoSeries([shapely.box(-79.98, 35.02, -79.82, 35.18)], crs=4326).to_file(tmp_path / "basin.shp")
    study = Study.new(tmp_path / "study")
    study.import_file("basins", tmp_path / "basin.shp")
    return study


@pytest.fixture
def record(tmp_path, monkeypatch):
    """Ten days that lack hour 200, read a few steps at a time. The last storm misses the basin."""
    monkeypatch.setattr(finding, "AT_ONCE", 500)
    rain = np.zeros((240, 40, 40), np.float32)
    rain[10:16], rain[18:20], rain[100:102], rain[150:156, -1, -1] = 5, 10, 20, 50
    cube = xr.Dataset({"precip": (("time", "lat", "lon"), rain, {"units": "mm"})})
    time, cells = ("time", np.arange(240), {"units": "hours since 2020-06-01"}), np.arange(40) / 10
    cube.assign_coords(time=time, lat=35.05 + cells, lon=cells - 79.95).drop_isel(time=200).to_netcdf(tmp_path / "r.nc")
    return tmp_path / "r.nc"


@pytest.mark.parametrize("imported", [False, True])
def test_the_largest_separate_storms_are_added(study, record, imported):
    if imported:
        study.import_file("storm", record, name="r")
    report = study.do("find-storms", duration=6, count=3, **{"record": "r"} if imported else {"file": record})
    storms = report["storms"]
    assert storms["depth_mm"].tolist() == pytest.approx([40, 30])
    assert storms["first_stamp"].tolist() == ["2020-06-05 02:00", "2020-06-01 10:00"]
    assert study.snapshot.grids["r 2020-06-05"].values[:, 0, 0].tolist() == [0, 0, 20, 20, 0, 0]
    assert study.get(("grids", "r 2020-06-01", "source")) == "r.nc: 2020-06-01 10:00 to 2020-06-01 15:00"
    assert "0.42 % of the record is missing" in report.warnings[0] and "only 2" in report.warnings[1]


def test_a_storm_anywhere_in_a_large_grid_is_cut_round_its_wettest_cell(study, record, monkeypatch):
    monkeypatch.setattr(finding, "READ_WHOLE", 1000)
    storms = study.do("find-storms", file=record, duration=6, count=2, over="anywhere")["storms"]
    grid = study.snapshot.grids[storms["storm"][0]]
    assert storms["depth_mm"].tolist() == [300, 40] and grid.total.values.max() == 300 and grid.lattice.shape < (20, 20)


def test_from_the_command_line(study, record):
    study.save()
    damrisk("do", "find-storms", study.path, f"file={record}", "duration=6", "count=1")
    assert damrisk("do", "storm-library", study.path).table["basin_mean_mm"].tolist() == pytest.approx([40])


@pytest.mark.parametrize("duration", [0.2, 2.5, 300])
def test_a_duration_that_the_record_cannot_give_is_refused(study, record, duration):
    with pytest.raises(InputError, match="240 steps of 1 h"):
        study.do("find-storms", file=record, duration=duration)


def test_a_storm_and_its_template_are_described(study, record):
    study.import_file("storm", record, name="far", start="2020-06-07 05:00", end="2020-06-07 12:00")
    assert study.do("describe-storm", storm="far")["basins"]["depth_mm"].tolist() == [0, 0]
    study.add_template("summer", "far", "near", shift_east=-3.9, shift_north=-3.9)
    report = study.do("describe-storm", template="near")
    rows = report.rows("hyetographs", {"basin": "all"})
    assert rows["cumulative_mm"].tolist() == pytest.approx([0, 50, 100, 150, 200, 250, 300, 300])
    assert rows["coverage"].tolist() == pytest.approx([0.25] * 8, abs=0.001) and "25 %" in report.warnings[0]
    curves = report["depth_area"].query("area_km2 == 10")
    assert dict(zip(curves["duration_h"], curves["depth_mm"], strict=True)) == pytest.approx(
        {1: 50, 3: 150, 6: 300, 8: 300}
    )


def test_every_event_leads_to_its_storm_and_shift():
    study = Study.example("three-dams")
    result, keys = study.run("pfha", events=3000), ["storm_type", "template"]
    traced = result["events"].merge(result["templates"], on=keys, validate="many_to_one")
    assert len(traced) == len(result["events"]) and traced[["storm", "shift_east", "shift_north"]].notna().all(
        axis=None
    )
    library = study.do("storm-library")["templates"]
    columns = [*keys, "storm", "shift_east", "shift_north", "rotation"]
    assert library[columns].values.tolist() == result["templates"][columns].values.tolist()
    assert library["source"].str.len().all()

from datetime import datetime

import geopandas as gpd
import numpy as np
import pytest
import rasterio
import shapely
from command_line import damrisk

from damrisk.core.errors import InputError
from damrisk.study import Study
from damrisk.study.rain.gauges.thiessen import basin_series

X, Y, UTM = 500_000, 4_000_000, 32617


@pytest.fixture
def study(tmp_path):
    """Gauges 1.5, 4.5 and 8.5 km east in a square of 10 km. Rain is in proportion to the base grid: 1, 2, ... 10."""
    gpd.GeoDataFrame({"name": ["Square"]}, geometry=[shapely.box(X, Y, X + 1e4, Y + 1e4)], crs=UTM).to_file(
        tmp_path / "b.gpkg"
    )
    points = shapely.points([X + 1500, X + 4500, X + 8500], Y + 5500)
    gpd.GeoDataFrame({"name": list("ABC")}, geometry=points, crs=UTM).to_file(tmp_path / "g.gpkg")
    place = rasterio.Affine(1000, 0, X, 0, -1000, Y + 1e4)
    with rasterio.open(tmp_path / "base.tif", "w", "GTiff", 10, 10, 1, f"EPSG:{UTM}", place, "float32") as file:
        file.write(np.tile(np.arange(1, 11, dtype="float32"), (1, 10, 1)))
    (tmp_path / "r.csv").write_text("date,A,B,C\n2024-03-01,2,5,9\n2024-03-02,4,,18\n2024-03-03,,,\n2024-03-04,0,0,0\n")
    study = Study.new(tmp_path / "s")
    for kind, name in ("basins", "b.gpkg"), ("gauges", "g.gpkg"), ("base-grid", "base.tif"):
        study.import_file(kind, tmp_path / name)
    study.import_file("rain-record", tmp_path / "r.csv", record_units="mm")
    return study


def test_basin_rain_is_stored_with_its_weights_and_gaps(study, tmp_path):
    study.set("records.r.assumed", True)
    report = study.do("thiessen", name="means")
    assert report["weights"]["weight"].tolist() == pytest.approx([0.3, 0.35, 0.35], abs=1e-4)
    assert report["no_gauge"]["first_step"].tolist() == ["2024-03-03"]
    stored = study.get("records.means")
    np.testing.assert_allclose(stored.series.values[:, 0], [5.5, 11, np.nan, 0], atol=1e-3)
    assert stored.assumed and basin_series(study.snapshot, "means") is stored.series
    table = damrisk("calc", "thiessen", tmp_path / "b.gpkg", tmp_path / "g.gpkg").table
    assert table.to_dict("list") == {
        "basin": ["Square"] * 3,
        "gauge": list("ABC"),
        "weight": pytest.approx([0.3, 0.35, 0.35], abs=1e-4),
    }


def test_rain_in_proportion_to_the_base_grid_is_recovered_everywhere(study):
    report = study.do("isopercental", end="2024-03-03", name="storm")
    storm = study.snapshot.grids["storm"]
    assert (storm.first_stamp, storm.step_hours) == (datetime(2024, 3, 1), 24)
    np.testing.assert_allclose(storm.values[:, 9, 5:15], [np.arange(1, 11), 2 * np.arange(1, 11)], rtol=1e-6)
    assert np.isnan(storm.values[:, 0]).all() and "analysis of r on base" in study.get("grids.storm.note")
    errors = report["leave_one_out"].groupby("method")["error_mm"].agg(list)
    assert errors["isopercental"] == pytest.approx([0, 0, 0], abs=1e-9)
    assert errors["thiessen"] == pytest.approx([5 + 18 - 6, 2 - 5, 5 + 4 - 27])
    assert errors["inverse-distance"][1] == pytest.approx((2 / 9 + 9 / 16) / (1 / 9 + 1 / 16) - 5, abs=1e-4)


def test_plain_thiessen_needs_no_base_grid(study):
    study.do("isopercental", end="2024-03-03", method="thiessen", step=48, name="storm")
    assert study.snapshot.grids["storm"].values[0, 9, 5:15].tolist() == [6] * 5 + [27] * 5


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "no gauge reports in 1 steps"),
        ({"start": "2024-03-01 06:00"}, "No step of r"),
        ({"start": "March"}, "not a time"),
        ({"step": 36}, "multiple of 24 h"),
        ({"name": "base"}, "no storm"),
    ],
)
def test_a_storm_that_cannot_be_made(study, options, message):
    with pytest.raises(InputError, match=message):
        study.do("isopercental", **options)


def test_gothenburg_on_its_radar_total_beats_thiessen(reference, tmp_path):
    study, folder = Study.new(tmp_path / "s"), reference / "gis/gauges_gothenburg"
    study.import_file("rain-record", folder / "openmrg_municp_gauge_8d.nc", record_units="mm", stamps="end")
    study.import_file("base-grid", folder / "openmrg_rad_8d.nc")
    errors = study.do("isopercental", step=1)["errors"].set_index("method")["rms_error_mm"]
    assert errors["isopercental"] < errors["inverse-distance"] < errors["thiessen"]

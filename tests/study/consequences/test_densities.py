"""A river runs east along a UTM zone's middle, past Upper at km 2 and Lower at km 6, and ends at km 20."""

import geopandas as gpd
import numpy as np
import pytest
import shapely
from affine import Affine
from pyproj import CRS

from damrisk.gis.grid import Grid, Lattice
from damrisk.study import InputError, Study

UTM, X, Y = CRS.from_epsg(32617), 490_000, 4_000_000
SCALE = 0.9996**2
"""A km² on the ground, on the map."""


@pytest.fixture
def study(tmp_path):
    study = Study()
    layers = {
        "rivers": {"River": shapely.LineString([(X, Y), (X + 20_000, Y)])},
        "dams": {"Upper": shapely.Point(X + 2000, Y), "Lower": shapely.Point(X + 6000, Y)}
        | {"Pond": shapely.Point(X, Y + 3000)},
    }
    for layer, shapes in layers.items():
        gpd.GeoDataFrame({"name": list(shapes)}, geometry=list(shapes.values()), crs=UTM).to_file(
            tmp_path / "f.geojson"
        )
        study.import_file(layer, tmp_path / "f.geojson")
    return study


def raster(path, row):
    """Cells of 500 m, in columns that have the values of `row`."""
    values = np.tile(np.float32(row), (1, 20, 1))
    Grid(values, Lattice(Affine(500, 0, X, 0, -500, Y + 5000), UTM, values.shape[1:])).write(path)
    return path


def districts(path, values, cuts=(0, 4, 20)):
    boxes = [shapely.box(X + 1000 * cuts[k], Y - 5000, X + 1000 * cuts[k + 1], Y + 5000) for k in range(len(values))]
    gpd.GeoDataFrame({"people": values}, geometry=boxes, crs=UTM).to_file(path)
    return path


@pytest.mark.parametrize(("holds", "factor"), [("densities", 1), ("counts", 4 * SCALE)])
def test_a_corridor_on_a_raster_counts_parts_of_cells(study, tmp_path, holds, factor):
    """Upper's runs from km 2 to km 7.25, past Lower: 2 km at 10, 3 km at 100 and half a cell at 1,000."""
    file = raster(tmp_path / "p.tif", [10] * 8 + [100] * 6 + [1000] * 26)
    report = study.do("densities", file=file, holds=holds, length=5.25, width=1.3)
    assert study.get("dams.Upper.population_per_km2") == pytest.approx(570 / 5.25 * factor, rel=1e-4)
    assert report["densities"]["area_km2"].tolist() == pytest.approx([5.25 * 1.3 / SCALE] * 2, rel=1e-4)
    assert study.get("dams.Pond.population_per_km2") is None and "Pond" in report.warnings[0]


def test_counts_in_cells_of_degrees(study, tmp_path):
    """A cell is M dφ by N cos φ dλ, with the ellipsoid's radii at 36.1447° north."""
    lattice = Lattice(Affine(0.01, 0, -81.5, 0, -0.01, 36.5), CRS.from_epsg(4326), (100, 100))
    Grid(np.full((1, 100, 100), 50, np.float32), lattice).write(tmp_path / "g.tif")
    study.do("densities", of="gdp", file=tmp_path / "g.tif", holds="counts", multiplier=1e6, assumed=True)
    latitude, e2 = np.radians(36.1447), 0.00669438
    cell = (6378.137 * np.radians(0.01)) ** 2 * (1 - e2) * np.cos(latitude) / (1 - e2 * np.sin(latitude) ** 2) ** 2
    assert study.get("dams.Upper.gdp_per_km2") == pytest.approx(50e6 / cell, rel=1e-4)
    assert "gdp density from g.tif" in study.run("ranking").caveats[0]


def test_polygons_share_out_their_counts(study, tmp_path):
    file = districts(tmp_path / "d.gpkg", [400, 16_000])
    report = study.do("densities", file=file, field="people", holds="counts", length=16)
    assert study.get("dams.Upper.population_per_km2") == pytest.approx((2 * 10 + 14 * 100) / 16 * SCALE, rel=1e-4)
    assert any("end short" in each and "Lower" in each and "Upper" not in each for each in report.warnings)


def test_a_zone_takes_the_corridors_place(study, tmp_path):
    study.do("downstream-zone", dam="Pond", file=districts(tmp_path / "z.gpkg", [0], (3, 5)))
    study.do("densities", file=districts(tmp_path / "d.gpkg", [10, 30]), field="people", holds="densities")
    assert study.get("dams.Pond.population_per_km2") == pytest.approx(20, rel=1e-4)
    assert "covers 8.00" in study.do("downstream-zone", dam="Upper", length=4).findings[0]


@pytest.mark.parametrize("kind", ["raster", "polygons"])
def test_land_with_no_value_is_not_taken_as_empty_unless_that_is_said(study, tmp_path, kind):
    options = {"file": raster(tmp_path / "p.tif", [-9999] * 8 + [100] * 32)}
    if kind == "polygons":
        options = {"file": districts(tmp_path / "d.gpkg", [None, 100]), "field": "people"}
    report = study.do("densities", holds="densities", length=4, **options)
    assert study.get("dams.Upper.population_per_km2") is None and "Upper" in report.warnings[1]
    study.do("densities", holds="densities", length=4, empty_is_zero=True, **options)
    assert study.get("dams.Upper.population_per_km2") == pytest.approx(50, rel=1e-4)


@pytest.mark.parametrize(
    ("values", "cuts", "options", "message"),
    [
        ([1, 2], (0, 4, 20), {"holds": None}, "counts or densities"),
        ([1, 2], (0, 4, 20), {"field": "peple"}, "Did you mean 'people'"),
        (["1", "many"], (0, 4, 20), {}, "feature 2: people is 'many'"),
        ([1, 2], (0, 20, 0), {}, "overlap"),
        ([1], (50, 60), {}, "at most 0 %"),
    ],
)
def test_bad_files_change_nothing(study, tmp_path, values, cuts, options, message):
    before, file = study.snapshot, districts(tmp_path / "d.gpkg", values, cuts)
    with pytest.raises(InputError, match=message):
        study.do("densities", **{"file": file, "field": "people", "holds": "counts"} | options)
    assert study.snapshot is before

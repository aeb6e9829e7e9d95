"""A synthetic V-shaped valley, 4.1 km wide and 10 km long, that falls to the south."""

from dataclasses import replace

import numpy as np
import pytest
import shapely
from affine import Affine
from command_line import damrisk, refused
from pyproj import CRS

from damrisk.gis.fetch import effective_fetch
from damrisk.gis.grid import Grid, Lattice
from damrisk.gis.projections import LON_LAT, reproject
from damrisk.study import InputError, Study
from damrisk.study.model.editing import with_grid
from damrisk.study.model.grids import GridEntry
from damrisk.study.model.snapshot import Snapshot
from damrisk.study.watershed.checks import layer_problems

UTM = CRS("EPSG:32616")
SIDES, BED = 0.05, 0.005


@pytest.fixture(scope="module")
def valley():
    row, column = np.mgrid[:100, :41]
    height = 200 + SIDES * 100 * np.abs(column - 20) - BED * 100 * row
    cells = Lattice(Affine(100, 0, 497_950, 0, -100, 4_010_000), UTM, height.shape)
    return with_grid(Snapshot(), "Valley", Grid(np.float32([height]), cells, "m"), GridEntry(kind="terrain"))


def dammed(snapshot, name, row, **options):
    place = reproject(shapely.Point(500_000, 4_009_950 - 100 * row), UTM, snapshot.layers.crs)
    study, at = Study(), reproject(shapely.Point(place), snapshot.layers.crs, LON_LAT)
    study.snapshot = snapshot
    notes = study.do("dam-from-terrain", dam=name, longitude=at.x, latitude=at.y, **options).findings
    return study.snapshot, notes


def test_the_watershed_is_the_valley_above_the_dam(valley):
    snapshot, notes = dammed(valley, "Low", 89, depth=30)
    assert snapshot.layers.drainage_area("Low") == pytest.approx(4.1 * 9, rel=0.002)
    assert list(snapshot.layers.areas.values()) == pytest.approx([4.1 * 3] * 3, rel=0.05)
    assert layer_problems(snapshot.layers) == []
    assert any("edge of the terrain" in note for note in notes) and snapshot.settings.dams["Low"].assumed
    # The pool is a pyramid: V = h³ / (3 × bed slope × side slope).
    # The dam's own cells reach 50 m further.
    level, storage = snapshot.settings.dams["Low"].storage_curve.values[-1]
    assert level == pytest.approx(200 - BED * 8900 + 30)
    assert storage == pytest.approx(30**3 / (3 * BED * SIDES) + 50 * 30**2 / SIDES, rel=0.02)


@pytest.mark.parametrize("order", [("High", "Low"), ("Low", "High")])
def test_dams_in_series_share_the_valley_in_either_order(valley, order):
    snapshot = valley
    for name in order:
        snapshot, _ = dammed(snapshot, name, {"High": 39, "Low": 89}[name], subbasins=2)
    layers = snapshot.layers
    assert [layers.drainage_area(dam) for dam in ("High", "Low")] == pytest.approx([16.4, 36.9], rel=0.002)
    assert layers.drainage.next_dam["High"] == "Low" and layer_problems(layers) == []


def test_bad_choices_are_refused(valley):
    snapshot, _ = dammed(valley, "Low", 89)
    for name, row, words in ("Low", 50, "taken"), ("Twin", 89, "already stands"), ("Off", 200, "outside the terrain"):
        with pytest.raises(InputError, match=words):
            dammed(snapshot, name, row)
    with pytest.raises(InputError, match="no terrain"):
        Study().do("dam-from-terrain", longitude=0, latitude=0)


def study_of(snapshot):
    study = Study()
    study.snapshot = snapshot
    return study


def test_a_dam_on_the_map_gets_a_new_watershed_and_keeps_its_curve(valley):
    study = study_of(dammed(valley, "Low", 89)[0])
    study.set("dams.Low.storage_curve", [[150, 0], [200, 1e6]])
    study.do("watershed", dam="Low", subbasins=2)
    layers = study.snapshot.layers
    assert layers.names("basins") == list(study.get("unit_hydrographs")) == ["Low 1", "Low 2"]
    assert layers.drainage_area("Low") == pytest.approx(36.9, rel=0.002) and layer_problems(layers) == []
    assert study.get("dams.Low.storage_curve").values[-1, 1] == 1e6
    study.set("dams.Low.crest_level", 300)
    assert "outside that curve" in study.do("storage-curve", dam="Low", depth="30 m").findings[-1]


def test_an_existing_basin_gets_the_mean_travel_time_of_its_flow_paths(valley):
    study = study_of(dammed(valley, "Low", 89, subbasins=1)[0])
    with pytest.raises(InputError, match="No basin lacks"):
        study.do("unit-hydrographs")
    study.set("basins.*.unit_hydrograph", None)
    study.do("unit-hydrographs")
    table = study.get("unit_hydrographs")[study.get("basins.Low 1.unit_hydrograph")]
    # On average 1,024 m straight down the side at 0.1 m/s, then 4,450 m of river at 1.5 m/s.
    hours, share = table.ordinates.values.T
    assert table.assumed and hours @ share == pytest.approx((1024 / 0.1 + 4450 / 1.5) / 3600, rel=0.02)


def test_the_fetch_of_a_round_lake_and_of_the_valley(valley):
    angles = np.radians(np.arange(-42, 43, 6))

    def saville(lengths):
        return lengths @ np.cos(angles) ** 2 / np.cos(angles).sum()

    # From the south shore of a circle, the chord at an angle a is the diameter × cos a. UTM's scale here is 0.9996.
    lake, shore = shapely.Point(500_000, 4e6).buffer(1000, 256), shapely.Point(500_000, 4e6 - 1020)
    north, south = effective_fetch(lake, shore, UTM, np.array([0.0, 180.0]))
    assert north == pytest.approx(saville(2000 * np.cos(angles)) / 0.9996, rel=1e-3) and south < 1
    island = shapely.box(499_100, 4e6 - 300, 500_900, 4e6 - 200)
    behind = effective_fetch(lake - island, shore, UTM, np.zeros(1))
    assert behind == pytest.approx(saville(700 / np.cos(angles)), rel=1e-3)

    # A pool 40 m deep is a triangle 8 km long and 1.6 km wide at the dam.
    study = study_of(dammed(valley, "Low", 89)[0])
    study.do("fetch", dam="Low", level=200 - BED * 8900 + 40)
    fetch = dict(study.get("dams.Low.fetch").values)
    triangle = 40 / (BED * np.cos(angles) + SIDES * np.abs(np.sin(angles)))
    assert fetch[0] == pytest.approx(saville(triangle), rel=0.03) and fetch[180] < 200
    for choices, words in ({}, "no normal level"), ({"level": 100}, "no pool"):
        with pytest.raises(InputError, match=words):
            study.do("fetch", dam="Low", **choices)


@pytest.mark.parametrize(("east", "south", "west"), [(1, 4, 16), (1, 7, 5)], ids=["esri", "taudem"])
def test_a_d8_grid_gives_the_watershed_but_no_storage_curve(valley, tmp_path, east, south, west):
    codes = np.tile(np.float32([east] * 20 + [south] + [west] * 20), (1, 100, 1))
    replace(valley.grids["Valley"], values=codes, unit="").write(path := tmp_path / "d8.tif")
    damrisk("new", folder := tmp_path / "study")
    damrisk("import", folder, "flow-directions", path)
    place = reproject(shapely.Point(500_000, 4_001_050), UTM, LON_LAT)
    assert (
        "has no storage curve"
        in damrisk("do", "dam-from-terrain", folder, "dam=Low", f"longitude={place.x}", f"latitude={place.y}").err
    )
    assert Study.open(folder).snapshot.layers.drainage_area("Low") == pytest.approx(36.9, rel=0.002)
    assert "elevation grid" in refused("do", "storage-curve", folder)
    valley.grids["Valley"].write(path)
    assert "not the D8 codes" in refused("import", folder, "flow-directions", path)
    damrisk("import", folder, "terrain", path)
    assert "understates storage" in damrisk("do", "storage-curve", folder, "dam=Low", "depth=30m").err
    assert "wind from" in damrisk("do", "fetch", folder, "level=180m").err
    assert "ASSUMED" in damrisk("do", "unit-hydrographs", folder, "basins=Low 1").err


def test_doubtful_codes_are_asked_about_and_loops_are_refused(valley, tmp_path):
    study, grid = Study(), valley.grids["Valley"]
    replace(grid, values=np.full_like(grid.values, 4)).write(path := tmp_path / "d8.tif")
    with pytest.raises(InputError, match="--codes"):
        study.import_file("flow-directions", path)
    study.import_file("flow-directions", path, codes="taudem", name="D8")
    assert (study.snapshot.grids["D8"].values == 32).all()  # north-west
    replace(grid, values=np.tile(np.float32([1] * 20 + [16] * 21), (1, 100, 1))).write(path)
    study.import_file("flow-directions", path, name="D8")
    with pytest.raises(InputError, match="loops"):
        study.do("dam-from-terrain", longitude=-87, latitude=36.154)

"""Past a limit comes a refusal, and a national grid is read only where it is needed."""

import gzip
import shutil
import tracemalloc
import zipfile
from pathlib import Path

import geopandas as gpd
import netCDF4
import numpy as np
import pytest
import rasterio
import shapely
import xlsxwriter
from affine import Affine
from pyproj import CRS

from damrisk.core import limits
from damrisk.gis.grid import Grid
from damrisk.gis.grid_files.reading import Area, read_grid
from damrisk.gis.grid_files.source import GridOptions
from damrisk.gis.vectors import read_vectors
from damrisk.study import InputError, Study
from damrisk.study.base.tables import read_sheet

SIDE = 100_000
CELLS = Affine(30, 0, -1_500_000, 0, -30, 3_000_000)
PATCH = np.arange(16, dtype=np.float32).reshape(4, 4)
AREA = Area((0, 1_500_000 - 120, 120, 1_500_000), CRS(5070))
FIXTURE = Path(__file__).parents[1] / "study/storage/format-1"


def geotiff(path):
    layout = {"tiled": True, "blockxsize": 512, "blockysize": 512, "sparse_ok": True, "bigtiff": "yes"}
    with rasterio.open(path, "w", "GTiff", SIDE, SIDE, 1, "EPSG:5070", CELLS, "float32", -9, **layout) as file:
        file.write(PATCH, 1, window=((50_000, 50_004), (50_000, 50_004)))


def netcdf(path):
    with netCDF4.Dataset(path, "w") as file:
        file.proj_string = "EPSG:5070"
        for axis, start, step in ("y", CELLS.f, CELLS.e), ("x", CELLS.c, CELLS.a):
            file.createDimension(axis, SIDE)
            file.createVariable(axis, "f8", axis)[:] = start + step * (np.arange(SIDE) + 0.5)
        rain = file.createVariable("rain", "f4", ("y", "x"), chunksizes=(256, 256), fill_value=-9)
        rain[50_000:50_004, 50_000:50_004] = PATCH


@pytest.mark.parametrize("write", [geotiff, netcdf])
def test_a_grid_of_ten_billion_cells_is_read_by_window_and_refused_whole(tmp_path, write):
    write(path := tmp_path / "national")
    grid, _ = read_grid(path, GridOptions(), AREA)
    assert np.array_equal(grid.values[0], np.pad(PATCH, 2, constant_values=np.nan), equal_nan=True)
    tracemalloc.start()
    with pytest.raises(InputError, match="10,000,000,000 cells; the limit is 250,000,000"):
        read_grid(path, GridOptions())
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 50e6


def test_a_studys_own_grid_has_the_same_limit(tmp_path):
    geotiff(tmp_path / "a.tif")
    with pytest.raises(InputError, match="the limit is 250,000,000"):
        Grid.read(tmp_path / "a.tif")


@pytest.mark.parametrize(
    ("member", "read"),
    [
        ("a.tif", lambda path: read_grid(path, GridOptions())),
        ("a.shp", lambda path: read_vectors(path, "point")),
        ("xl/workbook.xml", read_sheet),
    ],
)
def test_an_archive_that_unpacks_to_too_much_is_refused(tmp_path, member, read):
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.writestr(member, b"0")
        archive.getinfo(member).file_size = 3 * 10**9 if read is read_sheet else 3 * 10**10
    with pytest.raises(InputError, match="bytes when unpacked; the limit is"):
        read(tmp_path / "a.zip")


def test_a_gz_file_is_measured_by_unpacking_it(tmp_path, monkeypatch):
    text = b"ncols 2\nnrows 1\nxllcorner 0\nyllcorner 1500000\ncellsize 100\n1 2\n"
    (path := tmp_path / "a.asc.gz").write_bytes(gzip.compress(text))
    monkeypatch.setattr(limits, "MOST_PACKED_BYTES", len(text))
    assert read_grid(path, GridOptions(crs="EPSG:5070"))[0].values.tolist() == [[[1, 2]]]
    monkeypatch.setattr(limits, "MOST_PACKED_BYTES", len(text) - 1)
    with pytest.raises(InputError, match="unpacks to more than the limit"):
        read_grid(path, GridOptions(crs="EPSG:5070"))


def test_a_value_in_a_worksheets_far_corner_is_refused(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "a.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write("A1", 1)
        sheet.write("XFD1048576", 1)
    with pytest.raises(InputError, match=f"{2**14 * 2**20:,} cells"):
        read_sheet(tmp_path / "a.xlsx")


def test_too_many_features_are_refused(tmp_path, monkeypatch):
    gpd.GeoDataFrame(geometry=[shapely.Point(-84, 35)] * 3, crs=4326).to_file(tmp_path / "a.shp")
    monkeypatch.setattr("damrisk.gis.guards.MOST_FEATURES", 2)
    with pytest.raises(InputError, match="3 features; the limit is 2"):
        read_vectors(tmp_path / "a.shp", "point")


@pytest.mark.parametrize("events", [10**8, 10**12])
def test_too_many_events_are_refused(tmp_path, events):
    study = Study.open(shutil.copytree(FIXTURE, tmp_path / "study"))
    with pytest.raises(InputError, match=f"{events:,} events.*the limit"):
        study.run("pfha", events=events)


def test_the_page_states_every_limit():
    page = (Path(__file__).parents[2] / "docs/reference/limits.md").read_text(encoding="utf-8")
    assert [name for name, most in vars(limits).items() if name.isupper() and f"| {most:,} " not in page] == []

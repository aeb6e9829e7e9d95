"""The print layout: true to the ground, legible however crowded, and the same from every way in."""

import re
from dataclasses import replace
from itertools import combinations

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely
from command_line import damrisk, refused
from matplotlib.patches import Rectangle
from PIL import Image
from pyproj import CRS, Geod, Transformer

from damrisk.study import InputError, Study
from damrisk.study.base.results import Result, Theme
from damrisk.study.model.layers import Layers
from damrisk.study.model.layout import MapLayout
from damrisk.study.output.maps import draw_map
from damrisk.study.output.palette import RAMPS

GLOBE = Geod(ellps="WGS84")
RISK = Theme("risk", "Risk", "dams", "dam", "risk", "Annual probability")


def scattered(count, crs, west, south, span):
    """A study of nothing but dams, and a theme of them with a few links."""
    places = np.random.default_rng(3).random((count, 2)) * span + (west, south)
    names, study = [f"Dam {k}" for k in range(count)], Study()
    dams = gpd.GeoDataFrame({"name": names}, geometry=shapely.points(places), crs=crs)
    study.snapshot = replace(study.snapshot, layers=Layers.empty(CRS(crs)).with_frame("dams", dams))
    keys = [*names[: count * 3 // 4], "Dam 0+Dam 1", "Dam 1+Dam 2"]
    table = pd.DataFrame({"dam": keys, "risk": np.geomspace(2e-3, 1e-8, len(keys))})
    return study, Result({"dams": table}, themes=(RISK,))


def box(artist):
    return shapely.box(*artist.get_window_extent().extents)


@pytest.mark.parametrize(
    ("crs", "west", "south"),
    [(32633, 850e3, 7_700e3), (3857, 1_000e3, 8_400e3), (32760, 810e3, 8_100e3)],
    ids=["far from its meridian", "twice too large", "across the date line"],
)
def test_scale_bar_north_arrow_and_graticule_are_true(crs, west, south):
    study, _ = scattered(4, crs, west, south, 30e3)
    axes = draw_map(study.snapshot, {}, "study", {}).axes[0]
    to_map, to_globe = axes.transData.inverted().transform, Transformer.from_crs(crs, 4326, always_xy=True).transform
    centre = axes.bbox.min + axes.bbox.size / 2

    def through_centre(step):
        return GLOBE.inv(*to_globe(*to_map(centre)), *to_globe(*to_map(centre + step)))

    (stated,) = [float(text.get_text()[:-3]) for text in axes.texts if text.get_text().endswith(" km")]
    halves = [each for each in axes.patches if isinstance(each, Rectangle) and each.get_gid() != "plate"]
    length = sum(half.get_window_extent().width for half in halves)
    assert through_centre((length, 0))[2] == pytest.approx(1000 * stated, rel=1e-3)
    tip, _, notch = next(each for each in axes.patches if each.get_gid() == "north").get_xy()[:3]
    assert through_centre(tip - notch)[0] == pytest.approx(0, abs=0.01)
    assert len(axes.get_xticks()) >= 2 and len(axes.get_yticks()) >= 2
    ticks = [
        (to_globe(x, axes.get_ylim()[0])[0], label)
        for x, label in zip(axes.get_xticks(), axes.get_xticklabels(), strict=True)
    ]
    ticks += [
        (to_globe(axes.get_xlim()[0], y)[1], label)
        for y, label in zip(axes.get_yticks(), axes.get_yticklabels(), strict=True)
    ]
    for degrees, label in ticks:
        text = label.get_text()
        written = sum(int(part) / 60**k for k, part in enumerate(re.findall(r"\d+", text)))
        assert (degrees - written * (-1 if text[-1] in "SW" else 1) + 180) % 360 - 180 == pytest.approx(0, abs=1e-4)


@pytest.mark.parametrize(("count", "orientation"), [(8, "landscape"), (80, "portrait")])
def test_nothing_that_is_written_covers_anything(count, orientation):
    study, result = scattered(count, 32616, 700e3, 4_000e3, 50e3)
    layout = MapLayout(orientation=orientation, title="A title that is far too long for one line " * 3)
    figure = draw_map(study.snapshot, {"r": result}, "risk", {}, layout)
    axes, locator = figure.axes
    labels = [box(text) for text in axes.texts if text.get_gid() == "label"]
    furniture = [box(locator), *(box(patch) for patch in axes.patches if patch.get_gid() == "plate")]
    symbols = [
        shapely.Point(place).buffer(line.get_markersize() / 2 * figure.dpi / 72)
        for line in axes.lines
        if line.get_marker() == "o"
        for place in axes.transData.transform(line.get_xydata())
    ]
    assert len(labels) >= min(count, 30) and len(furniture) == 3 and len(symbols) == count
    assert not any(a.intersects(b) for a, b in combinations(labels + furniture, 2))
    assert not any(a.intersects(b) for a in labels + furniture for b in symbols)
    around = [*map(box, figure.texts + figure.legends), shapely.box(*axes.get_tightbbox().extents)]
    assert not any(a.intersection(b).area for a, b in combinations(around, 2))
    assert all(map(box(figure).contains, around))


def test_a_geotiff_has_each_dam_on_its_symbol_and_carries_the_caveats(tmp_path):
    study, result = scattered(4, 32648, 200e3, 3_300e3, 40e3)
    study.map("risk", tmp_path / "map.tif", report=replace(result, out_of_date=True), dpi=110)
    with rasterio.open(tmp_path / "map.tif") as file:
        assert CRS(file.crs) == CRS(32648) and file.res[0] == pytest.approx(file.res[1])
        assert "OUT OF DATE" in file.tags()["TIFFTAG_IMAGEDESCRIPTION"]
        x, y = study.snapshot.layers.geometry("Dam 0").coords[0]
        column, row = ~file.transform @ (x, y)
        gravest = (np.moveaxis(file.read(), 0, -1) == list(bytes.fromhex(RAMPS["risk"][-1][1:]))).all(axis=2)
    cells = np.argwhere(gravest) + 0.5
    disc = cells[np.hypot(*(cells - (row, column)).T) < 25]
    assert len(disc) > 300 and disc.mean(axis=0) == pytest.approx((row, column), abs=1)


def test_a_local_base_map_is_printed_in_its_place_with_its_credit(tmp_path):
    study, _ = scattered(4, 32616, 700e3, 4_000e3, 20e3)
    place = {"crs": "EPSG:32616", "transform": rasterio.Affine(1000, 0, 705e3, 0, -1000, 4_015e3)}
    with rasterio.open(tmp_path / "base.tif", "w", "GTiff", 4, 4, 3, dtype="uint8", **place) as file:
        file.write(np.broadcast_to(np.uint8([0, 200, 0])[:, None, None], (3, 4, 4)))
        file.update_tags(attribution="© The county")
    study.map("study", tmp_path / "map.tif", base_map=tmp_path / "base.tif", dpi=60, graticule=False)
    with rasterio.open(tmp_path / "map.tif") as file:
        inside, outside = file.sample([(707e3, 4_013e3), (707e3, 4_016e3)])
        assert inside.tolist() == [0, 200, 0] != outside.tolist()
        assert "Base map: © The county" in file.tags()["TIFFTAG_IMAGEDESCRIPTION"]


def test_each_part_can_be_left_off():
    study, result = scattered(4, 32616, 700e3, 4_000e3, 20e3)
    bare = MapLayout(legend=False, scale_bar=False, north_arrow=False, graticule=False, locator=False)
    figure = draw_map(study.snapshot, {"r": result}, "risk", {}, bare)
    (axes,) = figure.axes
    assert not figure.legends and not axes.patches and "grid in km" in figure.get_label()


def test_the_layout_is_remembered_when_asked_and_puts_no_result_out_of_date(study, tmp_path):
    study.set("map_layout.paper", "A3")
    assert not study.result("pfha").out_of_date
    Study.example("dadu-ranking", folder := tmp_path / "study")
    damrisk("map", folder, "study", "-o", tmp_path / "a.png", "--paper=A3", "--dpi=50", "--no-locator", "--remember")
    damrisk("map", folder, "study", "-o", tmp_path / "b.png", "--orientation=portrait")
    with Image.open(tmp_path / "b.png") as picture:
        assert picture.size == pytest.approx((297 / 25.4 * 50, 420 / 25.4 * 50), abs=1)
    assert Study.open(folder).get("map_layout") == MapLayout(paper="A3", dpi=50, locator=False)
    assert "'Letter'" in refused("map", folder, "study", "-o", tmp_path / "c.png", "--paper=B5")
    with pytest.raises(InputError, match="A1 paper takes at most 321 dots"):
        study.map("study", tmp_path / "c.png", paper="A1", dpi=600)

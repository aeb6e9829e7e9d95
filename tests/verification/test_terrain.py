"""Watersheds against the reference SOURCE.md and NHDPlus, and grouped catchments against ungrouped ones."""

import numpy as np
import pytest
from command_line import damrisk, refused

from damrisk.study import Study
from damrisk.study.hydrology.flood_model import FloodModel
from damrisk.study.terrain.land import Land
from damrisk.study.watershed.checks import layer_problems

UNIVERSITY, EASTWOOD, BRIGHTON, ROCKY_GORGE = "UNIVERSITY LAKE DAM", "EASTWOOD LAKE DAM", "BRIGHTON", "ROCKY GORGE DAM"
SOURCES = {
    "New Hope": ("new_hope_nc/new_hope.gpkg", "new_hope_nc/new_hope.gpkg", "nid_2019_nc_ia", [UNIVERSITY, EASTWOOD]),
    "Patuxent": (
        "patuxent_md/catchments.shp",
        "patuxent_md/flowlines.shp",
        "nid_va_md_de_2013",
        [BRIGHTON, ROCKY_GORGE],
    ),
}


def catchments(reference, place):
    (basins, rivers, inventory, dams), study = SOURCES[place], Study()
    study.import_file("basins", reference / "gis" / basins)
    study.import_file("rivers", reference / "gis" / rivers)
    study.import_file("dams", reference / f"gis/dams/{inventory}.csv", within_basins=True)
    return study, dams


def test_the_largest_basin_of_the_srtm_tile(reference):
    study = Study()
    study.import_file("terrain", next((reference / "gis/dem").glob("SRTM*.asc")), crs="EPSG:4326")
    largest = Land(study.snapshot, None).grid.upstream_km2.max()
    study.do("dam-from-terrain", dam="Edge", longitude=-105.3508, latitude=40.1775)
    area = study.snapshot.layers.drainage_area("Edge")
    print(f"SRTM: largest basin {largest:.2f} km², at the check's outlet {area:.2f} km²")
    assert [largest, area] == pytest.approx([94.93] * 2, rel=0.03)


def test_an_inventory_dam_on_the_nhdplus_directions_has_the_area_of_its_catchments(reference):
    study, _ = catchments(reference, "New Hope")
    expected = study.snapshot.layers.drainage_area(UNIVERSITY)
    for layer in "basins", "rivers":
        layers = study.snapshot.layers
        study.snapshot = type(study.snapshot)(layers=layers.with_frame(layer, layers[layer][:0]))
    study.import_file("flow-directions", reference / "gis/new_hope_nc/new_hope_fdr.tif")
    study.do("watershed", dam=UNIVERSITY)
    area = study.snapshot.layers.drainage_area(UNIVERSITY)
    print(f"D8: {area:.2f} km², catchments {expected:.2f} km²")
    assert area == pytest.approx(expected, rel=0.02)


def peak_inflows(study):
    """Of each dam, in each storm at three depths."""
    model, peaks = FloodModel.of(study.snapshot), []
    for share in 0.25, 0.75:
        events = model.draw("Storm", np.array([0.1, 1e-2, 1e-4]), lambda _, share=share: np.full(3, share))
        peaks += [flood.peak_inflow for _, flood in sorted(model.run("Storm", events).items())]
    return np.array(peaks)


@pytest.mark.parametrize("place", SOURCES)
def test_grouping_keeps_areas_and_flood_peaks(reference, tmp_path, place):
    study, dams = catchments(reference, place)
    pool = {"storage_curve": [[90, 0], [100, 3e6], [110, 9e6]], "spillway_rating": [[100, 0], [103, 600], [110, 3600]]}
    for dam in dams:
        study.set(("dams", dam), pool | {"crest_level": 103, "crest_length": 150, "normal_level": 100})
    study.set("storm_types.Storm", {"key_duration": 24, "frequency_curve": [[1e-4, 380], [0.01, 200], [0.5, 85]]})
    for storm in 8, 9:
        path = reference / "gis/iowa_storms/StageIV_24hour_examplecatalog.nc"
        study.import_file("storm", path, storm=storm, coordinates="corner", name=f"Iowa {storm}")
        study.add_template("Storm", f"Iowa {storm}")
    study.save(folder := tmp_path / "study")
    print(damrisk("do", "group-catchments", folder).err)
    grouped = Study.open(folder)
    before, after = study.snapshot.layers, grouped.snapshot.layers
    assert len({basin for dam in dams for basin in after.drainage.watersheds[dam]}) <= 10
    assert list(map(after.drainage_area, dams)) == pytest.approx(list(map(before.drainage_area, dams)), rel=1e-4)
    assert sum(after.areas.values()) == pytest.approx(sum(before.areas.values()), rel=1e-4)
    assert not [problem for problem in layer_problems(after) if problem.severity == "error"]
    assert all(each.assumed for each in grouped.get("unit_hydrographs").values())
    change = peak_inflows(grouped) / peak_inflows(study) - 1
    print(f"{place}: peak inflows change by {change.min():+.2%} to {change.max():+.2%}")
    assert np.abs(change).max() < 0.03
    assert "nothing to group" in refused("do", "group-catchments", folder)

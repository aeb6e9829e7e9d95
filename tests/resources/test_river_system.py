import pytest

from damrisk.resources.examples.river_dams import SITES
from damrisk.study import Study, catalog


@pytest.fixture(scope="module")
def study():
    return Study.example("river-system")


def test_its_dams_stand_in_series_and_in_parallel_on_connected_rivers(study):
    drainage = study.snapshot.layers.drainage
    below = {dam: drainage.next_dam[dam] for dam in study.get("dams")}
    assert below == {"Hickory": "Laurel", "Laurel": "Maple", "Poplar": "Maple"} | dict.fromkeys(
        ["Maple", "Sumac", "Walnut"]
    )
    assert all(drainage.elements[next(drainage.below(dam))].layer == "rivers" for dam in below)
    assert list(drainage.below("Maple"))[-1] == list(drainage.below("Sumac"))[-1]


def test_every_analysis_is_set_up_without_errors(study):
    assert catalog.wanted(study.snapshot) == list(catalog.ANALYSES)
    problems = study.check()
    assert [str(each) for each in problems if each.severity == "error"] == [] and len(problems) <= 7


def test_the_dams_have_the_freeboard_that_they_were_designed_with(study):
    for name, site in SITES.items():
        dam = study.get(("dams", name))
        assert dam.normal_level < dam.design_level < dam.check_level
        assert dam.crest_level - dam.check_level == pytest.approx(site.freeboard)
        assert dam.operating_rules.gated == (name in study.get("controls"))


def test_all_but_the_terrain_is_marked_assumed(study):
    sections = "dams", "winds", "valleys", "breaches", "controls", "records", "hydrographs", "slopes", "storm_types"
    assert all(entry.assumed for section in sections for entry in study.get(section).values())
    assert [name for name, grid in study.get("grids").items() if not grid.assumed] == ["Terrain"]

import pytest
from tanks import tanks

from damrisk.study import InputError, Study
from damrisk.study.model.editing import parse_key, renamed, without_features
from damrisk.study.model.typed import typed_changes


@pytest.fixture
def study():
    return tanks()


def test_keys():
    assert parse_key('dams."St. Mary".crest_level') == ("dams", "St. Mary", "crest_level")


def test_text_carries_its_unit_and_none_restores_the_default(study):
    study.set("dams.A.crest_level", "400 ft")
    assert study.get("dams.A.crest_level") == pytest.approx(121.92)
    study.set("hydrology.event_length", None)
    assert study.get("hydrology.event_length") == 240


def test_a_star_sets_every_feature(study):
    study.set("basins.*.lag_h", "90 min")
    assert study.get("basins")["lag_h"].tolist() == [1.5, 1.5]


@pytest.mark.parametrize(
    ("key", "value", "words"),
    [
        ("dams.A.crest_levl", 1, "Did you mean 'crest_level'"),
        ("dams.C.crest_level", 1, "no dam 'C'"),
        ("dams.A.crest_level", float("nan"), "finite"),
        ("dams.A.crest_level", "3 cfs", "cfs"),
        ("dams.A.storage_curve", [[1, 5], [2, 4]], "row 2"),
        ("dams.A.level_fragility", [[1, 0.1], [2, 1]], "must start where"),
        ("dams.A.name", "West", "taken"),
        ("dams.A.name", "A+", "name cannot"),
        ("basins.West.lag_h", -1, "greater than 0"),
        ("runoff.default.adimp", 0.5, "sum"),
        ("runoff.clay", {"assumed": False, "uzk": 0.2}, "lacks"),
        ("dams..A", 1, "not a key"),
    ],
)
def test_a_bad_edit_changes_nothing(study, key, value, words):
    before = study.snapshot
    with pytest.raises(InputError, match=words):
        study.set(key, value)
    assert study.snapshot is before


def test_a_new_name_reaches_all_that_refers_to_it(study):
    study.set("pfha.groups", ("A+B",))
    study.set("dams.A.name", "Upper")
    study.snapshot = renamed(study.snapshot, ("grids", "Winter 1"), "Front")
    assert list(study.get("dams")) == ["Upper", "B"] and study.get("pfha.groups") == ("Upper+B",)
    assert study.get("basins.West.drains_to") == "Upper"
    assert study.get("storm_types.Winter.templates.Winter 1.storm") == "Front"
    assert study.check() == []


def test_removing_a_dam_removes_its_data_and_the_links_to_it(study):
    study.snapshot = without_features(study.snapshot, ["A"])
    assert list(study.get("dams")) == ["B"] and study.get("basins.West.drains_to") is None


def test_typed_values_change_together_in_the_units_given(study):
    texts = {"runoff.default.adimp": "0.4", "runoff.default.pctim": "0.5", "dams.A.crest_level": "500"}
    study.snapshot = typed_changes(study.snapshot, texts, "us")
    assert [study.get(key) for key in texts] == pytest.approx([0.4, 0.5, 152.4])


def test_water_goes_on_to_where_a_removed_feature_was_pointed():
    study = Study.example("three-dams")
    for name, target in ("Cedar 1", "Cedar"), ("Cedar", "Birch"), ("Birch", "Alder"):
        study.set((study.snapshot.layers.places[name][0], name, "drains_to"), target)
    study.shapes.delete("Cedar", "Birch")
    assert study.get("basins.Cedar 1.drains_to") == "Alder"


def test_renaming_a_record_or_a_dam_renames_what_is_named_for_it():
    study = Study.example("three-dams")
    study.set("records.Flow", {"kind": "flow-record"})
    study.set("stage_frequency.sites.Alder.flow_record", "Flow")
    study.set("dams.Alder.name", "Ash")
    study.snapshot = renamed(study.snapshot, ("records", "Flow"), "Inflow")
    assert study.get("stage_frequency.sites.Ash.flow_record") == "Inflow"

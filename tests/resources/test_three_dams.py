import numpy as np
import pytest
import shapely

from damrisk.resources.examples.three_dams import three_dams
from damrisk.study import Study
from damrisk.study.model.table import Table


@pytest.fixture(scope="module")
def study():
    return Study.example("three-dams")


@pytest.fixture(scope="module")
def result(study):
    return study.run("pfha", events=12_000)


def test_its_size(study):
    layers = study.snapshot.layers
    assert len(layers["basins"]) >= 9 and len(study.get("storm_types")) == 3 and study.get("hydrology").steps == 240
    assert sorted(map(layers.drainage_area, study.get("dams"))) == pytest.approx([150, 155, 300], rel=0.05)


def test_each_dam_fails_between_once_in_ten_thousand_and_a_million_years(result):
    rows = result.rows("joint_failure", {"storm_type": "all"}).set_index("dams")
    assert rows.loc[["Alder", "Birch", "Cedar"], "annual_probability"].between(1e-6, 1e-4).all()
    assert rows.loc["Alder", "annual_probability"] > 1e-5
    assert any("synthetic" in line for line in result.caveats)


def test_it_shows_the_pattern_of_montgomery_and_others(result):
    correlation = result["correlations"].pivot(index="dams", columns="storm_type", values="correlation")
    assert (correlation.idxmax(axis=1) == "MLC").all() and (correlation.idxmin(axis=1) == "MEC").all()
    assert (correlation.idxmax() == "Birch+Cedar").all()  # the neighbours
    assert (correlation.idxmin() == "Alder+Cedar").all()  # the farthest apart
    rows = result.rows("joint_failure", {"storm_type": "all"})
    assert (rows["ratio_to_independent"][3:] > 100).all()


def test_its_floods_start_from_the_long_term_simulation(study, result):
    ways = result["events"].groupby("storm_type", observed=True)["insertion"].nunique()
    assert ways.to_dict() == {"MLC": 1, "TSR": 1, "MEC": 3}
    assert not study.run("long_term").warnings


def test_its_script_remakes_it(study):
    made, kept = three_dams().snapshot, study.snapshot
    for (key, _, value), (kept_key, _, kept_value) in zip(made.settings.walk(), kept.settings.walk(), strict=True):
        assert key == kept_key
        if isinstance(value, Table):
            np.testing.assert_allclose(value.values, kept_value.values, rtol=1e-6, err_msg=str(key))
        else:
            assert value == pytest.approx(kept_value), key
    for layer in made.layers.frames:
        assert made.layers.values(layer) == kept.layers.values(layer)
        assert shapely.equals_exact(made.layers.shapes(layer), kept.layers.shapes(layer), 0.01).all()
    for name, grid in kept.grids.items():
        np.testing.assert_allclose(made.grids[name].values, grid.values, rtol=1e-6)

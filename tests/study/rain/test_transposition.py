"""Placements, on the basins of three-dams with storms made here."""

from dataclasses import replace
from itertools import combinations, product

import numpy as np
import pytest
import shapely
from affine import Affine
from scipy.spatial.distance import cdist

from damrisk.core.errors import InputError
from damrisk.core.medoids import medoids, silhouette
from damrisk.gis.areal import areal_rain
from damrisk.gis.grid import Grid, Lattice
from damrisk.gis.projections import LON_LAT, areas_km2, reproject
from damrisk.gis.transposition import Placement, storm_centre
from damrisk.study.model.grids import GridEntry
from damrisk.study.model.templates import Template
from damrisk.study.rain.transposition.templates import basins_in_use, moved_rain, placed, transposer_onto
from damrisk.study.study import Study

CELL, SIDE = 10_000.0, 21


@pytest.fixture
def study():
    return Study.example("three-dams")


def add_grid(study, name, values, kind="storm"):
    """Centred on the basins."""
    snapshot = study.snapshot
    x, y = np.reshape(snapshot.layers.bounds, (2, 2)).mean(axis=0) + np.array([-1, 1]) * CELL * SIDE / 2
    lattice = Lattice(Affine(CELL, 0, x, 0, -CELL, y), snapshot.layers.crs, (SIDE, SIDE))
    grid = Grid(np.array(values, np.float32, ndmin=3), lattice, "mm", 1.0)
    settings = snapshot.settings.changed(("grids", name), GridEntry(kind=kind))
    study.snapshot = replace(snapshot, settings=settings, grids={**snapshot.grids, name: grid})
    return grid


def blob(row=10, column=10, width=2.0):
    rows, columns = np.indices((SIDE, SIDE))
    return 30 * np.exp(-((rows - row) ** 2 + (columns - column) ** 2) / (2 * width**2))


def noise(steps=4):
    return np.random.default_rng(1).gamma(1, 5, (steps, SIDE, SIDE))


def set_domain(study, shape):
    study.set("transposition.domain", reproject(shape.segmentize(2000), study.snapshot.layers.crs, LON_LAT).wkt)


def test_moving_by_nothing_or_over_a_flat_base_grid_changes_no_depth(study):
    storm = add_grid(study, "s", noise())
    add_grid(study, "hills", 5 + noise(1), "base-grid")
    add_grid(study, "flat", np.full((SIDE, SIDE), 7), "base-grid")
    snapshot, basins = study.snapshot, basins_in_use(study.snapshot)

    def means(base, *placement):
        transposer, cells = transposer_onto(snapshot, basins, Template(storm="s", base_grid=base))
        return transposer.means(cells.weights, Placement(*placement)).depth[:, 0]

    in_place = areal_rain([snapshot.layers.geometry(name) for name in basins], snapshot.layers.crs, storm)
    np.testing.assert_allclose(means("hills"), in_place.depth, rtol=1e-12)
    np.testing.assert_allclose(means("flat", 12345, -6789, 25), means(None, 12345, -6789, 25), rtol=1e-12)


def test_many_placements_at_once_are_those_made_one_by_one(study):
    add_grid(study, "s", np.where(noise() > 12, np.nan, noise()))
    add_grid(study, "hills", np.where(blob() > 20, np.nan, 5 + noise(1)), "base-grid")
    basins, template = basins_in_use(study.snapshot), Template(storm="s", base_grid="hills")
    placements = np.random.default_rng(2).uniform(-1, 1, (40, 3)) * (1.5e5, 1.5e5, 180)
    transposer, cells = transposer_onto(study.snapshot, basins, template)
    together = transposer.means(cells.weights, placements)
    for k, each in enumerate(placements):
        alone = moved_rain(study.snapshot, basins, template.model_copy(update=placed(each))).rain
        np.testing.assert_allclose([together.depth[:, k], together.covered[:, k]], alone, atol=1e-10)


def test_the_wettest_placement_is_that_of_brute_force(study):
    """The basin is moved the other way, and each mean is taken afresh."""
    storm, layers = add_grid(study, "s", noise()), study.snapshot.layers
    basin = basins_in_use(study.snapshot)[0]
    shifts = np.array(list(product(range(-20, 21), repeat=2))) * CELL
    moved = [shapely.affinity.translate(layers.geometry(basin), *-shift) for shift in shifts]
    rain = areal_rain(moved, layers.crs, storm)
    depths = (rain.depth[1:] + rain.depth[:-1]).max(axis=0) * (rain.coverage >= 0.99)
    best = study.do("wettest-placement", storm="s", basin=basin, duration=2, storm_type="New")["placements"].iloc[0]
    assert best.depth_mm == pytest.approx(depths.max(), rel=1e-6)
    assert [study.get(f"storm_types.New.templates.s.shift_{way}") for way in ("east", "north")] == [
        *shifts[depths.argmax()]
    ]


def test_the_search_with_rotation_keeps_to_the_domain_and_matches_brute_force(study):
    storm = add_grid(study, "s", noise(2))
    set_domain(study, shapely.Point(storm_centre(storm)).buffer(2.5 * CELL, cap_style="square"))
    dam = next(iter(study.get("dams")))
    basins = tuple(study.snapshot.layers.drainage.watersheds[dam])
    areas, depths = [study.snapshot.layers.areas[name] for name in basins], []
    for each in product(np.arange(-2, 3) * CELL, np.arange(-2, 3) * CELL, (-20, -10, 0, 10, 20)):
        rain = moved_rain(study.snapshot, basins, Template(storm="s", **placed(each))).rain
        if np.average(rain.coverage, weights=areas) >= 0.99:
            depths.append(np.average(rain.total, weights=areas))
    report = study.do("wettest-placement", storm="s", dam=dam, rotation_limit=20, rotation_step=10, add=False)
    assert report["placements"].depth_mm[0] == pytest.approx(max(depths))


def test_random_templates_are_seeded_inside_the_domain_and_never_graze(study):
    storm = add_grid(study, "s", [blob(), blob()])
    x, y = storm_centre(storm)
    set_domain(study, shapely.box(x - 10, y - 9e4, x + 9e4, y + 9e4))
    before, options = study.snapshot, {"storm": "s", "storm_type": "New", "count": 60, "rotation_limit": 15}
    best = study.do("wettest-placement", storm="s", add=False)["placements"].depth_mm[0]
    table = study.do("random-templates", **options)["templates"]
    assert len(study.get("storm_types.New.templates")) == 60
    assert table.shift_east.min() > -11 and table.rotation.abs().max() <= 15
    assert 0.5 * best <= table.key_depth_mm.min() < 0.6 * best
    assert not [each for each in study.check("pfha") if each.key[1:2] == ("New",) and "domain" in each.message]
    study.set(("storm_types", "New", "templates", "s 1", "shift_east"), -500)
    assert [each for each in study.check("pfha") if "s 1 has its centre outside" in each.message]
    for seed, same in (None, True), (99, False):
        study.snapshot = before
        assert study.do("random-templates", seed=seed, **options)["templates"].equals(table) == same


def test_clusters_recover_planted_groups_and_their_shares(study):
    random, early, late = np.random.default_rng(3), [8, 3, 1, 1, 1, 1], [1, 1, 1, 1, 3, 8]
    planted = {"a": (early, blob(10, 6, 4), 15), "b": (late, blob(10, 6, 4), 9), "c": (early, blob(10, 14, 4), 6)}
    for name, (timing, pattern, count) in planted.items():
        add_grid(study, name, np.multiply.outer(timing, pattern))
        for east, north in random.normal(0, 2000, (count, 2)):
            study.add_template("New", name, shift_east=east, shift_north=north, weight=2 if name == "c" else 1)
    report = study.do("cluster-templates", storm_type="New")
    assert (report["templates"].template.str[0] == report["templates"].representative.str[0]).all()
    assert report["clusters"].share.tolist() == pytest.approx([15 / 36, 9 / 36, 12 / 36])
    study.add_template("New", "a", "rare", aep_max=0.001)
    study.do("cluster-templates", storm_type="New", adopt=True)
    assert [each.weight for each in study.get("storm_types.New.templates").values()] == [15, 9, 12, 1]


def test_medoids_and_silhouette_on_a_line():
    points = np.array([[0.0], [1], [2], [10], [11], [13]])
    distance, weights = cdist(points, points), np.ones(6)
    best = min(combinations(range(6), 2), key=lambda pair: distance[:, pair].min(axis=1).sum())
    assert tuple(medoids(distance, weights, 2)) == best
    assert len(medoids(np.zeros((3, 3)), np.ones(3), 2)) == 1
    own, other = np.array([1.5, 1, 1.5, 2, 1.5, 2.5]), np.array([34 / 3, 31 / 3, 28 / 3, 9, 10, 12])
    assert silhouette(distance, weights, np.array(best)) == pytest.approx(np.mean(1 - own / other))


def test_domains_from_real_files(study, reference):
    folder = reference / "gis" / "vector_variants"
    with pytest.raises(InputError, match="projection"):
        study.do("transposition-domain", file=folder / "SST_Domain2.shp")
    for name, crs, area in ("SST_Domain2.shp", "EPSG:4326", 16404.244), ("BigThompsonSSTdomain.kmz", None, 142201.222):
        study.do("transposition-domain", file=folder / name, crs=crs)
        assert areas_km2([shapely.from_wkt(study.get("transposition.domain"))], LON_LAT) == pytest.approx(
            area, rel=1e-5
        )
    with pytest.raises(InputError, match="widen the transposition domain"):
        study.do("wettest-placement", storm=study.snapshot.grid_names("storm")[0])


@pytest.mark.parametrize(
    "text", ["no", "POINT (1 2)", "POLYGON ((0 0, 1 1, 1 0, 0 1, 0 0))", "POLYGON ((0 0, 500 0, 0 5, 0 0))"]
)
def test_a_bad_domain_is_refused(study, text):
    with pytest.raises(InputError, match="domain"):
        study.set("transposition.domain", text)

"""Probabilities of slope failure and of a surge, the operation, and calc slope."""

import io
import math

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from damrisk.app.cli import main
from damrisk.core import bishop, surge
from damrisk.core.errors import InputError
from damrisk.resources.examples.dadu_slopes import slopes
from damrisk.study import Study
from damrisk.study.base.running import Run
from damrisk.study.dam.slopes.chances import Draws, failure_chance, surge_chance
from damrisk.study.dam.slopes.checks import slope_problems
from damrisk.study.dam.slopes.stability import section_of
from damrisk.study.model.slopes import Slope

GROUND = [[20, 25], [30, 25], [50, 35], [70, 35]]
SLIDE = {"length": 400, "thickness": 10, "angle_deg": 35, "friction_deg": 20, "height": 50, "distance": 2600}
SLIDE |= {"reservoir_width": 500, "water_depth": 40, "waves": 2}


def made(soil, **more):
    return Slope.parse({"ground": GROUND, "base_level": 20, "soils": {"A": soil}} | more)


def test_surge_formulas_give_the_worked_examples():
    assert surge.entry_speed(50, 35, math.tan(math.radians(20))) == pytest.approx(21.704, abs=1e-3)
    assert surge.entry_speed(50, 30, 0, 0.25) == pytest.approx(math.sqrt(9.81 * 50))
    assert surge.entry_speed(50, 20, 0.5) == 0
    assert surge.initial_height(15.12, 15.25) == pytest.approx(22.06, abs=0.005)
    assert surge.decay(3000, 400, 500, 0.9, 1) == pytest.approx(0.051469, abs=1e-6)
    assert surge.decay(3000, 400, 500, 0.9, 2) == pytest.approx(0.051469 + 0.045576, abs=1e-6)


@pytest.mark.parametrize("family", ["normal", "lognormal", "gumbel"])
def test_draws_have_the_moments_given(family):
    values = Draws(1, "S", 100_000).of("c", 30, 5, family)
    skew = {"normal": 0, "lognormal": 0.505, "gumbel": 1.14}[family]
    assert (values.mean(), values.std(), stats.skew(values)) == pytest.approx((30, 5, skew), abs=0.06)


def test_truncation_is_reported():
    draws = Draws(1, "S", 50_000)
    values = draws.of("the angle", 45, 27, most=90)
    assert values.std() == pytest.approx(stats.truncnorm(-45 / 27, 45 / 27, 45, 27).std(), rel=0.01)
    assert values.min() > 0 and values.max() < 90 and "9.6 %" in draws.notes[0]


def test_sand_fails_as_often_as_its_friction_is_below_the_slope():
    slope = made({"friction_deg": 30, "friction_sd_deg": 3, "friction_distribution": "normal"})
    chance = failure_chance("S", slope, None, 0, Run(1))
    exact = stats.norm.cdf(0.5, math.tan(math.radians(30)), math.radians(3) / 0.75)
    assert chance.probability == pytest.approx(exact, abs=3 * math.sqrt(exact * (1 - exact) / 10_000))
    assert chance.upper - chance.lower == pytest.approx(2 * 1.645 * math.sqrt(exact * (1 - exact) / 10_000), rel=0.05)
    assert failure_chance("S", slope, None, 0, Run(1, workers=2), search_all=True).probability == chance.probability


def test_samples_agree_with_a_full_search_of_each():
    slope = made({"cohesion": 6, "cohesion_sd": 3, "friction_deg": 22, "friction_sd_deg": 4}, samples=100)
    section, strengths = section_of(slope), Draws(1, "S", 100).strength("A", slope.soils["A"])
    sections = [section._replace(soils=np.array([[*each, 20, 0]])) for each in strengths]
    full = [bishop.slip(each, bishop.search(each)).factor for each in sections]
    assert failure_chance("S", slope, None, 0, Run(1), search_all=True).values == pytest.approx(full, rel=0.003)


def test_a_surge_reaches_the_crest_as_often_as_the_slide_is_high_enough():
    at_mean = (1.17 - 0.00189 * 35) * 21.704 * math.sqrt(40 / 9.81) * (0.051469 + 0.045576)
    slope = made({}, landslide=SLIDE | {"height_sd": 10})
    chance = surge_chance("S", slope, 100, 100 + at_mean * math.sqrt(60 / 50), Run(1))
    assert chance.probability == pytest.approx(stats.norm.sf(1), abs=0.011)
    with pytest.raises(InputError, match="holds it on its slip plane"):
        surge_chance("S", made({}, landslide=SLIDE | {"friction_deg": 40}), 100, 101, Run(1))


@pytest.mark.parametrize(
    ("key", "value", "words"),
    [
        (("base_level",), 26, "base is above"),
        (("water_table",), [[30, 22], [70, 30]], "stops short"),
        (("soils", "B"), {}, "has no top"),
        (("soils", "B"), {"top": [[20, 22], [50, 22]]}, "mid-section"),
        (("soils", "B"), {"top": [[20, 40], [70, 40]]}, "Soil A is nowhere"),
        (("soils", "A", "top"), [[20, 22], [70, 22]], "No soil lies"),
        (("soils", "A", "cohesion_sd"), 2, "cannot vary"),
        (("seepage_start",), 40, "no end"),
    ],
)
def test_faults_of_a_section(key, value, words):
    assert not list(slope_problems("S", made({})))
    assert words in next(slope_problems("S", made({}).changed(key, value))).message


@pytest.mark.parametrize("units", ["si", "us"])
def test_the_operation_on_a_saved_study(tmp_path, units):
    study = Study()
    for name, slope in slopes("Bala", 2925, 142).items():
        study.set(("slopes", name), slope)
    study.set("units", units)
    study.set("slopes.Bala bank.samples", 500)
    study.save(tmp_path / "study")
    again = Study.open(tmp_path / "study")
    assert again.snapshot.settings.slopes == study.snapshot.settings.slopes
    assert again.snapshot.settings.slopes["Bala dam"] == slopes("Bala", 2925, 142)["Bala dam"]
    report = again.do("slope", slope="Bala bank", level=2920, crest_level=2925)
    assert len(report["probabilities"]) == 2 and "Bala bank" in report.caveats[0]
    assert report["factors"]["factor_of_safety"][100] == pytest.approx(
        report["circle"]["factor_of_safety"][0], rel=0.05
    )


def test_calc_slope(tmp_path, capsys):
    path = tmp_path / "acads.toml"
    text = f"ground = {GROUND}\nbase_level = 20\n[[soil]]\ncohesion = 3\nfriction_deg = 19.6\nunit_weight = 20\n"
    path.write_text(text)
    assert main(["calc", "slope", str(path)]) == 0
    table = pd.read_csv(io.StringIO(capsys.readouterr().out))
    assert list(table) == ["factor_of_safety", "centre_x", "centre_y", "radius"]
    assert list(table.iloc[0]) == pytest.approx([0.985, 29.66, 53.39, 28.39], rel=0.01)
    for wrong, words in (
        (text.replace("cohesion", "c"), "no cohesion"),
        ("seismic = 1\n" + text, "no such"),
        ("[", "TOML"),
    ):
        path.write_text(wrong)
        assert main(["calc", "slope", str(path)]) == 2
        assert words in (said := capsys.readouterr().err) and path.name in said

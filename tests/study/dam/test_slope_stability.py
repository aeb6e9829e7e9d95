"""Bishop's method against published cases (as xslope solves them) and closed forms."""

import math

import numpy as np
import pytest

from damrisk.core import bishop
from damrisk.study.dam.slopes.checks import require
from damrisk.study.dam.slopes.stability import critical, section_of
from damrisk.study.model.slopes import Slope


def made(ground, base, *soils, **more):
    names = "cohesion", "friction_deg", "unit_weight", "top"
    soils = {str(k): dict(zip(names, soil, strict=False)) for k, soil in enumerate(soils)}
    return Slope.parse({"ground": ground, "base_level": base, "soils": soils} | more)


def mirrored(slope):
    for key, setting, value in list(slope.walk()):
        if setting.table and value:
            slope = slope.changed(key, value.values * [-1, 1])
    return slope


ACADS_A = made([(20, 25), (30, 25), (50, 35), (70, 35)], 20, (3, 19.6, 20))
ACADS_C = made(
    [(0, 25), (30, 25), (50, 35), (90, 35)],
    20,
    (0, 38, 19.5),
    (5.3, 23, 19.5, [(0, 25), (30, 25), (50, 29), (54, 31), (90, 31)]),
    (7.2, 20, 19.5, [(0, 25), (30, 25), (40, 27), (52, 24), (90, 24)]),
)
ARAI_1 = made([(0, 15), (18, 15), (48, 35), (66, 35)], 0, (41.65, 15, 18.82))
ARAI_2 = made(
    [(0, 15), (18, 15), (48, 35), (96, 35)],
    3,
    (29.4, 12, 18.82),
    (9.8, 5, 18.82, [(0, 15), (18, 15), (24, 19), (72, 35), (96, 35)]),
    (294, 40, 18.82, [(0, 3), (96, 35)]),
)
ARAI_3 = ARAI_1.changed(("water_table",), [(0, 15), (18, 15), (30, 23), (48, 29), (66, 32)])
SUBMERGED = made([(0, 15), (30, 15), (105, 45), (140, 45)], 0, (100, 20, 128), water_unit_weight=62.4)
FREDLUND = made([(0, 60), (60, 60), (140, 20), (180, 20)], 0, (600, 20, 120))
CASES = {
    "ACADS 1(a)": (ACADS_A, None, 0, 0.985),
    "ACADS 1(c)": (ACADS_C, None, 0, 1.403),
    "ACADS 1(d)": (ACADS_C, None, 0.15, 1.013),
    "Arai 1": (ARAI_1, None, 0, 1.404),
    "Arai 2": (ARAI_2, None, 0, 0.419),
    "Arai 3": (ARAI_3, None, 0, 1.112),
    "Yamagami": (made([(0, 5), (5, 5), (15, 10), (25, 10)], 0, (9.8, 10, 17.64)), None, 0, 1.342),
    "Duncan, reservoir at 75": (SUBMERGED, 75, 0, 1.596),
    "Duncan, water table at 105": (SUBMERGED.changed(("water_table",), [(0, 105), (140, 105)]), None, 0, 1.596),
}


@pytest.mark.parametrize("case", CASES)
def test_published_minima_facing_either_way(case):
    slope, level, k, expected = CASES[case]
    for each in slope, mirrored(slope):
        require(case, each)
        assert critical(each, level, k)[0].factor == pytest.approx(expected, rel=0.01)


@pytest.mark.parametrize(("ru", "expected"), [(0, 2.075), (0.25, 1.759)])
def test_fredlund_and_krahns_circle(ru, expected):
    section = section_of(FREDLUND.changed(("soils", "0", "ru"), ru))
    found = bishop.factors(section, np.array([[120.0, 90, 80], [120, 90, 20], [100, 65, 70]]))
    assert found[0] == pytest.approx(expected, rel=0.01)
    assert np.isinf(found[1:]).all()  # one is in the air, and one passes the base


@pytest.mark.parametrize("k", [0, 0.2])
def test_sand_fails_as_an_infinite_slope(k):
    slip, doubts = critical(made([(0, 0), (20, 0), (60, 20), (80, 20)], -5, (0, 35, 20)), None, k)
    assert slip.factor == pytest.approx(math.tan(math.radians(35)) * (1 - k / 2) / (0.5 + k), rel=0.002)
    assert any("skin slide" in each for each in doubts)


def test_a_reservoir_part_way_up_acts_as_buoyant_weight():
    buoyant = made(ARAI_1.ground, 0, (41.65, 15, 18.82), (41.65, 15, 18.82 - 9.81, [(0, 27), (66, 27)]))
    assert critical(ARAI_1, 27)[0].factor == pytest.approx(critical(buoyant)[0].factor, rel=0.002)


def test_a_dam_is_wet_on_its_reservoirs_side_alone():
    ground = [(0, 0), (20, 0), (60, 20), (66, 20), (106, 0), (126, 0)]
    dam = made(ground, 0, (5, 35, 20), reservoir_side="left", slides_to="right")
    dry = critical(dam)[0].factor
    drained = dam.changed((), {"seepage_start": 58, "seepage_end": 60})
    assert critical(drained, 18)[0].factor == pytest.approx(dry, rel=1e-3)
    slip, doubts = critical(dam, 18)
    assert slip.factor < 0.7 * dry and slip.left > 50 and any("saturates" in each for each in doubts)
    sealed = dam.changed((), {"sealed_face": True, "slides_to": "left"})
    assert critical(sealed, 18)[0].factor > 1.2 * dry
    other = dam.changed((), {"reservoir_side": "right", "slides_to": "left", "seepage_end": 126 - 100})
    assert critical(other, 18)[0].factor == pytest.approx(
        critical(dam.changed(("seepage_end",), 100), 18)[0].factor, 1e-3
    )

"""The curve-number model against TR-55 and closed forms."""

import numpy as np
import pytest
from tanks import tanks

from damrisk.core.errors import InputError
from damrisk.core.runoff.curve_number import CurveNumber
from damrisk.core.runoff.interface import Antecedent
from damrisk.core.subbasin import Subbasin, Weather
from damrisk.study.hydrology.flood_model import FloodModel
from damrisk.study.model.hydrology import Runoff

RAIN_IN = np.array([1, 2, 3, 5, 8, 12, 15])
TABLE_2_1 = {
    55: [0.00, 0.02, 0.19, 0.98, 2.78, 5.79, 8.29],
    70: [0.00, 0.24, 0.71, 2.04, 4.46, 8.05, 10.85],
    80: [0.08, 0.56, 1.25, 2.89, 5.63, 9.45, 12.37],
    90: [0.32, 1.09, 1.98, 3.88, 6.81, 10.76, 13.74],
    95: [0.56, 1.48, 2.45, 4.42, 7.40, 11.39, 14.39],
}


def runoff(soil, wetness, rain, continuous=False):
    """In hourly steps on 3.6 km², 1 mm is 1 m³/s."""
    state = soil.start(Antecedent(wetness, np.nan, np.nan), continuous)
    return Subbasin(3.6, soil, np.ones(1)).flow(Weather(rain, np.zeros((1, 1)), state), 1)[0]


def formula(rain, number, ratio=0.2):
    retention = 25400 / number - 254
    return (rain - ratio * retention) ** 2 / (rain + (1 - ratio) * retention)


@pytest.mark.parametrize("number", TABLE_2_1)
def test_the_table_of_tr_55(number):
    shares = np.random.default_rng(0).dirichlet(np.ones(24), len(RAIN_IN)).T
    found = runoff(CurveNumber.of(curve_number=number), np.full(7, 0.5), shares * RAIN_IN * 25.4)
    assert found.sum(axis=0) / 25.4 == pytest.approx(TABLE_2_1[number], abs=0.005001)


def test_wetness_paving_and_baseflow():
    rain, numbers = np.zeros((96, 3)), np.array([4.2 * 70 / (10 - 0.058 * 70), 70, 23 * 70 / (10 + 0.13 * 70)])
    rain[[30, 90]] = 50  # one storm, whatever its pauses
    soil = CurveNumber.of(curve_number=70, abstraction_ratio=0.05, impervious=0.25, baseflow=2.0)
    found = runoff(soil, np.array([0, 0.5, 1]), rain)
    assert found.sum(axis=0) == pytest.approx(0.75 * formula(100, numbers, 0.05) + 25 + 8)
    assert runoff(CurveNumber.of(curve_number=100), np.zeros(3), rain) == pytest.approx(rain)


def test_in_a_long_run_wetness_follows_the_rain_before():
    soil, rain = CurveNumber.of(curve_number=70), np.zeros((2000, 1))
    rain[[500, 548, 1900]] = 100
    found = runoff(soil, np.ones(1), rain, continuous=True)[[500, 548, 1900], 0]
    dry, wet = formula(100, 4.2 * 70 / (10 - 0.058 * 70)), formula(100, 23 * 70 / (10 + 0.13 * 70))
    assert found == pytest.approx([dry, wet, dry])


def test_a_given_flow_recedes_through_the_unit_hydrograph():
    weather = Weather(np.zeros((3, 1)), np.zeros((1, 1)), np.zeros((4, 1)), np.array([10.0]))
    flow, before = Subbasin(50, CurveNumber.of(curve_number=70), np.array([0.5, 0.3, 0.2])).flow(weather, 1)
    assert before == pytest.approx(10) and flow[:, 0] == pytest.approx([5, 2, 0])


def test_floods_of_a_study_lose_rain_by_the_curve_number():
    study = tanks()
    study.set("runoff.default", {"model": "curve-number", "curve_number": 70})

    model = FloodModel.of(study.snapshot)
    events = model.draw("Winter", np.array([0.01]), lambda _: np.array([0.5]))
    rise = model.run("Winter", events)["A"].peak_level - 100
    assert rise == pytest.approx(formula(events.depth, 70) / 100, rel=1e-3)


def test_a_set_that_is_not_assumed_states_its_curve_number():
    assert Runoff.parse({"assumed": False, "model": "curve-number", "curve_number": 80}).curve_number == 80
    with pytest.raises(InputError, match="lacks curve_number"):
        Runoff.parse({"assumed": False, "model": "curve-number"})

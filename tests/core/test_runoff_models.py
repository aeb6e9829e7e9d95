"""What every runoff model must do."""

import numpy as np
import pytest

from damrisk.core import sacsma
from damrisk.core.runoff.interface import Antecedent
from damrisk.core.runoff.models import RUNOFF_MODELS
from damrisk.core.runoff.sacramento import Sacramento

LANES = 70
RANDOM = np.random.default_rng(0)
RAIN = RANDOM.exponential(8, (250, LANES)) * (RANDOM.random((250, LANES)) < 0.05)
PET = np.full((1, 1), 0.1)
ANTECEDENT = Antecedent(*RANDOM.random((3, LANES)))


@pytest.fixture(params=RUNOFF_MODELS)
def model(request):
    return RUNOFF_MODELS[request.param].of()


def test_a_run_resumes_from_any_of_its_states_and_changes_no_argument(model):
    state, rain = model.start(ANTECEDENT, continuous=True), RAIN.copy()
    inflow, states = model.run(state, rain, PET, 1, 24)
    assert states.shape == (11, len(model.STATES), LANES) and (states[0] == state).all() and (rain == RAIN).all()
    assert model.run(states[4], RAIN[96:], PET, 1, 24)[0] == pytest.approx(inflow[96:])
    assert inflow.min() >= 0 and inflow.sum() > 0


def test_each_lane_may_have_its_own_parameters(model):
    low, high = np.array([each.search for each in model.PARAMETERS]).T[..., None]
    trials = type(model)(low + (high - low) * [0.3, 0.5, 0.7])
    state = trials.start(Antecedent(*(each[:3] for each in ANTECEDENT)), continuous=True)
    together = trials.run(state, RAIN[:, :3], PET, 1, 250)[0]
    for k in range(3):
        alone = type(model)(trials.values[:, [k]]).run(state[:, [k]], RAIN[:, [k]], PET, 1, 250)[0]
        assert together[:, [k]] == pytest.approx(alone)


def test_a_wetter_start_ranks_as_wetter_and_gives_no_less_water(model):
    state = model.start(Antecedent(*np.tile([0.1, 0.9], (3, 1))), continuous=False)
    dry, wet = model.run(state, np.full((24, 2), 5.0), PET, 1, 24)[0].sum(axis=0)
    assert wet > dry and np.diff(model.wetness(state.T)) > 0 and np.diff(model.baseflow(state, 1)) >= 0


def test_the_defaults_keep_the_rules_and_a_misspelt_parameter_is_refused(model):
    assert all(kept.all() for kept, _ in model.rules())
    with pytest.raises(TypeError, match="no parameter capacty"):
        model.of(capacty=1)


def test_sacramento_has_the_rows_of_its_kernel():
    assert tuple(each.name for each in Sacramento.PARAMETERS) == sacsma.PARAMETERS
    assert Sacramento.STATES == sacsma.STATES
    model = Sacramento.of()
    state = model.start(ANTECEDENT, continuous=True)
    found = sacsma.sacsma(model.values, state, RAIN[:96], PET, 1).state
    assert model.run(state, RAIN, PET, 1, 24)[1][4] == pytest.approx(found)

"""Damage centres: their checks, their names, and the loss of each outcome."""

import pickle

import numpy as np
import pytest
import shapely

from damrisk.core.errors import InputError
from damrisk.core.outcomes import CAUSES, Outcomes
from damrisk.study.consequences.life_loss_and_damage import LOSS_CAVEATS, losses_of
from damrisk.study.model.editing import renamed
from tests.command_line import damrisk
from tests.tanks import point, tanks, with_features

CURVE = [[100, 0, 0], [200, 2, 10], [400, 4, 50]]
NUMBER = {"with_failure": 5}


@pytest.fixture
def study():
    study = tanks()
    with_features(study, "rivers", {"Vale": shapely.LineString([point(20, 0), point(20, -5)])}, travel_time_h=1.0)
    for dam in "AB":
        study.set(("dams", dam, "drains_to"), "Vale")
    return study


def test_a_town_has_the_loss_of_its_one_peak(study):
    """One storm, whose intact peak is 150: no failure, a fault, A alone, and both with a peak beyond the curve."""
    study.set("system_risk.centres.Town", {"place": "Vale", "life_loss": {"by_flow": CURVE}})
    measure, places = pickle.loads(pickle.dumps(losses_of(study.snapshot, detailed=True)))
    cause = np.array([[0, 0, 1, 1], [0, 0, 0, 1]])
    rows = {"event": np.zeros(4, int), "chance": np.array([0.4, 0.3, 0.2, 0.1]), "cause": cause}
    rows |= {"hour": np.where(cause, 3.0, np.nan), "flow": np.array([[150.0, 200, 300, 900]])}
    known = {"dams": ("A", "B"), "places": places, "causes": CAUSES, "intact_flow": np.array([[150.0]])}
    found = measure(Outcomes(**dict.fromkeys(Outcomes._fields) | rows | known | {"by_cause": np.zeros((2, 6, 1))}))
    assert found["life_loss_non_failure"] == pytest.approx([0.4 * 1 + 0.3 * 2])
    assert found["life_loss_failure"] == pytest.approx([0.2 * 30 + 0.1 * 50])
    assert found["life_loss_by_dam"].ravel() == pytest.approx([0.2 * 29 + 0.1 * 24.5, 0.1 * 24.5])
    assert found["doubts"][0, 0, LOSS_CAVEATS.index("above")] == pytest.approx([0.1 * 50])
    reached = dict(zip(measure.lives, found["reached"][0, :, 0], strict=True))
    assert [reached[n] for n in (25, 32, 50)] == pytest.approx([0.3, 0.1, 0])


@pytest.mark.parametrize(
    ("centre", "severity", "words"),
    [
        ({"place": "Vale"}, "error", "no life loss and no damage"),
        ({"damage": NUMBER}, "error", "Nothing floods Town"),
        ({"place": "West", "damage": NUMBER}, "error", "'West' is no dam or river"),
        ({"dams": ["Z"], "damage": NUMBER}, "error", "no dam 'Z'"),
        ({"dams": ["A"], "damage": {"by_flow": CURVE}}, "error", "which is blank"),
        ({"place": "Vale", "damage": {"by_level": CURVE}}, "error", "Choose that dam"),
        ({"place": "A", "damage": {"by_level": CURVE, "by_flow": CURVE}}, "error", "two curves"),
        ({"place": "A", "damage": NUMBER | {"without_failure": 6}}, "error", "greater without failure"),
        ({"place": "A", "dams": ["B"], "damage": {"by_flow": CURVE}}, "error", "No water of B passes A"),
        ({"place": "Vale", "dams": ["B"], "damage": {"by_flow": CURVE}}, "warning", "A also lies above"),
        ({"place": "Vale", "damage": {"by_flow": CURVE[1:]}}, "warning", "even the least storm"),
        ({"place": "A", "damage": NUMBER}, "warning", "No damage centre is flooded by B"),
    ],
)
def test_checks(study, centre, severity, words):
    study.set("system_risk.centres.Town", centre)
    assert [each.severity for each in study.check("system_risk") if words in str(each)] == [severity]


def test_a_curve_cannot_cost_less_with_failure(study):
    with pytest.raises(InputError, match="without_failure ≤ with_failure"):
        study.set("system_risk.centres.Town.damage.by_flow", [[0, 0, 0], [1, 2, 1]])


def test_a_centre_is_set_by_command_and_follows_new_names(study, tmp_path):
    study.save(folder := tmp_path / "study")
    (curve := tmp_path / "curve.csv").write_text("Peak flow (cfs),Without failure,With failure\n0,0,0\n1000,2,9\n")
    key = "system_risk.centres.Town"
    damrisk("set", folder, f"{key}.place=Vale", f"{key}.dams=A,B", f"{key}.life_loss.by_flow={curve}")
    snapshot = renamed(renamed(study.open(folder).snapshot, ("dams", "A"), "Alder"), ("rivers", "Vale"), "Dale")
    centre = snapshot.settings.system_risk.centres["Town"]
    assert (centre.place, centre.dams) == ("Dale", ("Alder", "B"))
    assert centre.life_loss.by_flow.values[1] == pytest.approx([28.3168, 2, 9], rel=1e-5)

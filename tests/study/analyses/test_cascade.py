import io

import pandas as pd
import pytest

from damrisk.app.cli import main
from damrisk.core.errors import InputError
from damrisk.resources.examples.dadu_cascade import dadu_cascade, dadu_cascade_computed
from damrisk.study.examples import read_example
from damrisk.study.output.chart_network import layout
from damrisk.study.study import Study

DAM = "cascade.dams.Shuangjiangkou"
NETWORK = f"{DAM}.network"
DAMS = "dam,downstream,own_risk\nA,B,0.1\nB,C,0.2\nC,,0.3\n"
INFLUENCE = "broken,dam,ic\nA,B,0.5\nB,C,0.25\nA+B,C,0.8\n"


@pytest.fixture(scope="module")
def snapshot():
    return dadu_cascade().snapshot


@pytest.fixture
def study(snapshot):
    study = Study()
    study.snapshot = snapshot
    return study


@pytest.fixture
def calc(tmp_path, capsys):
    def run(dams=DAMS, influence=INFLUENCE):
        (tmp_path / "dams.csv").write_text(dams)
        (tmp_path / "ic.csv").write_text(influence)
        status = main(["calc", "cascade", str(tmp_path / "dams.csv"), str(tmp_path / "ic.csv")])
        out, err = capsys.readouterr()
        return pd.read_csv(io.StringIO(out)) if status == 0 else status, err

    return run


def test_calc_gives_the_exact_total_and_the_papers_sum(calc):
    table, notes = calc()
    assert table.total_risk.tolist() == pytest.approx([0.1, 1 - 0.8 * 0.95, 1 - 0.7 * 0.95 * 0.96])
    assert table.summed_total_risk.tolist() == pytest.approx([0.1, 0.25, 0.39])
    assert "over-counts" in notes and "at least one: 0.496" in notes


def test_a_wave_passes_a_dam_that_stands(calc):
    table, _ = calc(influence=INFLUENCE + "A,C,0.4\n")
    assert table.summed_additional_risk[2] == pytest.approx(0.2 * 0.25 + 0.1 * (0.5 * 0.8 + 0.5 * 0.4))


@pytest.mark.parametrize(
    ("dams", "influence", "words"),
    [
        (DAMS, INFLUENCE.replace("A+B,C,0.8\n", ""), "no influence coefficient for C after A+B"),
        ("dam,downstream,own_risk,passes_wave\nA,B,0.1,\nB,C,0.2,yes\nC,,0.3,no\n", INFLUENCE, "for C after A."),
        (DAMS, INFLUENCE.replace("0.8", "10000"), "line 4: ic is 10000"),
        (DAMS, INFLUENCE.replace("0.8", ""), "line 4: ic is blank"),
        (DAMS, INFLUENCE.replace("A+B", "B+A"), "line 4: A is not below B"),
        (DAMS, INFLUENCE.replace("A+B", "A-B"), "Join broken dams with +"),
        (DAMS, INFLUENCE + "A,B,1\n", "line 5: B after A is given twice"),
        (DAMS.replace("C,,", "C,A,"), INFLUENCE, "drain in a loop"),
        (DAMS.replace("C,,", "C,D,"), INFLUENCE, "line 4: downstream is 'D'"),
        (DAMS + "A,B,0.1\n", INFLUENCE, "line 5: A is listed twice"),
    ],
)
def test_calc_refuses(calc, dams, influence, words):
    status, message = calc(dams, influence)
    assert status == 2 and words in message


@pytest.mark.parametrize(
    ("key", "value", "words"),
    [
        (
            "cascade.coefficients.Busigou after Bala-Dawei",
            None,
            "no influence coefficient for Busigou after Bala+Dawei",
        ),
        ("cascade.coefficients.Again", {"broken": ["Bala"], "dam": "Dawei", "ic": 0}, "the same dams"),
        ("cascade.dams.Dawei", None, "Dawei is below Bala but is not in the cascade"),
        ("cascade.dams.Dawei.own_risk", None, "Dawei has no own risk"),
        ("cascade.dams.Dawei.nodes.piping", {"probabilities": [0.1]}, "nodes but no network"),
        ("dams.Busigou.drains_to", "Bala", "loop"),
        (f"{NETWORK}.earthquake_years", None, "Give the period"),
        (f"{NETWORK}.dam_slide", None, "The table dam_slide is blank"),
        (f"{DAM}.nodes.piping", {"parents": ["flood"], "probabilities": [0.1]}, "Give 3"),
        (f"{DAM}.nodes.piping", {"parents": ["flod"]}, "Did you mean 'flood'"),
        (f"{DAM}.nodes.piping", {"parents": ["break"], "probabilities": [0, 1], "breaks_dam": True}, "own cause"),
    ],
)
def test_checks(study, key, value, words):
    study.set(key, value)
    assert any(words in each.message for each in study.check("cascade") if each.severity == "error")


def test_nodes_of_ones_own(study):
    study.set("cascade.dams.Shuangjiangkou.own_risk", None)
    study.set(f"{NETWORK}.dam_slide", [[1, 0, 0], [2, 0, 0], [3, 0, 0]])
    nodes = {
        "piping": {"probabilities": [0.01], "breaks_dam": True},
        "jam": {"probabilities": [0.1]},
        "overtopping": {"parents": ["flood", "jam"], "probabilities": [0, 0, 0, 0.5, 0.2, 1]},
    }
    study.set(f"{DAM}.nodes", nodes)
    overtopping = 0.0009 * 0.1 * 0.5 + 0.0001 * (0.9 * 0.2 + 0.1)
    assert study.run("cascade")["dams"].own_risk.iloc[-1] == pytest.approx(1 - 0.99 * (1 - overtopping))


def test_evidence(study):
    report = study.do("evidence", dam="Shuangjiangkou", given=("earthquake", "flood=beyond_check"))
    given = report["network"].set_index("node").given_evidence
    overtopping = 0.1382 * 0.3871 + (1 - 0.1382) * 0.0224
    assert given["break"] == pytest.approx(1 - (1 - overtopping) * (1 - 0.0145))
    with pytest.raises(InputError, match="cannot happen"):
        study.do("evidence", dam="Shuangjiangkou", given=("break=no", "dam_slide"))
    with pytest.raises(InputError, match="no Bayesian network"):
        study.do("evidence", dam="Bala")


def test_a_renamed_dam_keeps_its_coefficients_and_a_file_replaces_one(study, tmp_path):
    study.set("dams.Busigou.name", "BSG")
    (tmp_path / "ic.csv").write_text("broken,dam,ic\nBSG,Shuangjiangkou,1\n")
    assert "1 replace" in study.do("import-coefficients", file=tmp_path / "ic.csv").findings[0]
    expected = (4.18 + 7.87 * 0.1771 + 8.66 * 0.0359 + 7.21 + 3.65) * 1e-5
    assert study.run("cascade")["dams"].summed_total_risk.iloc[-1] == pytest.approx(expected)


def test_a_single_dam():
    study = Study()
    study.shapes.draw("dams", [(101.5, 32.5)], "Only")
    study.set("cascade.dams.Only.own_risk", 0.01)
    assert study.run("cascade")["dams"].total_risk.tolist() == [0.01]


def test_a_stored_result_is_drawn_and_goes_out_of_date(study, tmp_path):
    study.save(tmp_path / "dadu")
    study.run("cascade")
    again = Study.open(tmp_path / "dadu")
    for chart, words in ("long-profile", "Busigou"), ("causes", "0.8255"), ("risks", "Own risk"), ("sources", "Bala"):
        again.chart("cascade", chart, tmp_path / "chart.svg")
        assert words in (tmp_path / "chart.svg").read_text(encoding="utf-8")
    again.set(f"{NETWORK}.earthquake_years", 50)
    assert again.result("cascade").out_of_date


def test_an_arrow_passes_beside_the_boxes_between_its_ends():
    places, arrows = layout({"a": [], "b": ["a"], "c": ["a", "b"]})
    (bend,) = (arrow[1] for arrow in arrows if len(arrow) == 3)
    assert places[bend][1] == places["b"][1] and abs(places[bend][0] - places["b"][0]) == 0.5


def test_everything_is_computed_and_marked_as_assumed():
    study = dadu_cascade_computed()
    assert read_example("dadu-cascade-computed").snapshot.settings == study.snapshot.settings
    for name in study.get("slopes"):
        study.set(("slopes", name, "samples"), 100)
    for dam in "Xiaerga", "Bala":
        study.set(("cascade", "dams", dam), None)
        study.set(("breaches", dam), None)
    for dam in "Dawei", "Busigou":
        study.set(("cascade", "dams", dam), {"network": None, "own_risk": 1e-4})
    study.set(f"{NETWORK}.beyond_check_level", 2507)
    study.set("cascade.coefficients.Typed", {"broken": ["Busigou"], "dam": "Shuangjiangkou", "ic": 0.25})
    result = study.run("cascade", events=50)
    chances = result["computed_chances"].set_index(["node", "flood", "given"])
    assert chances.level_m["dam_slide"].tolist() == [2500, 2500, 2502.2, 2502.2, 2507, 2507]
    calm, shaken = chances.factor_of_safety["dam_slide"].to_numpy().reshape(3, 2).T
    assert (shaken < calm).all()
    assert chances.probability["overtopping"].xs("bank_slide=no", level="given").tolist() == [0, 0, 1]
    assert result["dams"].own_risk.iloc[-1] >= 0.0001 and result["dams"].total_risk.between(0, 1).all()
    assert result["sources"].query("source == 'Busigou'").transmission.tolist() == [0.25]
    assert set(result["influence"].source) == {"typed", "computed"}
    assert all(words in result.caveats[-1] for words in ("slopes", "valleys", "breaches"))
    assert any("do not resolve" in each for each in result.warnings)

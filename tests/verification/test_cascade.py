"""Wang and others (2022), pyAgrum, and enumeration."""

import math
from itertools import combinations, product

import numpy as np
import pyagrum as gum
import pytest

from damrisk.core.bayesian_inference import Variable, marginals
from damrisk.resources.examples.dadu_cascade import EARTHQUAKE, TABLE_3, dadu_cascade
from damrisk.study.examples import read_example
from damrisk.study.failure.bayesian_network import build
from damrisk.study.failure.event_tree import River, dams_below, system, totals
from damrisk.study.model.analyses.cascade import WholeNetwork


def test_the_example_gives_the_papers_totals_and_roles():
    study = dadu_cascade()
    assert read_example("dadu-cascade").snapshot.settings == study.snapshot.settings
    result = study.run("cascade")
    dams, whole = result["dams"], result["system"].iloc[0]
    assert list(dams)[:5] == ["dam", "own_risk", "additional_risk", "total_risk", "role"]
    for column in "total_risk", "summed_total_risk":
        assert (dams[column] * 1e5).round(2).tolist() == [4.18, 12.05, 20.71, 27.92, 9.53]
    assert (dams.additional_risk * 1e4).round(2).tolist() == pytest.approx([0, 0.42, 1.21, 2.07, 0.59], abs=0.0101)
    assert dams.role.tolist() == ["controlling", "general", "weakest", "general", "controlling"]
    assert (f"{whole.expected_breaks:.2e}", f"{whole.chance_of_any_break:.2e}") == ("7.44e-04", "3.16e-04")
    last = result["sources"].query("dam == 'Shuangjiangkou'")
    assert last.transmitted_risk.tolist() == pytest.approx([4.18e-5, 7.87e-5 * 0.1771, 8.66e-5 * 0.0359, 0])
    assert not result.warnings


def test_table_3_by_hand():
    printed = build(WholeNetwork.parse({"nodes": {}} | TABLE_3 | EARTHQUAKE | {"earthquake_years": 1}), {})
    before, after = marginals(printed, {})[0], marginals(printed, {"break": "yes"})[0]
    found = [f"{before[name][1]:.4e}" for name in ("overtopping", "dam_slide", "break")]
    assert found == ["6.6525e-05", "3.1874e-04", "3.8522e-04"]
    assert round(after["earthquake"][1], 4) == 0.0734
    annual = marginals(build(WholeNetwork.parse({"nodes": {}} | TABLE_3 | EARTHQUAKE), {}), {})[0]
    assert (f"{annual['earthquake'][1]:.2e}", f"{annual['break'][1]:.4e}") == ("2.02e-04", "3.6445e-04")


def agrees_with_pyagrum(network, evidence):
    other = gum.BayesNet()
    for name, variable in network.items():
        other.add(gum.LabelizedVariable(name, name, list(variable.states)))
    for name, variable in network.items():
        for parent in variable.parents:
            other.addArc(parent, name)
        for case in np.ndindex(variable.table.shape[:-1]):
            other.cpt(name)[dict(zip(variable.parents, case, strict=True))] = variable.table[case].tolist()
    inference = gum.LazyPropagation(other)
    inference.setEvidence(evidence)
    found, chance = marginals(network, evidence)
    assert chance == pytest.approx(inference.evidenceProbability(), rel=1e-10, abs=0)
    for name in network:
        np.testing.assert_allclose(found[name], inference.posterior(name).toarray(), rtol=1e-10)


@pytest.mark.parametrize("evidence", [{}, {"break": "yes"}, {"break": "yes", "flood": "beyond_check"}])
def test_the_papers_network_agrees_with_pyagrum(evidence):
    agrees_with_pyagrum(build(WholeNetwork.parse({"nodes": {}} | TABLE_3 | EARTHQUAKE), {}), evidence)


@pytest.mark.parametrize("seed", range(20))
def test_random_networks_agree_with_pyagrum(seed):
    random, network = np.random.default_rng(seed), {}
    for k in range(60 if seed == 0 else 12):
        parents = tuple(random.permutation(list(network)[-6:])[: random.integers(4)].tolist())
        states = tuple("abcd"[: random.integers(2, 5)])
        shape = [len(network[each].states) for each in parents]
        network[f"n{k}"] = Variable(parents, random.dirichlet(np.ones(len(states)), shape), states)
    agrees_with_pyagrum(network, dict.fromkeys(random.permutation(list(network))[:3].tolist(), "b"))


TREE = {"A": "C", "B": "C", "C": "E", "D": "E", "E": "F", "F": None}


def outcomes(source, own, coefficients, passing):
    """Every set of dams that one dam's own break may take, with its chance. The empty set is no break."""
    found, below = [(set(), 1 - own)], dams_below(TREE, source)
    for breaks in product((False, True), repeat=len(below)):
        broken, chance, held = (source,), own, False
        for dam, broke in zip(below, breaks, strict=True):
            ic = 0 if held else coefficients[broken, dam]
            chance *= ic if broke else 1 - ic
            broken, held = broken + (dam,) * broke, held or not (broke or dam in passing)
        found += [(set(broken), chance)] * bool(chance)
    return found


@pytest.mark.parametrize("passing", [(), ("C",), ("C", "E")])
def test_a_branching_system_matches_enumeration(passing):
    random = np.random.default_rng(len(passing))
    own, coefficients = dict(zip(TREE, random.uniform(0.3, 0.9, 6), strict=True)), {}
    for source in TREE:
        for k, dam in enumerate(below := dams_below(TREE, source)):
            for between in (each for n in range(k + 1) for each in combinations(below[:k], n)):
                if set(below[:k]) - set(between) <= set(passing):
                    coefficients[(source, *between), dam] = random.uniform(0.5, 1)
    exact, summed, any_break = dict.fromkeys(TREE, 0.0), dict.fromkeys(TREE, 0.0), 0.0
    for year in product(*(outcomes(source, own[source], coefficients, passing) for source in TREE)):
        chance = math.prod(each for _, each in year)
        any_break += chance * any(broken for broken, _ in year)
        for dam in TREE:
            count = sum(dam in broken for broken, _ in year)
            exact[dam], summed[dam] = exact[dam] + chance * bool(count), summed[dam] + chance * count
    dams = totals(own, River(TREE, coefficients).sources(own))
    assert dams.total_risk.tolist() == pytest.approx(list(exact.values()), rel=1e-12)
    assert dams.summed_total_risk.tolist() == pytest.approx(list(summed.values()), rel=1e-12)
    assert system(dams).iloc[0, :2].tolist() == pytest.approx([sum(exact.values()), any_break], rel=1e-12)
    assert dams.total_risk.max() <= 1 < dams.summed_total_risk.max()

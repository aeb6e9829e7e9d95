"""A dam's Bayesian network of failure: that of Figure 4 in Wang and others (2022), with the user's further nodes."""

from collections.abc import Mapping
from graphlib import TopologicalSorter
from itertools import product

import numpy as np
import pandas as pd

from damrisk.core.arrays import Floats
from damrisk.core.bayesian_inference import Variable, event, marginals
from damrisk.core.errors import InputError
from damrisk.study.base.display import probability_text
from damrisk.study.failure.slides import Computed
from damrisk.study.model.analyses.cascade import BREAK, FLOODS, TABLES, WholeNetwork, parents_of


def build(network: WholeNetwork, computed: Mapping[str, Floats]) -> dict[str, Variable]:
    """Return the variables of a dam's network by name, with causes before their effects.

    `computed` has the tables of conditional probability that the settings leave blank.
    """
    design, check, parents = network.design_flood_aep, network.check_flood_aep, parents_of(network)
    chances = {name: table.values[:, 1:] for name in TABLES if (table := getattr(network, name))} | dict(computed)
    chances |= {name: np.array(node.probabilities) for name, node in network.nodes.items()}
    chances["earthquake"] = np.array(network.annual_earthquake)
    chances[BREAK] = (np.arange(2 ** len(parents[BREAK])) > 0).astype(float)
    made = {"flood": Variable((), np.array([1 - design, design - check, check]), FLOODS)}
    for name in TopologicalSorter(parents).static_order():
        if name not in made:
            made[name] = event(parents[name], chances[name].reshape([len(made[each].states) for each in parents[name]]))
    return made


def beliefs(dam: str, network: Mapping[str, Variable], evidence: Mapping[str, str], column: str) -> pd.DataFrame:
    """Return a table with a row for each state of flood and for each event of the network.

    `probability` is the row's prior probability, and the column named `column` has that given the `evidence`.
    """
    before, after = marginals(network, {})[0], marginals(network, evidence)[0]
    rows = [
        (dam, name, state, "+".join(variable.parents), before[name][k], after[name][k])
        for name, variable in network.items()
        for k, state in enumerate(variable.states)
        if state != "no"
    ]
    return pd.DataFrame(rows, columns=["dam", "node", "state", "parents", "probability", column])


def conditionals(dam: str, network: Mapping[str, Variable], computed: Mapping[str, Floats]) -> pd.DataFrame:
    """Return a table of the probability of each event, given each combination of its parents' states."""
    rows = []
    for name, variable in network.items():
        cases = product(*([f"{parent}={state}" for state in network[parent].states] for parent in variable.parents))
        for case, chance in zip(cases, variable.table[..., 1].ravel(), strict=True):
            rows += [(dam, name, ", ".join(case), chance, "computed" if name in computed else "typed")]
    table = pd.DataFrame(rows, columns=["dam", "node", "given", "probability", "source"])
    return table[~table["node"].isin(["flood", BREAK])]


def read_evidence(given: tuple[str, ...]) -> dict[str, str]:
    """Return the state of each node named in words such as 'earthquake=no'. A bare name, as in 'break', means yes."""
    evidence: dict[str, str] = {}
    for name, _, state in (each.partition("=") for each in given):
        if name.strip() in evidence:
            raise InputError(f"{name} is given twice. Keep one.")
        evidence[name.strip()] = state.strip() or "yes"
    return evidence


def break_probability(network: WholeNetwork, computed: Computed, column: str) -> float:
    """Return the dam's annual probability of failure, with the computed tables taken from this `column`."""
    return float(marginals(build(network, computed.tables(column)), {})[0][BREAK][1])


def too_few_samples(name: str, network: WholeNetwork, computed: Computed) -> list[str]:
    """Return a warning if the computed probabilities' upper limits more than double the dam's own risk.

    A slide that no sample found may still be the greatest risk, if it is that of an ordinary year.
    """
    risk, upper = (break_probability(network, computed, column) for column in ("probability", "upper"))
    words = (
        f"The samples do not resolve the own risk of {name}: {probability_text(risk)}, but {probability_text(upper)} "
        "with each computed chance at its upper limit. Raise the slopes' samples."
    )
    return [words] if upper > 2 * risk else []

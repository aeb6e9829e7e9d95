"""Exact inference on a Bayesian network of discrete variables."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from opt_einsum import contract

from damrisk.core.arrays import Floats
from damrisk.core.errors import InputError, suggestion

YES_NO = ("no", "yes")


class Variable(NamedTuple):
    """One node of a network, with its conditional probabilities.

    `table` has an axis for each parent, then one for the variable's own states, along which it sums to 1.
    """

    parents: tuple[str, ...]
    table: Floats
    states: tuple[str, ...] = YES_NO


def event(parents: tuple[str, ...], chances: Floats) -> Variable:
    """Return a no-or-yes variable. `chances` is the probability of yes, with an axis for each parent's states."""
    return Variable(parents, np.stack([1 - chances, chances], axis=-1))


def marginals(network: Mapping[str, Variable], evidence: Mapping[str, str]) -> tuple[dict[str, Floats], float]:
    """Return the probabilities of each variable's states given the evidence, and the probability of the evidence.

    `evidence` names the observed state of some variables. Each result is the product of all the tables, summed over the
    other variables. Evidence that is impossible gives NaN for the states.
    """
    factors: list[Any] = []
    for name, variable in network.items():
        factors += [variable.table, [*variable.parents, name]]
    for name, state in evidence.items():
        if name not in network:
            raise InputError(f"The network has no node '{name}'. {suggestion(name, network)}")
        if state not in (states := network[name].states):
            raise InputError(f"The node {name} has no state '{state}'. {suggestion(state, states)}")
        factors += [np.eye(len(states))[states.index(state)], [name]]
    joint = {name: np.asarray(contract(*factors, [name], optimize="greedy")) for name in network}
    chance = float(next(iter(joint.values())).sum())
    return {name: each / (each.sum() or np.nan) for name, each in joint.items()}, chance

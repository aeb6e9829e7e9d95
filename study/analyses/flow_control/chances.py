"""How likely each scenario is in a year (King and Simonovic 2020, Table 2)."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from damrisk.core.arrays import Floats, Ints
from damrisk.study.dam.controls.scenarios import Space

OWN = -1
"""The value in `Rates.causes` for a state that has no common cause, and comes about by itself."""


@dataclass(frozen=True, eq=False)
class Rates:
    """The annual probabilities of one dam's faults.

    `states` has, for each component, the probability of each faulty state. `causes` has the same shape, and holds the
    index in `cause_probabilities` of the common cause on which that probability is conditional, or `OWN`. Causes are
    independent, and so are components once it is known which causes occur.
    """

    states: tuple[tuple[float, ...], ...]
    causes: tuple[tuple[int, ...], ...]
    cause_probabilities: tuple[float, ...] = ()

    @cached_property
    def _cases(self) -> tuple[Floats, list[Floats]]:
        """The probability of each set of common causes, and each component's state probabilities given the set.

        A component's table is (sets, states), with the normal state first.
        """
        chance, count = np.array(self.cause_probabilities), len(self.cause_probabilities)
        occurs = (np.arange(2**count)[:, None] >> np.arange(count) & 1).astype(bool)
        acts = np.column_stack([occurs, np.ones(len(occurs), bool)])  # the last column is that of OWN
        faulty = [acts[:, list(of)] * np.array(rates) for rates, of in zip(self.states, self.causes, strict=True)]
        digits = [np.column_stack([np.maximum(1 - each.sum(axis=1), 0), each]) for each in faulty]
        return np.where(occurs, chance, 1 - chance).prod(axis=1), digits

    def of(self, space: Space, indices: Ints) -> Floats:
        """Return the probability that a year brings just the faults of each scenario in `indices`."""
        weights, tables = self._cases
        halves, total = space.halves(indices), np.zeros(len(indices))
        digits = [{each: space.digit(distinct, each) for each in part} for part, distinct, _ in halves]
        for case in np.flatnonzero(weights):
            given = np.full(len(indices), weights[case])
            for (_, distinct, which), half in zip(halves, digits, strict=True):
                factor = np.ones(len(distinct))
                for component, digit in half.items():
                    factor *= tables[component][case, digit]
                given *= factor[which]
            total += given
        return total

    def left_out(self, space: Space) -> float:
        """Return the annual probability of all the scenarios that `space` does not select.

        It is found as a sum, and not as 1 less the selected ones, so that rounding cannot lose it.
        """
        weights, tables = self._cases
        by_faults, out = np.zeros((min(space.most_faults, len(tables)) + 1, len(weights))), 0.0
        by_faults[0] = weights
        for table, free in zip(tables, space.free, strict=True):
            more = by_faults * table[:, 1:].sum(axis=1)
            by_faults = by_faults * table[:, 0]
            by_faults[1:] += more[:-1] * free
            out += float(more[-1].sum() if free else more.sum())
        return out

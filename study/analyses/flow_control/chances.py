"""How likely each scenario is in a year, and what follows for the dam (King and Simonovic 2020, Table 2)."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from damrisk.core.arrays import Floats, Ints
from damrisk.study.dam.controls.scenarios import Space

OWN = -1
"""In place of a common cause: the state comes about by itself."""


@dataclass(frozen=True, eq=False)
class Rates:
    """Each component's annual probability of each faulty state, and the common cause, if any, on which that is
    conditional. Causes are independent, and so are components once it is known which causes occur."""

    states: tuple[tuple[float, ...], ...]
    causes: tuple[tuple[int, ...], ...]
    cause_probabilities: tuple[float, ...] = ()

    @cached_property
    def _cases(self) -> tuple[Floats, list[Floats]]:
        """The probability of each set of causes, and given each set (rows), that of every digit of every component."""
        chance, count = np.array(self.cause_probabilities), len(self.cause_probabilities)
        occurs = (np.arange(2**count)[:, None] >> np.arange(count) & 1).astype(bool)
        acts = np.column_stack([occurs, np.ones(len(occurs), bool)])  # the last column is that of OWN
        faulty = [acts[:, list(of)] * np.array(rates) for rates, of in zip(self.states, self.causes, strict=True)]
        digits = [np.column_stack([np.maximum(1 - each.sum(axis=1), 0), each]) for each in faulty]
        return np.where(occurs, chance, 1 - chance).prod(axis=1), digits

    def of(self, space: Space, indices: Ints) -> Floats:
        """The probability that a year brings just the faults of each scenario."""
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
        """The probability of all the scenarios that are not selected. It is a sum, so that rounding cannot lose it."""
        weights, tables = self._cases
        by_faults, out = np.zeros((min(space.most_faults, len(tables)) + 1, len(weights))), 0.0
        by_faults[0] = weights
        for table, free in zip(tables, space.free, strict=True):
            more = by_faults * table[:, 1:].sum(axis=1)
            by_faults = by_faults * table[:, 0]
            by_faults[1:] += more[:-1] * free
            out += float(more[-1].sum() if free else more.sum())
        return out

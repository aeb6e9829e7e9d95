"""Counting, weighing and screening scenarios, against enumeration and the paper's Table 2."""

import itertools
import math

import numpy as np
import pytest
from scipy import stats

from damrisk.core.estimates import binomial_interval, weighted_count_interval
from damrisk.study.analyses.flow_control.chances import OWN, Rates
from damrisk.study.analyses.flow_control.criticality import smallest_dangerous, worst
from damrisk.study.dam.controls.scenarios import Space

RADICES = 3, 2, 4, 2, 3
DIGITS = [each[::-1] for each in itertools.product(*map(range, RADICES[::-1]))]
FILTERS = [((True,) * 5, 5), ((True,) * 5, 2), ((True, False, True, True, False), 2), ((True,) * 5, 0)]


def selected(space):
    return space.indices(np.arange(space.count))


def whole(*radices):
    return Space(radices, (True,) * len(radices), len(radices))


@pytest.mark.parametrize(("free", "most"), FILTERS)
def test_filters_select_what_enumeration_does(free, most):
    wanted = [k for k, d in enumerate(DIGITS) if np.count_nonzero(d) <= most and not np.any(d, where=~np.array(free))]
    assert selected(Space(RADICES, free, most)).tolist() == wanted


def test_three_faults_among_ten_to_the_fifteen():
    space = Space((10,) * 15, (True,) * 15, 3)
    assert space.count == sum(math.comb(15, k) * 9**k for k in range(4))
    assert space.indices(np.array([0, 999, 1000, space.count - 1])).tolist() == [0, 999, 1000, 999 * 10**12]


@pytest.mark.parametrize(
    ("rate", "single", "pair", "triple", "total"),
    [(0.001, 0.000998001, 0.000004995, 0.00000002, 0.003009008), (0.01, 0.009801, 0.000495, 0.00002, 0.030908)],
)
def test_table_2(rate, single, pair, triple, total):
    """King and Simonovic (2020), in per cent. The printed lower bound of a pair has lost a zero."""
    space, percent = whole(2, 2, 2), np.array([0, 1, 1, 5, 1, 5, 5, 20])
    chance = Rates(((rate,),) * 3, ((OWN,),) * 3).of(space, selected(space))
    assert chance * percent == pytest.approx([0, single, single, pair, single, pair, pair, triple], rel=1e-12)
    assert 100 * weighted_count_interval(chance, percent, 100)[0] == pytest.approx(total, rel=1e-12)


@pytest.mark.parametrize(("free", "most"), FILTERS)
def test_common_causes_against_enumeration(free, most):
    states = (0.1, 0.3), (0.5,), (0.2, 0.05, 0.7), (1.0,), (0.02, 0.4)
    causes, chances = ((0, OWN), (1,), (0, 1, 2), (2,), (OWN, 0)), (0.1, 0.25, 0.01)
    expected = np.zeros(len(DIGITS))
    for occur in itertools.product((0, 1), repeat=3):
        weight = math.prod(p if on else 1 - p for p, on in zip(chances, occur, strict=True))
        rates = [
            [r * (c == OWN or occur[c]) for r, c in zip(*each, strict=True)]
            for each in zip(states, causes, strict=True)
        ]
        for index, digits in enumerate(DIGITS):
            expected[index] += weight * math.prod(
                r[d - 1] if d else 1 - sum(r) for r, d in zip(rates, digits, strict=True)
            )
    space, model = Space(RADICES, free, most), Rates(states, causes, chances)
    assert model.of(space, selected(space)) == pytest.approx(expected[selected(space)], rel=1e-12, abs=0)
    assert model.left_out(space) == pytest.approx(np.delete(expected, selected(space)).sum(), rel=1e-12, abs=0)


def test_what_is_left_out_is_not_lost_to_rounding():
    space = Space((2,) * 4, (True,) * 4, 3)
    assert Rates(((1e-6,),) * 4, ((OWN,),) * 4).left_out(space) == pytest.approx(1e-24, rel=1e-12, abs=0)


def test_frequencies_have_exact_intervals_and_none_without_a_trial():
    found = np.array(binomial_interval(np.array([48, 0, 0, 7]), np.array([8842, 0, 50, 7]))).T
    for row, (hits, trials) in zip(found[[0, 2, 3]], [(48, 8842), (0, 50), (7, 7)], strict=True):
        assert row == pytest.approx([hits / trials, *stats.binomtest(hits, trials).proportion_ci(0.9)])
    assert np.isnan(found[1]).all()


def test_the_overall_interval_holds_a_failure_that_is_seldom_seen():
    chance, true = np.array([0.9, 0.09, 0.009, 0.001]), np.array([2e-4, 1e-3, 0.05, 0.5])
    found = np.array(
        [
            weighted_count_interval(chance, each, 2000)
            for each in np.random.default_rng(1).binomial(2000, true, (500, 4))
        ]
    )
    assert np.mean(found[:, 1] > chance @ true) <= 0.05 and np.mean(found[:, 2] < chance @ true) <= 0.05
    assert weighted_count_interval(chance, np.zeros(4, int), 2000) == pytest.approx(
        (0, 0, -0.9 * math.log(0.05) / 2000)
    )


def test_planted_combinations_are_found_among_many_near_the_threshold():
    """Of 65,536 scenarios, those that hold neither combination fail at exactly the threshold."""
    space, pair, triple = whole(*[2] * 16), 0b101, 0b111000
    indices = selected(space)
    true = np.where(indices & triple == triple, 0.4, np.where(indices & pair == pair, 0.1, 0.01))
    failures = np.random.default_rng(2).binomial(2000, true)
    ranks, matter = smallest_dangerous(space, indices, failures, 2000, 0.01)
    assert ranks.tolist() == [pair, triple] and matter.all()
    assert failures.argmax() != triple and worst(space, indices, failures, 2000) == triple


def test_a_fault_that_only_luck_adds_is_marked():
    space = whole(2, 2)
    ranks, matter = smallest_dangerous(space, selected(space), np.array([0, 28, 0, 36]), 2000, 0.01)
    assert ranks.tolist() == [3] and not matter.any()

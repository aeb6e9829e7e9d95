import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from damrisk.core.sampling import Bins, Round, allocate, choose, sample_until_converged, uniforms

PLACES = np.arange(50_000)


def test_a_number_depends_on_its_place_and_not_on_its_company():
    some = np.array([49_999, 3, 3, 700])
    assert_array_equal(uniforms(1, ("a",), some), uniforms(1, ("a",), PLACES)[some])


def test_streams_are_uniform_and_unrelated():
    named = [uniforms(seed, key, PLACES) for seed, key in [(1, ("a",)), (2, ("a",)), (1, ("b",)), (1, ("a", 0))]]
    streams = np.array([*named, uniforms(1, ("a",), PLACES + 1), uniforms(1, ("a",), PLACES + 2**32)])
    assert streams.min() > 0 and streams.max() < 1
    assert min(stats.kstest(stream, "uniform").pvalue for stream in streams) > 1e-3
    assert_allclose(np.corrcoef(streams), np.eye(6), atol=4 / np.sqrt(len(PLACES)))


def test_choices_follow_their_weights_and_skip_zeros():
    u = (np.arange(1000) + 0.5) / 1000
    assert_array_equal(np.bincount(choose(np.array([0, 3.0, 0, 1, 0]), u), minlength=5), [0, 750, 0, 250, 0])
    assert_array_equal(choose(np.array([[1.0, 0], [0, 2], [1, 1]]), np.array([1 - 2**-53, 2**-53, 0.6])), [0, 1, 1])


def test_bins_are_equal_gumbel_steps_and_take_the_tails():
    bins = Bins.gumbel(50, 0.99, 1e-8)
    y = np.linspace(*stats.gumbel_r.isf([0.99, 1e-8]), 51)
    assert_allclose(bins.probability, -np.diff(stats.gumbel_r.sf([-np.inf, *y[1:-1], np.inf])), rtol=1e-10)
    assert bins.probability.sum() == pytest.approx(1, abs=1e-15)
    for u in 2.0**-53, 0.5, 1 - 2.0**-53:
        aep = bins.aep(np.arange(50), np.full(50, u))
        assert ((aep > 0) & (aep < 1)).all()
        assert_allclose(aep, u * bins.edges[:-1] + (1 - u) * bins.edges[1:])


def test_allocation_spends_the_total_and_starves_no_stratum():
    assert_array_equal(allocate(108, np.array([[0, 3.0], [1, 0]]), 0.2), [[7, 67], [27, 7]])
    assert_array_equal(allocate(12, np.zeros(3), 0.2), [4, 4, 4])
    assert_array_equal(allocate(1, np.ones(3), 0.2), [2, 2, 2])
    assert allocate(529_835, np.random.default_rng(0).random((3, 100)) ** 9, 0.1).sum() == 529_835


def test_a_sample_grows_in_rounds_until_it_converges_or_reaches_its_limit():
    def sizes(most, events=None, stored=None):
        """The interval is within its tolerance from a million events."""
        asked = []

        def enlarge(total):
            asked.append(total)
            return Round(asked, total, (1e6 / total) ** 0.5)

        return sample_until_converged(enlarge, most, events, stored)

    assert sizes(10**7) == pytest.approx([20_000, 160_000, 1_200_000], abs=1)
    assert sizes(100_000) == [20_000, 100_000] and sizes(500, events=500) == [500]
    assert sizes(10**7, stored=Round([], 900_000, 1.05)) == [1_350_000]
    assert sizes(10**7, stored=Round("stored", 5000, 1.0)) == "stored"

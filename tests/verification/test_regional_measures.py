"""The tests of a region against Hosking and Wallis's North Cascades, and areal reductions against closed forms."""

from datetime import datetime

import numpy as np
import pytest
from affine import Affine
from lmoments3 import lmom_ratios
from scipy.special import eval_sh_legendre
from tanks import EQUAL_AREA, NORTH, point, tanks, with_features

from damrisk.core import regional
from damrisk.core.distributions import quantile
from damrisk.gis.grid import Grid, Lattice
from damrisk.study.model.editing import with_grid
from damrisk.study.model.grids import GridEntry
from damrisk.study.model.record import Series
from damrisk.study.rain.frequency.areal_reduction import given_reduction
from damrisk.study.rain.frequency.options import Regional

# The 19 sites of Hosking and Wallis (1997, table 3.4), with the results of Hosking's LMOMENTS package (1996).
YEARS = [98, 59, 90, 61, 65, 86, 78, 72, 67, 99, 49, 61, 69, 73, 70, 66, 59, 74, 82]
L_CV = [1209, 915, 1124, 1032, 967, 1328, 1008, 1143, 1107, 1179, 1308, 1119, 1018, 1025, 1054, 1174, 1115, 1003, 1046]
L_SKEW = [488, 105, 614, 417, -134, -176, 943, 555, 478, 492, 940, -429, 435, 182, -224, 124, -346, 446, 128]
L_KURT = [
    1433,
    1569,
    1541,
    1429,
    1568,
    1206,
    1967,
    1210,
    1371,
    900,
    1273,
    927,
    1446,
    1047,
    1664,
    1317,
    1032,
    1450,
    1583,
]
RATIOS = np.array([L_CV, L_SKEW, L_KURT]).T / 1e4
DISCORDANCY = np.array([60, 102, 38, 23, 93, 263, 212, 45, 11, 161, 208, 152, 31, 130, 158, 29, 104, 43, 38]) / 100


@pytest.fixture(scope="module")
def cascades():
    """Only the sites' L-moments are published. Those of a sorted sample are linear in it, so one can be solved for."""
    maxima = np.full((len(YEARS), max(YEARS)), np.nan)
    for site, (years, (t, t3, t4)) in enumerate(zip(YEARS, RATIOS, strict=True)):
        basis = eval_sh_legendre(np.arange(4)[:, None], (np.arange(years) + 0.5) / years)
        ramp = 100 * basis[1]  # keeps each sum in rising order

        def moments(sample):
            mean, scale, skew, kurtosis = lmom_ratios(sample, 4)
            return np.array([mean, scale, skew * scale, kurtosis * scale])

        effects = np.array([moments(ramp + each) - moments(ramp) for each in basis])
        maxima[site, :years] = np.linalg.solve(effects.T, [1, t, t * t3, t * t4]) @ basis
    assert regional.site_ratios(maxima)[:, 1:] == pytest.approx(RATIOS, abs=1e-9)
    return maxima


def test_discordancy_and_the_regional_curves(cascades):
    d, critical = regional.discordancy(cascades)
    assert d == pytest.approx(DISCORDANCY, abs=0.005) and critical == 3
    ratios = regional.regional_ratios(cascades)
    assert ratios[1:] == pytest.approx([0.1103, 0.0279, 0.1366], abs=5e-5)
    assert regional.growth_curve("kappa", ratios)[1:] == pytest.approx([0.9542, 0.1533, 0.1236, -0.2955], abs=5e-5)
    growth = regional.growth_curve("pearson3", ratios).quantile([0.5, 0.1, 0.01, 0.001])
    assert growth == pytest.approx([0.994, 1.254, 1.480, 1.653], abs=5e-4)


def test_heterogeneity_and_goodness_of_fit(cascades):
    """The published values rest on 500 simulations, and ours on 3,000. The limit is three standard errors."""
    found = regional.measures(cascades, 3000, np.random.default_rng(0))
    ours = [*found.heterogeneity, *(found.goodness[k] for k in ("generalised-logistic", "gev", "pearson3"))]
    published = np.array([0.62, -1.49, -2.37, 3.46, -2.94, -1.60])
    assert (abs(ours - published) < 3 * np.sqrt((1 + published**2 / 2) * (1 / 500 + 1 / 3000))).all()


@pytest.mark.parametrize(("together", "factor"), [(True, 1.0), (False, 0.5)])
def test_the_point_to_basin_regression(together, factor):
    """Each basin has one gauge. If their maxima are equal and fall on different days, the mean has half of them."""
    study, days = tanks(), Series(np.zeros((10957, 2)), names=("P", "Q"), start=datetime(1971, 1, 1), step_hours=24)
    with_features(study, "gauges", {"P": point(10, 10), "Q": point(30, 10)})
    depths = quantile("gev", np.random.default_rng(0).random(30), 50, 15, -0.1)
    days.values[days.times.day_of_year == 70, 0] = depths
    days.values[days.times.day_of_year == (70 if together else 200), 1] = depths
    study.set("records.Rain", {"series": days})
    study.set("storm_types.Winter.key_duration", 24)
    table = study.do("regional-frequency", storm_type="Winter", simulations=100)["point_to_basin"]
    assert table.point_mm.to_numpy() == pytest.approx(np.sort(depths) * 8 / 7)
    assert (table.fitted_mm / table.point_mm).to_numpy() == pytest.approx(factor, rel=1e-6)


def test_the_areal_reduction_of_a_gaussian_storm():
    """Within the isohyet of area A, the mean of exp(-r²/2s²) is (1 - e^-u) / u, where u = A / 2πs²."""
    study, km = tanks(), np.arange(-80, 81) / 4
    depth = 50 * np.exp(-(km**2 + km[:, None] ** 2) / (2 * 6**2))
    cells = Lattice(Affine(250, 0, 0, 0, -250, NORTH + 40_250), EQUAL_AREA, depth.shape)
    storm = Grid(np.float32([depth, depth]), cells, "mm", 1.0)
    snapshot = with_grid(study.snapshot, "Bell", storm, GridEntry(kind="storm"))
    u = 200 / (2 * np.pi * 6**2)
    assert given_reduction(snapshot, Regional(storms=("Bell",)), 2)[0] == pytest.approx(-np.expm1(-u) / u, rel=1e-4)

"""Precipitation frequency against lmoments3, closed forms and NOAA Atlas 14."""

from datetime import datetime

import lmoments3
import numpy as np
import pytest
import shapely
from lmoments3 import distr
from scipy.special import ndtr

from damrisk.core import regional
from damrisk.core.distributions import aep_of_variate, gumbel_variate, quantile
from damrisk.core.errors import InputError
from damrisk.core.frequency_curves import AEPS, expected_depths
from damrisk.core.lmoments import fit, sample_lmoments
from damrisk.study import Study
from damrisk.study.model.record import Series
from damrisk.study.rain.frequency.maxima import annual_maxima
from damrisk.study.rain.frequency.options import Regional


def region(random, sites=8, years=40, correlation=0.0):
    scores = correlation**0.5 * random.normal(size=years) + (1 - correlation) ** 0.5 * random.normal(
        size=(sites, years)
    )
    return quantile("gev", ndtr(scores), 50, 15, -0.1)


@pytest.mark.parametrize(
    ("family", "other"),
    [("gev", distr.gev), ("generalised-logistic", distr.glo), ("pearson3", distr.pe3), ("kappa", distr.kap)],
)
@pytest.mark.parametrize("seed", range(3))
def test_fits_match_lmoments3(family, other, seed):
    sample = np.random.default_rng(seed).gamma(3, 20, 200)
    moments, aep = sample_lmoments(np.append(sample, np.nan)), np.array([0.9, 0.5, 0.01, 1e-4])
    assert moments == pytest.approx(lmoments3.lmom_ratios(sample, 4), rel=1e-9)
    theirs, ours = other.lmom_fit(sample), fit(family, moments)
    assert ours.quantile(aep) == pytest.approx(other.ppf(1 - aep, **theirs), rel=1e-4)
    assert ours.kurtosis == pytest.approx(other.lmom_ratios(nmom=4, **theirs)[3], abs=1e-4)


def test_an_odd_gauge_is_discordant_and_a_mixed_region_heterogeneous():
    random = np.random.default_rng(0)
    maxima = region(random, 10, 100)
    assert regional.measures(maxima, 200, random).heterogeneity[0] < 2
    maxima[0] += 200
    d, critical = regional.discordancy(maxima)
    assert critical == pytest.approx(2.491, abs=1e-3)  # Hosking and Wallis, table 3.1
    assert d.mean() == pytest.approx(1) and d[0] > critical
    assert regional.measures(maxima, 200, random).heterogeneity[0] > 2


def test_correlated_gauges_tell_less():
    """The variance of a mean of n with correlation r is 1 + (n - 1) r times that without: 6.6 here."""
    random = np.random.default_rng(0)
    alone, together = (regional.plausible_ratios(region(random, 8, 200, r), "gev", 400, random) for r in (0, 0.8))
    assert together[:, 0].var() / alone[:, 0].var() == pytest.approx(6.6, rel=0.3)


def test_the_expected_curve_averages_probabilities():
    depths = expected_depths(AEPS, np.array([50 + scale * gumbel_variate(AEPS) for scale in (10, 20)]))
    assert sum(aep_of_variate((depths - 50) / scale) for scale in (10, 20)) / 2 == pytest.approx(AEPS, rel=0.01)


def test_maxima_keep_to_their_season_and_leave_out_gaps():
    series = Series(np.zeros((1096, 1)), names=("A",), start=datetime(2000, 1, 1), step_hours=24)
    for day, depth in {"2000-12-31": 30, "2001-01-01": 20, "2001-07-01": 99, "2002-02-01": 7}.items():
        series.values[series.times == day] = depth
    winters = annual_maxima(series, 48, Regional(months="11-4"))
    np.testing.assert_array_equal(winters.depth[0], [np.nan, 50, 7, np.nan])
    listed = annual_maxima(series, 24, Regional(storm_dates="2001-07-01"))
    assert listed.stormy.tolist() == [False, True, False] and listed.depth[0, 1] == 99
    assert annual_maxima(series, 24, Regional(other_dates="2001-07-01")).depth[0, 1] == 20
    with pytest.raises(InputError, match="whole number"):
        annual_maxima(series, 6, Regional())


def test_regional_analysis_recovers_a_known_curve():
    series = Series(np.zeros((73048, 6)), names=tuple("ABCDEF"), start=datetime(1801, 1, 1), step_hours=24)
    series.values[series.times.day_of_year == 70] = region(np.random.default_rng(0), 6, 200).T
    study = Study()
    study.set("records.Rain", {"series": series})
    study.set("storm_types.S.key_duration", 24)
    report = study.do("regional-frequency", areal_reduction=0.9, simulations=100)
    kind = study.get("storm_types.S")
    true = quantile("gev", 0.01, 50, 15, -0.1) * 0.9 * 8 / 7
    assert kind.percentile_depths(np.array([0.01]))[1] == pytest.approx(true, rel=0.08)
    assert kind.seasonality.values[2, 1] == 1200 and kind.supported[0] == 1 / 200
    assert report["curves"]["extrapolated"].tolist() == (AEPS < 1 / 200).tolist()


def test_typed_percentiles_and_the_climate_factor():
    study = Study()
    study.set("storm_types.S", {"percentile_curves": [[0.5, 45, 50, 55], [0.01, 90, 100, 120]], "climate_factor": 1.2})
    study.do("mean-curve", curve="median")
    kind = study.get("storm_types.S")
    assert kind.depth(np.array([0.01])) == pytest.approx(120)
    assert np.diag(kind.percentile_aeps(np.array([108.0, 144.0]))[[0, -1]]) == pytest.approx(0.01)


def test_an_atlas_14_point(reference):
    study = Study()
    study.set("storm_types.S.key_duration", 24)
    file = reference / "gis/iowa_storms/indian-creek-atlas14.csv"
    study.do("atlas14-point", file=file, areal_reduction=1)
    found = study.get("storm_types.S").percentile_depths(1 - np.exp([-1 / 2, -1 / 100])) / 25.4
    assert found == pytest.approx(np.array([[2.54, 5.66], [3.05, 7.52], [3.71, 10.0]]))
    with pytest.raises(InputError, match="24-hr"):
        study.do("atlas14-point", file=file, areal_reduction=1, duration=5)


def test_atlas_14_grids(reference, tmp_path):
    study, box = Study(), tmp_path / "box.geojson"
    box.write_text(shapely.to_geojson(shapely.box(-91.5, 36.25, -90.5, 37).segmentize(0.01)))
    study.import_file("basins", box)
    study.set("storm_types.S.key_duration", 24)
    for file in (reference / "gis/atlas14_ozarks").glob("*.asc"):
        study.import_file("base-grid", file)
    with pytest.raises(InputError, match="unit"):
        study.do("atlas14-grids", areal_reduction=1)
    report = study.do("atlas14-grids", areal_reduction=1, grid_units="in/1000", series="partial-duration")
    assert report["point_depths"]["estimate_mm"].to_numpy() / 0.0254 == pytest.approx([3765.261, 8258.220], rel=1e-4)

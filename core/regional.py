"""Regional frequency analysis (Hosking and Wallis 1997). Maxima are (sites, years), NaN where a year is left out."""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri
from scipy.stats import f as fisher
from scipy.stats import rankdata

from damrisk.core.arrays import Floats
from damrisk.core.distributions import Family
from damrisk.core.lmoments import Fit, fit, sample_lmoments

CANDIDATES: tuple[Family, ...] = "gev", "generalised-logistic", "pearson3"


class Measures(NamedTuple):
    """A region's heterogeneity H1 to H3 (NaN for one site), and the goodness of fit Z of each candidate family."""

    heterogeneity: Floats
    goodness: dict[Family, float]


def site_ratios(maxima: Floats) -> Floats:
    """Return the mean, L-CV, L-skewness and L-kurtosis of each site, as (sites, 4)."""
    moments = sample_lmoments(maxima)
    moments[..., 1] /= moments[..., 0]
    return moments


def _averaged(values: Floats, maxima: Floats) -> Floats:
    """Return the mean over the sites of `values` (..., sites, k), weighted by their years of record."""
    return np.asarray(np.average(values, axis=-2, weights=np.isfinite(maxima).sum(axis=1)))


def regional_ratios(maxima: Floats) -> Floats:
    """Return the region's mean, L-CV, L-skewness and L-kurtosis: the sites' own, weighted by their years of record."""
    return _averaged(site_ratios(maxima), maxima)


def growth_curve(family: Family, ratios: Floats) -> Fit:
    """Return the distribution of a site's maxima over their mean, from the region's four `ratios`."""
    return fit(family, np.array([1.0, *ratios[1:]]))


def discordancy(maxima: Floats) -> tuple[Floats, float]:
    """Return each site's discordancy D (eq. 3.3) and its critical value. Fewer than five sites tell nothing: NaN."""
    sites, ratios = len(maxima), site_ratios(maxima)[:, 1:]
    if sites < 5:
        return np.full(sites, np.nan), np.nan
    apart, z = ratios - ratios.mean(axis=0), fisher.isf(0.1 / sites, 3, sites - 4)
    d = sites / 3 * ((apart @ np.linalg.pinv(apart.T @ apart)) * apart).sum(axis=1)
    return d, min(3.0, float((sites - 1) * z / (sites - 4 + 3 * z)))


def measures(maxima: Floats, count: int, random: np.random.Generator) -> Measures:
    """Return the region's heterogeneity and goodness of fit (eq. 4.5 and 5.6).

    They are judged against `count` simulated regions, each homogeneous, with independent sites and a kappa
    distribution.
    """
    observed = regional_ratios(maxima)
    simulated = _simulated(maxima, growth_curve("kappa", observed), np.eye(len(maxima)), count, random)

    def dispersion(ratios: Floats) -> Floats:
        _, t, t3, t4 = np.moveaxis(ratios - _averaged(ratios, maxima)[..., None, :], -1, 0)
        return np.asarray(_averaged(np.stack([t**2, np.hypot(t, t3), np.hypot(t3, t4)], -1), maxima) ** [0.5, 1, 1])

    heterogeneity = np.full(3, np.nan)
    if len(maxima) > 1:
        usual = dispersion(simulated)
        heterogeneity = (dispersion(site_ratios(maxima)) - usual.mean(axis=0)) / usual.std(axis=0, ddof=1)
    errors = _averaged(simulated, maxima)[:, 3] - observed[3]
    misses = {family: growth_curve(family, observed).kurtosis - observed[3] for family in CANDIDATES}
    return Measures(heterogeneity, {k: float((v + errors.mean()) / errors.std(ddof=1)) for k, v in misses.items()})


def correlation(maxima: Floats) -> Floats:
    """Return the correlation (sites, sites) of the sites' normal scores, over the years that each pair shares.

    A pair that shares fewer than five years takes the mean of the other pairs.
    """
    known = np.isfinite(maxima)
    ranks = rankdata(maxima, axis=1, nan_policy="omit")
    scores = np.nan_to_num(ndtri(ranks / (known.sum(axis=1, keepdims=True) + 1)))
    squares, shared = scores**2 @ known.T, (known.astype(float) @ known.T) >= 5
    matrix = scores @ scores.T / np.sqrt(squares * squares.T).clip(1e-12)
    pairs = matrix[shared & ~np.eye(len(maxima), dtype=bool)]
    return np.where(shared, matrix, pairs.mean() if len(pairs) else 0.0)


def _simulated(maxima: Floats, growth: Fit, correlated: Floats, count: int, random: np.random.Generator) -> Floats:
    """Return the site ratios (count, sites, 4) of regions with the record's gaps, drawn from a curve of mean 1."""
    values, vectors = np.linalg.eigh(correlated)
    mixing = (vectors * np.sqrt(values.clip(0))) @ vectors.T
    mixing /= np.linalg.norm(mixing, axis=1, keepdims=True)
    regions = (growth.quantile(ndtr(mixing @ random.standard_normal(maxima.shape))) for _ in range(count))
    return np.array([site_ratios(np.where(np.isnan(maxima), np.nan, region)) for region in regions])


def plausible_ratios(maxima: Floats, family: Family, count: int, random: np.random.Generator) -> Floats:
    """Return `count` sets of regional ratios (count, 4) that the record might as well have given.

    Each set's mean is a share of the observed mean. Regions are drawn from the fitted curve with the sites'
    correlation. Their ratios are centred on the record's, since the small-sample bias of L-skewness would otherwise
    count twice and thin the tail.
    """
    observed = regional_ratios(maxima)
    found = _averaged(_simulated(maxima, growth_curve(family, observed), correlation(maxima), count, random), maxima)
    return np.asarray(found - found.mean(axis=0) + [1.0, *observed[1:]])

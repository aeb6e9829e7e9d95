"""Log-Pearson III volume-frequency curves. A curve is a row: the mean, standard deviation and skew of log10 m³/s."""

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.special import ndtr, ndtri
from scipy.stats import pearson3, skew

from damrisk.core.arrays import Floats
from damrisk.core.distributions import pearson3_factor
from damrisk.core.sampling import uniforms
from damrisk.core.units import FLOW
from damrisk.study.model.analyses.stage_frequency import Site

_LEAST_SETS = 5000
_KNOTS = 160


def volume(curves: Floats, aep: Floats) -> Floats:
    """Return the volume, as a mean flow in m³/s, that each curve exceeds with the annual probability `aep`.

    `curves` is (..., 3), and its leading axes broadcast against `aep`.
    """
    return np.asarray(10 ** (curves[..., 0] + curves[..., 1] * pearson3_factor(aep, curves[..., 2])))


def many_volumes(curve: Floats, aep: Floats) -> Floats:
    """Return `volume` for many probabilities (events) on one `curve` (3), by a spline through exact values.

    Inverting the gamma function for every event would cost more than routing it.
    """
    z = -ndtri(aep)
    knots = np.linspace(max(z.min(), -5.0) - 0.1, z.max() + 0.1, _KNOTS)
    found = 10 ** (curve[0] + curve[1] * CubicSpline(knots, pearson3_factor(ndtr(-knots), curve[2]))(z))
    found[z < -5] = volume(curve, aep[z < -5])  # probabilities so near 1 have too few digits for knots
    return np.asarray(found)


def in_si(site: Site, curves: Floats) -> Floats:
    """Convert `curves` (..., 3) from logarithms of the site's flow unit to logarithms of m³/s."""
    return np.asarray(curves + np.array([np.log10(FLOW.unit("us" if site.flow_unit == "cfs" else "si").size), 0, 0]))


def likely_curves(site: Site, seed: int, realizations: int) -> Floats:
    """Return equally likely curves (curves, 3) in random order, or none if the site states no uncertainty.

    They are the site's parameter sets if it has any. Otherwise records of the effective length are drawn from the best
    fit, at least as many as `realizations`, and each is fitted by moments.
    """
    if site.parameter_sets:
        sets = site.parameter_sets.values
        return in_si(site, sets[np.argsort(uniforms(seed, ("parameter sets",), np.arange(len(sets))))])
    if not site.record_length:
        return np.empty((0, 3))
    random, fits = np.random.default_rng(seed), []
    for _ in range(0, max(realizations, _LEAST_SETS), 100):
        logs = pearson3.rvs(site.skew_log, site.mean_log, site.sd_log, (100, site.record_length), random_state=random)
        fits.append(np.column_stack([logs.mean(axis=1), logs.std(axis=1, ddof=1), skew(logs, axis=1, bias=False)]))
    return in_si(site, np.concatenate(fits))

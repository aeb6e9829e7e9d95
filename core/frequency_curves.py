"""Sets of equally likely frequency curves: depths (curves, rows) at falling annual exceedance probabilities."""

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import ndtri

from damrisk.core.arrays import Floats
from damrisk.core.curves import extend
from damrisk.core.distributions import aep_of_variate, gumbel_variate, quantile

AEPS = np.array([0.99, 0.9, 0.7, *(step / 10.0**power for power in range(1, 11) for step in (5, 2, 1))])
"""The annual exceedance probabilities (AEPs) at which curves are tabled, from 0.99 down to 1e-10."""


def aep_at(depth: Floats, aeps: Floats, curves: Floats) -> Floats:
    """Return the AEP of each `depth` on each of `curves`, as (curves, depths).

    A curve is straight on Gumbel paper between and beyond its rows at `aeps`. One that ends level has an upper bound.
    """
    variates, rise = gumbel_variate(aeps), 1e-9 * np.arange(len(aeps))
    found = [extend(depth, np.maximum.accumulate(curve) + rise, variates) for curve in curves]
    return aep_of_variate(np.clip(found, -5, 600))


def expected_depths(aeps: Floats, curves: Floats) -> Floats:
    """Return the depths whose AEP, averaged over the curves, is each of `aeps`."""
    depths = np.unique(np.quantile(curves, [0, 0.05, 0.25, 0.5, 0.75, 0.9, 0.95, 0.98, 0.99, 0.997, 1], axis=0))
    mean = aep_at(depths, aeps, curves).mean(axis=0).clip(max=1 - 1e-15)
    return np.asarray(np.interp(gumbel_variate(aeps), gumbel_variate(mean), depths))


def spread(bounds: Floats, count: int) -> Floats:
    """Return `count` equally likely curves from `bounds` (3, rows), the 5th, 50th and 95th percentile curves.

    Depths are lognormal on each side of the median. Ten curves are the 5th, 15th, ... 95th percentiles, and more than
    ten reach beyond the bounds.
    """
    lower, median, upper = np.log(bounds.clip(1e-9))
    z = ndtri((np.arange(count)[:, None] + 0.5) / count) / ndtri(0.95)
    return np.asarray(np.exp(median + z * np.where(z > 0, upper - median, median - lower)))


def gev_shape_through(aeps: Floats, depths: Floats) -> float:
    """Return the shape k of the GEV nearest to `depths` at `aeps`, by least squares. Two rows show no bend: 0."""

    def misfit(k: float) -> float:
        return float(1 - np.corrcoef(quantile("gev", aeps, 0, 1, k), depths)[0, 1])

    return float(minimize_scalar(misfit, bounds=(-0.9, 0.9), options={"xatol": 1e-7}).x) if len(aeps) > 2 else 0.0


def gev_extended(wanted: Floats, aeps: Floats, depths: Floats, shape: float) -> Floats:
    """Return the depths at the AEPs `wanted`, on a curve that passes through `depths` at `aeps`.

    Between and beyond those rows it follows a GEV of this `shape`.
    """
    return extend(quantile("gev", wanted, 0, 1, shape), quantile("gev", aeps, 0, 1, shape), depths)

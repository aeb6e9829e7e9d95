"""Quantiles by annual exceedance probability (AEP), accurate far into the upper tail.

Parameters follow Hosking and Wallis (1997): a negative shape gives the heavier tail. Pearson III takes its
mean, standard deviation and skew as location, scale and shape.
"""

from typing import Literal

import numpy as np
import scipy
from numpy.typing import ArrayLike

from damrisk.core.arrays import Floats

Family = Literal["gev", "gumbel", "generalised-logistic", "pearson3", "kappa"]


def gumbel_variate(aep: ArrayLike) -> Floats:
    """Return the Gumbel reduced variate, y = -ln(-ln(1 - AEP))."""
    return np.asarray(-np.log(-np.log1p(-np.asarray(aep, dtype=np.float64))))


def aep_of_variate(y: ArrayLike) -> Floats:
    """Return the AEP of the Gumbel reduced variate `y`, which is 1 - exp(-exp(-y))."""
    return np.asarray(-np.expm1(-np.exp(-np.asarray(y, dtype=np.float64))))


def quantile(
    family: Family, aep: ArrayLike, location: float, scale: float, shape: float = 0.0, second_shape: float = 0.0
) -> Floats:
    """Return the value that is exceeded with probability `aep`.

    The GEV, Gumbel and generalised logistic are cases of the kappa. `shape` is its k, and `second_shape` is its h,
    which only the family "kappa" reads.
    """
    p = np.asarray(aep, dtype=np.float64)
    if family == "pearson3":
        return location + scale * pearson3_factor(p, shape)
    k = 0.0 if family == "gumbel" else shape
    h = {"generalised-logistic": -1.0, "kappa": second_shape}.get(family, 0.0)
    log_f = np.log1p(-p)
    log_reduced = np.log(-np.expm1(h * log_f) / h if h else -log_f)
    return np.asarray(location - scale * (np.expm1(k * log_reduced) / k if k else log_reduced))


def pearson3_factor(aep: ArrayLike, skew: ArrayLike) -> Floats:
    """Return the Pearson III frequency factor: the quantile at zero mean and unit standard deviation.

    Near zero skew it is the Cornish-Fisher series, since SciPy's gamma quantile is wrong there in the far lower tail.
    """
    p, g = np.asarray(aep, dtype=np.float64), np.asarray(skew, dtype=np.float64)
    nearly_normal = np.abs(g) < 0.01
    order = 4 / np.where(nearly_normal, 1.0, g) ** 2
    gamma = np.where(g > 0, scipy.special.gammainccinv(order, p), scipy.special.gammaincinv(order, p))
    z, k = -scipy.special.ndtri(p), g / 6
    series = z + (z**2 - 1) * k + (z**3 - 7 * z) * k**2 / 4 - (3 * z**4 + 7 * z**2 - 16) * k**3 / 30
    return np.asarray(np.where(nearly_normal, series, g / 2 * (gamma - order)))


def triangular(u: Floats, low: Floats, mode: Floats, high: Floats) -> Floats:
    """Return a triangular distribution's quantile at non-exceedance probability `u`. Its three values may coincide."""
    span = high - low
    rising, falling = low + np.sqrt(u * span * (mode - low)), high - np.sqrt((1 - u) * span * (high - mode))
    return np.where(u * span < mode - low, rising, falling)

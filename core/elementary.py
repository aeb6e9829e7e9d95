"""The exponential and logarithm of a number or a pack, as polynomials.

A call into the C library would take one lane at a time.
"""

import math

from damrisk.core.jit import inline
from damrisk.core.packs import Pack, exponent, floor, two_to

LN2 = math.log(2)
_ROOT_TWO = math.sqrt(2)


@inline
def exp(x: Pack) -> Pack:
    """Return e^x for x up to 700, to 1e-13 of its value. Below -700 it is e^-700."""
    x = max(x, -700.0)
    k = floor(x * (1 / LN2) + 0.5)
    r = x - k * LN2
    r2 = r * r
    r4 = r2 * r2
    low = (1 + r) + r2 * (1 / 2 + r * (1 / 6))
    middle = (1 / 24 + r * (1 / 120)) + r2 * (1 / 720 + r * (1 / 5040))
    high = (1 / 40320 + r * (1 / 362880)) + r2 * (1 / 3628800 + r * (1 / 39916800))
    return (low + r4 * (middle + r4 * high)) * two_to(k)


@inline
def log(x: Pack) -> Pack:
    """Return ln x for x from 1e-307 to 1e307.

    With x = m 2^k and m between √½ and √2, ln m is the series of 2 atanh((m - 1) / (m + 1)).
    """
    k = exponent(x * _ROOT_TWO)
    m = x * two_to(0 - k)
    s = (m - 1) / (m + 1)
    z = s * s
    z2 = z * z
    low = (1 + z * (1 / 3)) + z2 * (1 / 5 + z * (1 / 7))
    high = (1 / 9 + z * (1 / 11)) + z2 * (1 / 13 + z * (1 / 15))
    return 2 * s * (low + z2 * z2 * high) + k * LN2

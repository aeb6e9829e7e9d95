"""The water in a saturated, pseudo-adiabatic column of air whose 1000 hPa level is at sea level. In °C, m and mm."""

import math
from collections.abc import Sequence
from functools import lru_cache

from scipy.integrate import solve_ivp
from scipy.optimize import brentq

_GRAVITY = 9.80665  # m/s²
_GAS_CONSTANT = 287.04  # of dry air, J/(kg K)
_HEAT_CAPACITY = 1005.7  # of dry air at constant pressure, J/(kg K)
_LATENT_HEAT = 2.501e6  # of vaporisation, J/kg
_MASS_RATIO = 0.622  # the molar mass of water over that of dry air
_KELVIN = 273.15
_BASE_PA, _TOP_PA = 100_000.0, 20_000.0


def _gradients(_: float, state: Sequence[float]) -> tuple[float, float, float]:
    """Return the change per metre of height in temperature, pressure and the water below.

    The vapour pressure is that of Bolton (1980).
    """
    celsius, pressure = state[0], state[1]
    kelvin, vapour = celsius + _KELVIN, 611.2 * math.exp(17.67 * celsius / (celsius + 243.5))
    mixing = _MASS_RATIO * vapour / (pressure - vapour)
    latent = _LATENT_HEAT * mixing / (_GAS_CONSTANT * kelvin)
    lapse = _GRAVITY * (1 + latent) / (_HEAT_CAPACITY + latent * _LATENT_HEAT * _MASS_RATIO / kelvin)
    dry_density = (pressure - vapour) / (_GAS_CONSTANT * kelvin)
    return -lapse, -_GRAVITY * dry_density * (1 + mixing), dry_density * mixing


def _above_top(_: float, state: Sequence[float]) -> float:
    return _TOP_PA - state[1]


_above_top.terminal = True  # type: ignore[attr-defined]


def _column(dew_point: float, height: float) -> tuple[float, float]:
    """Return the temperature at this height, or at the column's top if that is lower, and the water below there."""
    found = solve_ivp(_gradients, (0, height), [dew_point, _BASE_PA, 0], events=_above_top, rtol=1e-8, atol=1e-8)
    celsius, _, water = found.y[:, -1]
    return float(celsius), float(water)


@lru_cache(maxsize=256)
def reduced_dew_point(dew_point: float, elevation: float) -> float:
    """Return the dew point (°C) at 1000 hPa, on the pseudo-adiabat through a station's at `elevation` (m)."""
    if not elevation:
        return dew_point
    reach = 0.01 * abs(elevation)  # air cools by less than 10 °C a kilometre
    return float(brentq(lambda t: _column(t, elevation)[0] - dew_point, dew_point - reach, min(dew_point + reach, 70)))


@lru_cache(maxsize=256)
def precipitable_water(dew_point: float, above: float = 0.0) -> float:
    """Return the water (mm) between the elevation `above` (m) and 200 hPa, given the dew point (°C) at 1000 hPa."""
    return _column(dew_point, 30_000)[1] - (_column(dew_point, above)[1] if above else 0.0)

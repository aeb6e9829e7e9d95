"""The operator's forecast of inflow."""

from collections.abc import Callable

import numpy as np
from scipy.special import ndtri

from damrisk.core.arrays import Floats, Ints
from damrisk.core.sampling import uniforms

LEADS = 14

Forecast = Floats | Callable[[int], Floats]
"""The flow (m³/s) expected on each record day for that day and the next 13, as (record days, 14).

It may instead be a function of the lead, 0 to 13, that gives one such column.
"""


def noisy_forecast(flow: Floats, error: float, seed: int) -> Callable[[int], Floats]:
    """Return a forecast of the daily `flow`, as a function of the lead in days.

    It is the true flow times a lognormal factor of mean 1, whose log has the standard deviation `error` × √(lead + 1).
    Past the end of the record or the start of a gap, the last flow before it stands for the true one.
    """
    days = np.arange(len(flow))
    stops = np.append(np.flatnonzero(np.isnan(flow)), len(flow))
    last: Ints = np.maximum(stops[stops.searchsorted(days)] - 1, days)

    def at_lead(lead: int) -> Floats:
        deviation = error * np.sqrt(lead + 1)
        z = ndtri(uniforms(seed, ("forecast", lead), days))
        return np.asarray(flow[np.minimum(days + lead, last)] * np.exp(deviation * z - deviation**2 / 2))

    return at_lead

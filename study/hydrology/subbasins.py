"""The study's basins as the engine's."""

import numpy as np

from damrisk.core.arrays import Floats, Ints
from damrisk.core.channel import gamma_unit_hydrograph, tabled_unit_hydrograph
from damrisk.core.curve_number import CurveNumber, between_storms, one_storm
from damrisk.core.sacsma import PARAMETERS
from damrisk.core.subbasin import Subbasin
from damrisk.study.model.features import BasinFeature
from damrisk.study.model.hydrology import Runoff
from damrisk.study.model.snapshot import Snapshot


def runoff_of(snapshot: Snapshot, basin: BasinFeature) -> Runoff:
    sets = snapshot.settings.runoff
    return sets[basin.runoff] if basin.runoff else sets.get("default") or next(iter(sets.values()), Runoff())


def estimated_lag(area_km2: float) -> float:
    """A rule of thumb, in hours, for a basin that was given none."""
    return float(0.3 * area_km2**0.6)


def subbasin_of(snapshot: Snapshot, basin: BasinFeature) -> Subbasin:
    area, step, runoff = snapshot.layers.areas[basin.name], snapshot.settings.hydrology.step, runoff_of(snapshot, basin)
    if basin.unit_hydrograph and (table := snapshot.settings.unit_hydrographs[basin.unit_hydrograph].ordinates):
        shares = tabled_unit_hydrograph(table.values[:, 0], table.values[:, 1], step)
    else:
        shares = gamma_unit_hydrograph(basin.lag_h or estimated_lag(area), step)
    return Subbasin(area, parameters_of(runoff), shares)


def parameters_of(runoff: Runoff) -> Floats | CurveNumber:
    if runoff.model == "curve-number":
        return CurveNumber(runoff.curve_number, *(getattr(runoff, name) for name in CurveNumber._fields[1:]))
    return np.array([[getattr(runoff, name)] for name in PARAMETERS], dtype=np.float64)


def start_of(
    runoff: Runoff, month: Ints, wetness: Floats, step_hours: float, long_run: bool = False
) -> tuple[Floats, Floats]:
    """Evaporative demand in a step (1, lanes) and the soil state (6, lanes). Months count from 0.

    Upper free water drains within days, so it starts empty.
    """
    _, pet, tension_dry, tension_wet, free_dry, free_wet = runoff.seasons.values[month].T
    if isinstance(parameters := parameters_of(runoff), CurveNumber):
        soil = between_storms(parameters, wetness) if long_run else one_storm(wetness)
    else:
        tension = tension_dry + wetness * (tension_wet - tension_dry)
        soil = stores(parameters, tension, free_dry + wetness * (free_wet - free_dry))
    return pet[None] * step_hours / 24, soil


def stores(parameters: Floats, tension: Floats, free: Floats) -> Floats:
    """SAC-SMA's six, given how full the tension stores and the lower free stores are."""
    size = dict(zip(PARAMETERS, parameters, strict=True))
    upper, lower = tension * size["uztwm"], tension * size["lztwm"]
    return np.array([upper, 0 * upper, lower, free * size["lzfsm"], free * size["lzfpm"], upper + lower])

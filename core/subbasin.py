"""From rain on a sub-basin to flow at its outlet."""

from dataclasses import dataclass
from typing import NamedTuple

from damrisk.core.arrays import Floats
from damrisk.core.channel import convolve
from damrisk.core.runoff.interface import RunoffModel


class Weather(NamedTuple):
    """One sub-basin's rain (steps, events), evaporative demand (steps or 1, events) and the state of its runoff model
    (states, events). Depths are in mm.

    `before` is each event's steady flow at the outlet before the first step, m³/s. None is the soil's baseflow.
    """

    rain: Floats
    pet: Floats
    soil: Floats
    before: Floats | None = None


@dataclass(frozen=True, eq=False)
class Subbasin:
    area_km2: float
    runoff: RunoffModel
    unit_hydrograph: Floats
    """Shares of a step's runoff that leave in each step."""

    def flow(self, weather: Weather, step_hours: float) -> tuple[Floats, Floats]:
        """Each step's mean flow (steps, events), and the steady flow before the first, m³/s."""
        return self.trace(weather, step_hours, len(weather.rain))[:2]

    def trace(self, weather: Weather, step_hours: float, every: int) -> tuple[Floats, Floats, Floats]:
        """As `flow`, and the soil states (count, states, events) before steps 0, `every`, 2 `every` and so on."""
        (rain, pet, soil, given), flow_per_mm = weather, self.area_km2 * 1000 / (step_hours * 3600)
        runoff, states = self.runoff.run(soil, rain, pet, step_hours, every)
        before = self.runoff.baseflow(soil, step_hours) if given is None else given / flow_per_mm
        flow = convolve(runoff, self.unit_hydrograph * flow_per_mm, before, in_place=True)
        return flow, before * flow_per_mm, states

"""From rain on a sub-basin to flow at its outlet."""

from dataclasses import dataclass
from typing import NamedTuple

from damrisk.core.arrays import Floats
from damrisk.core.channel import convolve
from damrisk.core.runoff.interface import RunoffModel


class Weather(NamedTuple):
    """The weather of events on one sub-basin, and how it starts. Depths are in mm.

    `rain` is (steps, events), the evaporative demand `pet` is (steps or 1, events), and `soil` is the state of the
    runoff model (states, events). `before` is each event's steady flow at the outlet before the first step, in m³/s.
    None stands for the soil's baseflow.
    """

    rain: Floats
    pet: Floats
    soil: Floats
    before: Floats | None = None


@dataclass(frozen=True, eq=False)
class Subbasin:
    """A sub-basin, whose runoff model and unit hydrograph turn rain into flow at its outlet."""

    area_km2: float
    runoff: RunoffModel
    unit_hydrograph: Floats
    """Shares of a step's runoff that leave in each step."""

    def flow(self, weather: Weather, step_hours: float) -> tuple[Floats, Floats]:
        """Return each step's mean flow (steps, events), and the steady flow before the first (events), in m³/s."""
        return self.trace(weather, step_hours, len(weather.rain))[:2]

    def trace(self, weather: Weather, step_hours: float, every: int) -> tuple[Floats, Floats, Floats]:
        """Return what `flow` does, and the soil's states (count, states, events) before steps 0, `every` and so on."""
        (rain, pet, soil, given), flow_per_mm = weather, self.area_km2 * 1000 / (step_hours * 3600)
        runoff, states = self.runoff.run(soil, rain, pet, step_hours, every)
        before = self.runoff.baseflow(soil, step_hours) if given is None else given / flow_per_mm
        flow = convolve(runoff, self.unit_hydrograph * flow_per_mm, before, in_place=True)
        return flow, before * flow_per_mm, states

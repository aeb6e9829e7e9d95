"""The NRCS curve-number loss model (TR-55, 1986). Depths are in mm, and each lane has its own state and rain.

A storm's rain so far, P, has given (P - Ia)² / (P - Ia + S) of runoff, where S is the retention and Ia a share of it.
"""

import math
from collections.abc import Iterator

import numpy as np

from damrisk.core.arrays import Flags, Floats
from damrisk.core.runoff.interface import Antecedent, Parameter, RunoffModel, compiled
from damrisk.core.units import DAILY_DEPTH, DEPTH

WETNESS, STORM_RAIN, DRY_HOURS, RECENT_RAIN = range(4)

# Retention in antecedent conditions I and III over that in II (Chow, Maidment and Mays 1988).
_DRY, _WET = 10 / 4.2, 10 / 23
_MEMORY_HOURS = 120.0
_STORM_GAP_HOURS = 24.0
_DRIZZLE_MM_H = 1 / 24
_NEVER = -1e12


class CurveNumber(RunoffModel):
    """The curve-number model, in which wetness 0, 0.5 and 1 are antecedent conditions I, II and III.

    It reads no evaporation.
    """

    NAME = "curve-number"
    PARAMETERS = (
        Parameter(
            "curve_number",
            75,
            "Curve number of the pervious land in antecedent condition II.",
            (30, 98),
            at_least=1,
            at_most=100,
        ),
        Parameter(
            "abstraction_ratio",
            0.2,
            "Curve number: initial abstraction as a share of retention. Published curve numbers assume 0.2.",
            (0, 0.3),
            at_least=0,
            at_most=1,
            required=False,
        ),
        Parameter(
            "impervious",
            0,
            "Curve number: share of the basin that loses no rain.",
            (0, 0.3),
            at_least=0,
            at_most=1,
            required=False,
        ),
        Parameter(
            "baseflow",
            0,
            "Curve number: steady baseflow, as a depth per day over the basin.",
            (0, 5),
            DAILY_DEPTH,
            at_least=0,
            required=False,
        ),
        Parameter(
            "dry_rain",
            13,
            "Curve number, in a long run: five days' rain up to which the soil is in condition I.",
            (0, 50),
            DEPTH,
            at_least=0,
            required=False,
        ),
        Parameter(
            "wet_rain",
            28,
            "Curve number, in a long run: five days' rain from which the soil is in condition III.",
            (10, 150),
            DEPTH,
            above=0,
            required=False,
        ),
    )
    STATES = "wetness", "storm_rain", "dry_hours", "recent_rain"

    def rules(self) -> Iterator[tuple[Flags, str]]:
        """Yield the rule that the rain of condition I is less than that of condition III."""
        yield self["dry_rain"] < self["wet_rain"], "Keep dry_rain below wet_rain."

    def start(self, antecedent: Antecedent, continuous: bool) -> Floats:
        """Return the state at the antecedent wetness, with no storm under way.

        In one storm, all the rain to come counts together, whatever its pauses. In a continuous run a dry day ends a
        storm, and the next takes its wetness from the rain before it.
        """
        state = np.zeros((len(self.STATES), len(antecedent.wetness)))
        state[WETNESS], state[DRY_HOURS] = antecedent.wetness, _STORM_GAP_HOURS if continuous else _NEVER
        if continuous:
            state[RECENT_RAIN] = self["dry_rain"] + antecedent.wetness * (self["wet_rain"] - self["dry_rain"])
        return state

    def run(self, state: Floats, rain: Floats, pet: Floats, step_hours: float, every: int) -> tuple[Floats, Floats]:
        """Return the channel inflow and the states, as `RunoffModel.run` describes. `pet` is not used."""
        (steps, lanes), sets = rain.shape, self.values.shape[1]
        state = np.broadcast_to(state, (len(self.STATES), lanes))
        if sets > 1:  # the kernel takes one set of parameters, so calibration's trials run one by one
            runs = [
                CurveNumber(self.values[:, [k]]).run(state[:, [k]], rain[:, [k]], pet, step_hours, every)
                for k in range(sets)
            ]
            return np.hstack([inflow for inflow, _ in runs]), np.dstack([states for _, states in runs])
        inflow, states = np.empty((steps, lanes)), np.empty((math.ceil(steps / every), len(self.STATES), lanes))
        now, rain = np.array(state, np.float64, order="C"), np.require(rain, np.float64, ["C", "W"])
        compiled(_run)(self.values.flatten(), now, rain, float(step_hours), every, inflow, states)
        return inflow, states

    def baseflow(self, state: Floats, step_hours: float) -> Floats:
        """Return the steady baseflow (lanes) in mm a step, which does not depend on the state."""
        return np.full(state.shape[1], self["baseflow"] * step_hours / 24)

    def wetness(self, states: Floats) -> Floats:
        """Return the wetness (dates), from 0 to 1, which is itself one of the states."""
        return states[:, WETNESS]


def _run(soil: Floats, state: Floats, rain: Floats, hours: float, every: int, inflow: Floats, states: Floats) -> None:
    number, ratio, impervious, base, dry_rain, wet_rain = soil
    average, kept = 25400 / number - 254, np.exp(-hours / _MEMORY_HOURS)
    wetness, fallen, dry, recent = state[WETNESS], state[STORM_RAIN], state[DRY_HOURS], state[RECENT_RAIN]
    for t in range(len(rain)):
        if t % every == 0:
            for row in range(len(state)):
                for i in range(len(wetness)):
                    states[t // every, row, i] = state[row, i]
        for i in range(len(wetness)):
            depth, w = rain[t, i], wetness[i]
            retention = average * (1 + max(1 - 2 * w, 0.0) * (_DRY - 1) + max(2 * w - 1, 0.0) * (_WET - 1))
            old, new = max(fallen[i] - ratio * retention, 0.0), max(fallen[i] + depth - ratio * retention, 0.0)
            excess = new * new / max(new + retention, 1e-300) - old * old / max(old + retention, 1e-300)
            inflow[t, i] = max(excess, 0.0) * (1 - impervious) + depth * impervious + base * hours / 24
            recent[i] = recent[i] * kept + depth
            dry[i] = min(dry[i], 0.0) if depth > _DRIZZLE_MM_H * hours else dry[i] + hours
            over = dry[i] > _STORM_GAP_HOURS - 1e-6
            fallen[i] = 0.0 if over else fallen[i] + depth
            wetness[i] = min(max((recent[i] - dry_rain) / (wet_rain - dry_rain), 0.0), 1.0) if over else w

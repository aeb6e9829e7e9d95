"""What gates and turbines can pass in a storm while some faults act, by the rules of the control loop."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from damrisk.study.dam.controls.outlets import failure_level, gate_flows, parts, turbine_shares
from damrisk.study.model.components import Effect, State
from damrisk.study.model.controls import Controls
from damrisk.study.model.dam import Dam

LEFT_OUT: tuple[Effect, ...] = "sensor_wrong", "sensor_dead", "gate_open"
"""Effects that change when water is released, and not how much can be."""


@dataclass(frozen=True, eq=False)
class Outlets:
    dam: Dam
    controls: Controls

    def shares(self, states: Iterable[State]) -> tuple[float, float]:
        """Of the capacity of the gates and of the turbines. A held gate was shut, and each size is at its worst."""
        controls, states = self.controls, list(states)
        effects = {state.effect for state in states}
        delayed = controls.callout_days > 0 or bool(effects & {"access_delayed", "staff_delayed"})
        on_site = not (controls.remote_control and delayed)
        in_hand = on_site or not effects & {"remote_control_lost", "communications_lost"}
        backup = controls.backup_power and "backup_lost" not in effects and (on_site or not controls.backup_needs_staff)
        grid = "grid_lost" not in effects
        gates, turbines, order = dict(self._gates), dict(self._turbines), float(in_hand)
        for state in states:
            if state.effect == "operator_error":
                order *= min(1 + state.size[0], 1.0)
            elif state.effect in ("gate_stuck", "gate_closed", "capacity_lost", "turbine_out"):
                outlets = turbines if state.effect == "turbine_out" else gates
                for name in [state.target] if state.target else outlets:
                    outlets[name] *= 1 - state.size[2] if state.effect == "capacity_lost" else 0.0
        return _left(gates, self._gates, order * (grid or backup)), _left(turbines, self._turbines, order * grid)

    @property
    def worst(self) -> tuple[float, float]:
        """The shares when nothing works."""
        return float(not self._gates), float(not self._turbines)

    @cached_property
    def _gates(self) -> dict[str, float]:
        """What each passes, wide open, at the failure level."""
        if not (names := parts(self.dam, self.controls, "gates")):
            return {}
        flows = gate_flows(self.dam, self.controls, np.array([failure_level(self.dam, self.controls)]))[1]
        return dict(zip(names, flows[:, 0, -1].tolist(), strict=True))

    @cached_property
    def _turbines(self) -> dict[str, float]:
        names = parts(self.dam, self.controls, "turbines")
        return dict(zip(names, turbine_shares(self.dam, self.controls).tolist(), strict=True))


def _left(now: dict[str, float], sound: dict[str, float], factor: float) -> float:
    """A dam loses nothing of what it does not have."""
    return round(factor * sum(now.values()) / whole, 12) if (whole := sum(sound.values())) else 1.0

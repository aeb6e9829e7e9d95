"""The flow that gates and turbines can pass in a storm under given faults, by the rules of the control loop."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from damrisk.study.dam.controls.outlets import failure_level, gate_flows, parts, turbine_shares
from damrisk.study.model.components import Effect, State
from damrisk.study.model.controls import Controls
from damrisk.study.model.dam import Dam

LEFT_OUT: tuple[Effect, ...] = "sensor_wrong", "sensor_dead", "gate_open"
"""The effects that storms leave out, because they change when water is released and not how much can be."""
_LEAST, _GREATEST = 0, 2
"""The positions of the least and the greatest size in `State.size`."""


@dataclass(frozen=True, eq=False)
class Outlets:
    """A dam's gates and turbines, with the power, communications and staff on which they depend."""

    dam: Dam
    controls: Controls

    def shares(self, states: Iterable[State]) -> tuple[float, float]:
        """Return the shares, from 0 to 1, of the gates' and of the turbines' capacity that these faults leave.

        A stuck gate is taken to have been shut, and each fault has the worst of its sizes.
        """
        controls, states = self.controls, list(states)
        effects = {state.effect for state in states}
        delayed = controls.callout_days > 0 or bool(effects & {"access_delayed", "staff_delayed"})
        on_site = not (controls.remote_control and delayed)
        operable = on_site or not effects & {"remote_control_lost", "communications_lost"}
        backup = controls.backup_power and "backup_lost" not in effects and (on_site or not controls.backup_needs_staff)
        grid = "grid_lost" not in effects
        gates, turbines, ordered = dict(self._gates), dict(self._turbines), float(operable)
        for state in states:
            if state.effect == "operator_error":
                ordered *= min(1 + state.size[_LEAST], 1.0)
            elif state.effect in ("gate_stuck", "gate_closed", "capacity_lost", "turbine_out"):
                outlets = turbines if state.effect == "turbine_out" else gates
                for name in [state.target] if state.target else outlets:
                    outlets[name] *= 1 - state.size[_GREATEST] if state.effect == "capacity_lost" else 0.0
        gate_share = _share_left(gates, self._gates, ordered * (grid or backup))
        return gate_share, _share_left(turbines, self._turbines, ordered * grid)

    @property
    def worst(self) -> tuple[float, float]:
        """Return the shares of the gates' and of the turbines' capacity that remain when nothing works."""
        return float(not self._gates), float(not self._turbines)

    @cached_property
    def _gates(self) -> dict[str, float]:
        """Return the flow in m³/s that each gate passes when fully open, with the pool at the failure level."""
        if not (names := parts(self.dam, self.controls, "gates")):
            return {}
        flows = gate_flows(self.dam, self.controls, np.array([failure_level(self.dam, self.controls)]))[1]
        return dict(zip(names, flows[:, 0, -1].tolist(), strict=True))

    @cached_property
    def _turbines(self) -> dict[str, float]:
        names = parts(self.dam, self.controls, "turbines")
        return dict(zip(names, turbine_shares(self.dam, self.controls).tolist(), strict=True))


def _share_left(now: dict[str, float], sound: dict[str, float], factor: float) -> float:
    """Return `factor` times the share of the `sound` capacity that is left `now`, or 1 if there are no such outlets."""
    return round(factor * sum(now.values()) / whole, 12) if (whole := sum(sound.values())) else 1.0

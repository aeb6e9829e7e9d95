"""How a dam's spillway rating and turbine capacity divide among its gates and turbines."""

from typing import Any

import numpy as np

from damrisk.core.arrays import Floats
from damrisk.core.curves import extend
from damrisk.study.model.controls import Controls, Gate, Sensor, Turbine
from damrisk.study.model.dam import Dam, OperatingRules
from damrisk.study.model.gate_rating import rating_grid


def parts(dam: Dam, controls: Controls, section: str) -> dict[str, Any]:
    """The "gates", "turbines" or "sensors": those listed, or else the one that the dam has."""
    rules = dam.operating_rules or OperatingRules()
    implied: dict[str, dict[str, Any]] = {
        "gates": {"Gate": Gate()} if rules.gated else {},
        "turbines": {"Turbine": Turbine()} if rules.turbine_capacity else {},
        "sensors": {"Sensor": Sensor()},
    }
    return getattr(controls, section) or implied[section]


def failure_level(dam: Dam, controls: Controls) -> float:
    level = dam.crest_level if controls.failure_level is None else controls.failure_level
    assert level is not None
    return level


def turbine_shares(dam: Dam, controls: Controls) -> Floats:
    shares = np.array([each.share for each in parts(dam, controls, "turbines").values()], np.float64)
    blank = np.isnan(shares)
    return np.where(blank, (1 - np.nansum(shares)) / max(blank.sum(), 1), shares)


def flow_at(levels: Floats, known_levels: Floats, known_flows: Floats) -> Floats:
    """Nothing below the table, and its last segment above."""
    return np.where(levels < known_levels[0], 0.0, extend(levels, known_levels, known_flows))


def rating_levels(dam: Dam, controls: Controls) -> Floats:
    """Those at which any rating bends, and the failure level."""
    tables = [dam.spillway_rating, *(gate.rating for gate in controls.gates.values())]
    return np.unique(np.concatenate([[failure_level(dam, controls)], *(each.values[:, 0] for each in tables if each)]))


def gate_flows(dam: Dam, controls: Controls, levels: Floats) -> tuple[Floats, Floats]:
    """Openings from 0 to 1, and flows (gates, levels, openings). The openings are those of all the ratings, so that
    nothing is lost by interpolating."""
    assert dam.spillway_rating
    gates: list[Gate] = list(parts(dam, controls, "gates").values())
    grids = {k: rating_grid(gate.rating) for k, gate in enumerate(gates) if gate.rating}
    openings = np.unique(np.concatenate([[0.0, 1.0], *(own for _, own, _ in grids.values())]).round(12))
    whole = flow_at(levels, *dam.spillway_rating.values.T)
    flows = np.multiply.outer(np.outer([gate.share or 0.0 for gate in gates], whole), openings)
    for k, (own_levels, own_openings, grid) in grids.items():
        columns = np.array([np.interp(openings, own_openings, row) for row in grid]).T
        flows[k] = np.maximum.accumulate([flow_at(levels, own_levels, column) for column in columns]).T
    blank = [k for k, gate in enumerate(gates) if not gate.rating and not gate.share]
    left = np.maximum(whole - flows[:, :, -1].sum(axis=0), 0.0)
    flows[blank] = np.outer(left / max(len(blank), 1), openings)
    return openings, np.maximum.accumulate(flows, axis=1)

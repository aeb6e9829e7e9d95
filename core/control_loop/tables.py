"""A plant's curves as the lines that the kernels read."""

from dataclasses import replace

import numpy as np

from damrisk.core.arrays import Floats
from damrisk.core.control_loop.lanes import PIECE_GATES, PIECE_TOP, Hydraulics
from damrisk.core.control_loop.plant import Gate, Plant
from damrisk.core.curves import extend
from damrisk.core.errors import InputError
from damrisk.core.reservoir import Reservoir

DAY = 86_400  # seconds
_FEWEST_SUBSTEPS, _MOST_SUBSTEPS = 4, 1440
_CELLS = 4096


def rating_at(gate: Gate, level: Floats, opening: int = -1) -> Floats:
    """Return a gate's flow (m³/s) at each level (m), at the `opening` with this index: by default fully open."""
    return np.where(level > gate.levels[0], extend(level, gate.levels, gate.flow[:, opening]), 0.0)


def lowest_sill(plant: Plant) -> float:
    """Return the level (m) of the lowest gate sill, or the reservoir's first level if there are no gates."""
    return float(min((gate.levels[0] for gate in plant.gates), default=plant.reservoir.level[0]))


def with_gate_rows(plant: Plant) -> Reservoir:
    """Return the reservoir with a row at every level of a gate's rating, and one a metre below the lowest sill."""
    pool = plant.reservoir
    level = np.concatenate([pool.level, *(gate.levels for gate in plant.gates), [lowest_sill(plant) - 1]])
    level = np.unique(level)
    level = level[np.diff(level, prepend=-np.inf) > 1e-9]
    return Reservoir(level, pool.storage_at(level), pool.spill_at(level), pool.outflow_at(level))


def indication_of(pool: Reservoir, substeps: int) -> Floats:
    """Return the storage indication, 2 n S + O in m³/s, at each row of a reservoir with n = `substeps` a day."""
    return 2 * substeps * pool.storage / DAY + pool.outflow


def _substeps(plant: Plant, pool: Reservoir) -> int:
    """Return the sub-steps in a day: the plant's own, or twice those that keep routing from overshooting."""
    gates = sum((rating_at(gate, pool.level) for gate in plant.gates), np.zeros_like(pool.level))
    outlets = pool, replace(pool, outflow=gates)
    needed = 2 * max(each.substeps_needed(DAY, -np.inf, plant.failure_level) for each in outlets)
    substeps = max(needed, _FEWEST_SUBSTEPS) if plant.substeps is None else plant.substeps
    if not max(1, needed // 2) <= substeps <= _MOST_SUBSTEPS:
        raise InputError(
            f"This pool needs at least {needed // 2:,} sub-steps a day and can have at most {_MOST_SUBSTEPS:,}, "
            f"not {substeps:,}. Change their number, or check the units of the storage curve and the ratings."
        )
    return substeps


def hydraulics_of(plant: Plant, pool: Reservoir) -> Hydraulics:
    """Return the plant as the kernels read it. `pool` is its reservoir `with_gate_rows`."""
    if not np.all(np.diff(pool.storage) > 0):
        raise InputError("The reservoir's storage must rise with its level. Correct the storage curve.")
    substeps = _substeps(plant, pool)
    rows = indication_of(pool, substeps)
    ratings = (rating_at(gate, pool.level, j) for gate in plant.gates for j in range(len(gate.openings)))
    pieces = [np.append(np.nan, rows[1:-1]), np.append(rows[1:-1], np.nan)]  # no pool is ever beyond a bound of NaN
    for flow in (pool.outflow, *ratings):
        slope = np.diff(flow) / np.diff(rows)
        pieces += [flow[:-1] - slope * rows[:-1], slope]
    failure = float(extend(plant.failure_level, pool.level, rows))
    per_unit = (_CELLS - 1) / max(failure - rows[0], rows[1] - rows[0])
    cells = rows[1:-1].searchsorted(rows[0] + (np.arange(_CELLS) - 1e-6) / per_unit)
    turbines = [(t.capacity, pool.storage_at(np.array(t.lowest_level)) / DAY, k) for k, t in enumerate(plant.turbines)]
    wet = np.flatnonzero(pool.outflow > 0)
    live = np.diff(pool.storage_at(np.array([lowest_sill(plant), plant.failure_level])))[0] / DAY
    return Hydraulics(
        pieces=np.ascontiguousarray(np.transpose(pieces)),
        cells=np.column_stack([cells * len(pieces), pieces[PIECE_TOP][cells]]),
        columns=np.cumsum([PIECE_GATES, *(2 * len(gate.openings) for gate in plant.gates)], dtype=np.int64),
        turbines=np.array(sorted(turbines, key=lambda row: -row[1]), float).reshape(-1, 3),
        bottom=float(rows[0]),
        cells_per_unit=float(per_unit),
        substeps=int(substeps),
        overflow=np.inf if not len(wet) else float(rows[wet[0] - 1]) if wet[0] else -np.inf,
        failure=failure,
        far=float(2 * substeps * live / 8),
        litre=2 * substeps * 1e-3 / DAY,
        sensors=int(plant.sensors),
        backup=bool(plant.backup),
        backup_needs_staff=bool(plant.backup_needs_staff),
        resident=not plant.remote,
    )

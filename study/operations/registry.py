"""The list of operations."""

from damrisk.core.errors import InputError, suggestion
from damrisk.study.operations import (
    calibration,
    cascade,
    controls,
    dam_break,
    dam_place,
    downstream,
    explaining,
    flood_frequency,
    flow_control,
    frequency,
    gauges,
    long_term,
    overtopping,
    placing,
    portfolio,
    reservoir_table,
    seasons,
    slopes,
    storms,
    system_risk,
    terrain,
    valleys,
    wind,
)
from damrisk.study.operations.operation import Operation

_SUBJECTS = (
    calibration.OPERATIONS,
    cascade.OPERATIONS,
    controls.OPERATIONS,
    dam_break.OPERATIONS,
    dam_place.OPERATIONS,
    downstream.OPERATIONS,
    explaining.OPERATIONS,
    flood_frequency.OPERATIONS,
    flow_control.OPERATIONS,
    frequency.OPERATIONS,
    gauges.OPERATIONS,
    long_term.OPERATIONS,
    overtopping.OPERATIONS,
    placing.OPERATIONS,
    portfolio.OPERATIONS,
    reservoir_table.OPERATIONS,
    seasons.OPERATIONS,
    slopes.OPERATIONS,
    storms.OPERATIONS,
    system_risk.OPERATIONS,
    terrain.OPERATIONS,
    valleys.OPERATIONS,
    wind.OPERATIONS,
)
OPERATIONS = {operation.name: operation for subject in _SUBJECTS for operation in subject}


def find(name: str) -> Operation:
    if name not in OPERATIONS:
        raise InputError(f"There is no operation '{name}'. {suggestion(name, OPERATIONS)}")
    return OPERATIONS[name]

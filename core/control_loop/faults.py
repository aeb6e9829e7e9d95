"""The faults that a plant can have, and how a scenario's index names them."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum
from typing import NamedTuple


class Effect(StrEnum):
    """What a fault does to the control loop."""

    gate_stuck = "gate_stuck"
    gate_closed = "gate_closed"
    gate_open = "gate_open"
    capacity_lost = "capacity_lost"
    turbine_out = "turbine_out"
    grid_lost = "grid_lost"
    backup_lost = "backup_lost"
    sensor_wrong = "sensor_wrong"
    sensor_dead = "sensor_dead"
    communications_lost = "communications_lost"
    remote_control_lost = "remote_control_lost"
    access_delayed = "access_delayed"
    staff_delayed = "staff_delayed"
    operator_error = "operator_error"


class Triangle(NamedTuple):
    """A triangular distribution, whose three values may be equal."""

    least: float
    mode: float
    most: float


NO_SIZE = Triangle(0.0, 0.0, 0.0)


@dataclass(frozen=True)
class State:
    """A faulty state of a component. `target` counts the plant's gates, turbines or sensors from 0; None is all.

    States of one `cause` start together unless they are `scattered`. `duration` is in days. `size` is the share lost
    for `capacity_lost`, the reading less the true level for `sensor_wrong`, and for `operator_error` the share by
    which the release is too large (-0.3 is 30 % too little).
    """

    effect: Effect
    cause: str
    duration: Triangle
    size: Triangle = NO_SIZE
    target: int | None = None
    scattered: bool = False


Components = Sequence[Sequence[State]]
"""Each component's faulty states. In a scenario's index, digit 0 is normal and digit d is state d - 1.

The first component is the least significant digit.
"""


class Fault(NamedTuple):
    """A fault that starts on day `start` of an iteration, and whose repair or delay takes `duration` days.

    `size` and `target` are as in `State`.
    """

    effect: Effect
    start: int
    duration: int
    size: float = 0.0
    target: int | None = None

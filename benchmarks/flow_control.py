"""Random scenarios of gate-failures, and of a flashy pool with shorter faults, beside pywr.

Only days really simulated are counted, but the time includes sampling, skipping and tallying. pywr routes a pool with
a free spillway and no control loop, as in the routing benchmark. One of its steps is set against one whole day.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np

from benchmarks import peers
from benchmarks.measure import Figure, against_peer, cpu_seconds
from benchmarks.routing import OUTFLOW, RESERVOIR
from damrisk.core.control_loop.faults import NO_SIZE, Effect, State, Triangle
from damrisk.core.control_loop.forecast import noisy_forecast
from damrisk.core.control_loop.loop import ControlLoop, prepare
from damrisk.core.control_loop.plant import Gate, Plant, Turbine
from damrisk.core.control_loop.simulation import simulate
from damrisk.core.reservoir import Reservoir
from damrisk.resources.examples.gate_failures import DAM, gate_failures
from damrisk.study.analyses.flow_control.simulation import Job
from damrisk.study.base.running import Run

SCENARIOS, ITERATIONS, YEARS = 552_960, 2000, 1000
CAUSES = "earthquake", "storm", "ageing", "fire"


def _states(effect: Effect, count: int, days: tuple[float, float, float], size: Triangle = NO_SIZE) -> list[State]:
    return [State(effect, cause, Triangle(*days), size, scattered=cause == "ageing") for cause in CAUSES[:count]]


COMPONENTS = [
    _states(Effect.gate_stuck, 3, (2, 10, 60)) + _states(Effect.gate_closed, 1, (2, 10, 40)),
    _states(Effect.gate_stuck, 2, (1, 5, 20)) + _states(Effect.gate_open, 1, (1, 3, 10)),
    _states(Effect.capacity_lost, 2, (2, 7, 30), Triangle(0.1, 0.3, 0.8)),
    _states(Effect.turbine_out, 3, (2, 10, 60)),
    _states(Effect.grid_lost, 3, (1, 2, 10)),
    _states(Effect.backup_lost, 1, (1, 5, 20)),
    _states(Effect.sensor_wrong, 1, (1, 3, 14), Triangle(-2, 0, 2)) + _states(Effect.sensor_dead, 1, (1, 3, 14)),
    _states(Effect.communications_lost, 1, (1, 2, 7)),
    _states(Effect.remote_control_lost, 1, (1, 2, 7)),
    _states(Effect.access_delayed, 2, (1, 3, 14)),
    _states(Effect.staff_delayed, 1, (1, 1, 3)),
    _states(Effect.operator_error, 3, (1, 1, 3), Triangle(-0.8, 0, 0.5)),
]


def flashy_loop() -> ControlLoop:
    """The paper's storage curve and levels, with an assumed gate rating and synthetic inflow."""
    storage = np.linspace(0, 1000, 21)
    curve = np.column_stack([364.66 + 3.2473e-2 * storage - 1.1201e-5 * storage**2, storage * 86_400])
    reservoir = Reservoir.of_dam(curve, np.array([[380.41, 0], [381, 77], [381.73, 255], [384, 1140]]), 381.73, 300)
    levels, openings = np.linspace(367.28, 383.28, 17), np.linspace(0, 12, 9)
    head = levels[:, None] - levels[0]
    gate = Gate(levels, openings, 39.3 * (head**1.5 - np.maximum(head - openings, 0) ** 1.5))
    plant = Plant(reservoir, (gate,), (Turbine(65, 365),), np.array([[0, 376.5]]), 381.73, (376.5, 377.95, 380.41))
    day = np.arange(int(YEARS * 365.25))
    noise = np.convolve(np.random.default_rng(0).normal(size=len(day)), 0.6 * 0.8 ** np.arange(30), "same")
    flow = (50 + 30 * np.sin(2 * np.pi * day / 365.25)) * np.exp(0.6 * noise)
    return prepare(plant, flow, day % 365.25, noisy_forecast(flow, 0.15, 0))


def measure() -> Iterator[Figure]:
    scenarios = np.random.default_rng(0).integers(SCENARIOS, size=100)
    inflow = np.random.default_rng(0).uniform(0, 500, (240, 1024))
    pool = {"storage": RESERVOIR.storage, "outflow": OUTFLOW, "start": RESERVOIR.storage_at(np.array([18.0]))}
    peer_step = float(peers.run("pywr_routing", "pywr==1.31.1", inflow=inflow, **pool)["seconds"]) / inflow.size
    example = Job.of(gate_failures().snapshot, DAM, ITERATIONS, Run(seed=0))
    cases = {"gate-failures": (example.loop, example.components), "flashy pool": (flashy_loop(), COMPONENTS)}
    for name, (loop, components) in cases.items():
        work = partial(simulate, loop, components, scenarios, ITERATIONS, 0)
        days, seconds, iterations = work().days_simulated, cpu_seconds(work), len(scenarios) * ITERATIONS
        yield Figure(f"{name}: days simulated", days / iterations, "per iteration")
        yield Figure("an iteration", 1e6 * seconds / iterations, "CPU-µs")
        yield from against_peer("pywr", days, seconds, peer_step * days, 400)
        yield Figure(
            "all scenarios at that rate", seconds / len(scenarios) * SCENARIOS / 60, "CPU-minutes", at_most=120
        )

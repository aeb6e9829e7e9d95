"""One scenario's flood, routed down the cascade."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from damrisk.core.arrays import Floats
from damrisk.core.distributions import triangular
from damrisk.core.rain_generator import MONTH_OF_DAY
from damrisk.core.reservoir import MOST_SUBSTEPS
from damrisk.core.river_system import DamFlood, Node, Pool, RiverSystem
from damrisk.core.runge_kutta import RungeKuttaPool
from damrisk.core.subbasin import Weather
from damrisk.study.hydrology.network import river_system
from damrisk.study.hydrology.subbasins import runoff_of, start_of
from damrisk.study.model.pmf_scenarios import Scenario
from damrisk.study.model.snapshot import Snapshot
from damrisk.study.watershed.reservoirs import pool_of, substeps_needed
from damrisk.study.watershed.scope import Scope


class Routed(NamedTuple):
    """At one dam. `needed` is how many sub-steps would keep it stable up to its highest level."""

    flood: DamFlood
    pool: Pool
    start_level: float
    needed: int


def route_scenario(snapshot: Snapshot, scenario: Scenario, rain: Floats | None) -> dict[str, Routed]:
    """`rain` is in mm (steps, basins in scope). Without it, only dams that have a hydrograph are reported."""
    settings, hydrology = snapshot.settings, snapshot.settings.hydrology
    step, month, wetness = hydrology.step, np.array([scenario.month - 1]), np.array([scenario.wetness])
    day = MONTH_OF_DAY.searchsorted(month).astype(np.float64) + 14
    inflows = _enlarged(snapshot, scenario)
    steps = max([hydrology.steps, *map(len, inflows.values())])
    inflows = {name: np.pad(flow, (0, steps - len(flow)))[:, None] for name, flow in inflows.items()}
    basins = Scope.of(snapshot).basins if rain is not None else {}

    def weather(basin: str) -> Weather:
        assert rain is not None
        depths = np.pad(rain[:, list(basins).index(basin)], (0, steps - len(rain)))[:, None]
        return Weather(depths, *start_of(runoff_of(snapshot, basins[basin]), month, wetness, step))

    def start_level(name: str) -> Floats:
        if (given := scenario.dams.get(name)) and given.start_level is not None:
            return np.array([given.start_level])
        dam = settings.dams[name]
        return triangular(wetness, *dam.start_levels.values[month, 1:].T) if dam.start_levels else dam.usual_level(day)

    nodes = _nodes(snapshot, scenario)
    solver = RungeKuttaPool if scenario.routing == "runge-kutta" else Pool
    pools = {
        name: solver(each.reservoir, each.substeps, each.rules) for name, each, _ in nodes if isinstance(each, Pool)
    }
    needed = {name: substeps_needed(settings.dams[name], step) for name in pools}
    while True:  # again with more sub-steps, if a pool rose to where it answers faster
        system = RiverSystem([node._replace(element=pools.get(node.name, node.element)) for node in nodes], step)
        floods = system.flood(weather, start_level, True, day, inflows)
        for name, flood in floods.items():
            peak = float(flood.peak_level[0])
            needed[name] = max(needed[name], pools[name].reservoir.substeps_needed(step * 3600, peak, peak))
        finer = {name: replace(pool, substeps=min(needed[name], MOST_SUBSTEPS)) for name, pool in pools.items()}
        if finer == pools:
            break
        pools = finer
    return {
        name: Routed(floods[name], pools[name], float(start_level(name)[0]), needed[name])
        for name in settings.dams
        if name in floods and (scenario.has_rain or name in inflows)
    }


def _enlarged(snapshot: Snapshot, scenario: Scenario) -> dict[str, Floats]:
    found = {}
    for name, given in scenario.dams.items():
        if given.hydrograph and given.peak:
            shape = snapshot.settings.hydrographs[given.hydrograph]
            found[name] = shape.step_means(snapshot.settings.hydrology.step) * given.peak / shape.peak
    return found


def _nodes(snapshot: Snapshot, scenario: Scenario) -> list[Node]:
    """The river is cut above each dam whose hydrograph is its whole inflow."""
    nodes, settings = list[Node](), snapshot.settings
    if scenario.cascades:
        scope = replace(Scope.of(snapshot), elements=snapshot.layers.drainage.elements)
        nodes += river_system(snapshot, scope if scenario.has_rain else replace(scope, basins={})).nodes
    fed = {name: given for name, given in scenario.dams.items() if given.hydrograph}
    whole, linked = {name for name, given in fed.items() if not given.local}, {node.name for node in nodes}
    apart = [
        Node(name, pool_of(settings.dams[name], settings.hydrology.step), None) for name in fed if name not in linked
    ]
    return [node._replace(downstream=None) if node.downstream in whole else node for node in nodes] + apart

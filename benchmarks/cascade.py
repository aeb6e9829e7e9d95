"""Influence coefficients of the five Dadu dams, 10,000 samples of every chain, by the fast routing on two workers."""

import time
from collections.abc import Iterator
from itertools import pairwise

from benchmarks.measure import Figure, NotMeasured
from damrisk.resources.examples.dadu_geometry import SITES, add_geometry
from damrisk.study import Study
from damrisk.study.base.running import Run, available_cores
from damrisk.study.dam_break.influence import influence_coefficients
from damrisk.study.model.breach import Influence


def five_dams() -> Study:
    """The dams and valleys of the dadu-cascade-computed example."""
    study, names = Study(), list(SITES)
    for k, name in enumerate(names):
        study.shapes.draw("dams", [(101 + 0.2 * k, 32.6 - 0.2 * k)], name)
    for name, below in pairwise(names):
        study.set(("dams", name, "drains_to"), below)
    add_geometry(study)
    return study


def measure(samples: int = 10_000) -> Iterator[Figure]:
    if available_cores() < 2:
        raise NotMeasured("it needs two cores.")
    snapshot, options = five_dams().snapshot, Influence(samples=samples, spillways=False)
    influence_coefficients(snapshot, Influence(samples=10, duration=1, steps=50), Run(1))  # compiles the kernels
    start, cpu = time.perf_counter(), time.process_time()
    result = influence_coefficients(snapshot, options, Run(1, workers=2))
    yield Figure("two workers", time.perf_counter() - start, "s", at_most=30)
    yield Figure("CPU time", time.process_time() - cpu, "s")
    yield Figure("fast routing's worst peak error", 100 * result["routing_error"]["peak_error"].abs().max(), "%")

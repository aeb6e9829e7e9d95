"""Bishop's method on ACADS 1(a), beside pyslope: the same circles, of 50 slices, from centre and radius.

pyslope stops iterating at a change of 0.005, and damrisk at 0.01 %.
"""

from collections.abc import Iterator

import numpy as np

from benchmarks import peers
from benchmarks.measure import Figure, cpu_seconds
from damrisk.core import bishop
from damrisk.resources.examples.dadu_slopes import slopes
from damrisk.study.base.running import Run
from damrisk.study.dam.slopes.chances import failure_chance
from damrisk.study.dam.slopes.stability import critical, section_of
from damrisk.study.model.slopes import Slope


def measure() -> Iterator[Figure]:
    peer = peers.run("pyslope_circles", "pyslope==1.4.0", slices=50)
    (top, toe), circles = peer["face"], peer["circles"]
    ground, soil = [top - [100, 0], top, toe, toe + np.array([100, 0])], {"cohesion": 3, "friction_deg": 19.6}
    slope = Slope.parse({"ground": ground, "base_level": toe[1] - 40, "soils": {"Soil": soil}, "slices": 50})
    section = section_of(slope)
    solved = np.isfinite(factors := bishop.factors(section, circles))
    seconds = cpu_seconds(lambda: bishop.factors(section, circles))
    ours, theirs = solved.sum() / seconds, len(circles) / float(peer["seconds"])
    yield Figure("damrisk", ours, "circles per CPU-second")
    yield Figure("pyslope", theirs, "circles per CPU-second")
    yield Figure("speed over the peer's", ours / theirs, "times", at_least=100)
    yield Figure("pyslope's circles that damrisk solves", 100 * solved.mean(), "%")
    yield Figure(
        "median difference in their factors", 100 * np.median(np.abs(factors / peer["factors"] - 1)[solved]), "%"
    )
    dam = slopes("A", 2507, 314)["A dam"]
    yield Figure("search of a dam of three soils", 1000 * cpu_seconds(lambda: critical(dam, 2500, 0.1)), "ms")
    every = cpu_seconds(lambda: failure_chance("A", dam, 2500, 0.1, Run(1), search_all=True), rounds=1)
    yield Figure("10,000 samples, each searched anew", every, "CPU-seconds")

"""Simulating a dam's scenarios in chunks, and folding what they credit to one another."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from damrisk.core.arrays import Floats, Ints
from damrisk.core.control_loop.faults import Components
from damrisk.core.control_loop.loop import ControlLoop, prepare
from damrisk.core.control_loop.outcomes import Simulated, Tallies
from damrisk.core.control_loop.plant import Timing
from damrisk.core.control_loop.simulation import simulate
from damrisk.core.estimates import binomial_interval
from damrisk.study.analyses.flow_control.names import states_text
from damrisk.study.base.running import Run
from damrisk.study.dam.controls.building import faults_of, plant_of
from damrisk.study.dam.controls.inflow import inflow_of
from damrisk.study.dam.controls.scenarios import Space, level_column, space_of
from damrisk.study.model.controls import Controls
from damrisk.study.model.snapshot import Snapshot

_YEARS_IN_CHUNK = 400_000
"""Some seconds of work. Neighbouring scenarios credit the same parts, so smaller chunks take more disk in all."""
_FEWEST_CHUNKS = 32
_OWN_COUNTS = 4
"""Of each scenario, before those of the key levels."""


@dataclass(frozen=True, eq=False)
class Job:
    """All that a worker needs for any chunk of one dam."""

    loop: ControlLoop
    components: Components
    space: Space
    iterations: int
    seed: int

    @classmethod
    def of(cls, snapshot: Snapshot, dam: str, iterations: int, run: Run) -> Self:
        settings = snapshot.settings.flow_control
        timing = Timing(spacing=settings.spacing, tolerance=settings.level_tolerance, calm_days=settings.calm_days)
        loop = prepare(plant_of(snapshot, dam), *inflow_of(snapshot, dam, run), timing)
        return cls(loop, faults_of(snapshot, dam), space_of(snapshot, dam), iterations, run.seed)

    def simulate(self, indices: Ints) -> Simulated:
        return simulate(self.loop, self.components, indices, self.iterations, self.seed)

    @property
    def chunks(self) -> list[range]:
        """Of ranks."""
        count = self.space.count
        size = max(1, min(count // _FEWEST_CHUNKS, _YEARS_IN_CHUNK // self.iterations))
        return [range(first, min(first + size, count)) for first in range(0, count, size)]


class Counted(NamedTuple):
    """A chunk's counts, in the smallest types that hold them, since they are kept on disk. `steps` are the differences
    between the indices credited, and `inflows` has rows only for those with a failure."""

    steps: Ints
    episodes: Ints
    failures: Ints
    above: Ints
    inflows: Floats
    own: Ints
    totals: Ints


_TOTALS = "squeezed", "cut_short", "days_simulated", "days_skipped"


def own_counts(found: Simulated) -> Ints:
    """A row for each scenario, as `scenario_table` takes it."""
    whole = found.whole
    return np.column_stack([found.failed, found.failed_undisturbed, whole.episodes, whole.failures, whole.above])


def count_chunk(job: Job, ranks: range) -> Counted:
    def small(counts: Ints) -> Ints:
        return counts.astype(np.min_scalar_type(counts.max(initial=0)))

    found = job.simulate(job.space.indices(np.array(ranks)))
    credited, totals = found.credited, np.array([np.sum(getattr(found, name)) for name in _TOTALS], np.int64)
    counts = np.diff(credited.scenario, prepend=0), credited.episodes, credited.failures, credited.above
    steps, episodes, failures, above = map(small, counts)
    inflows = np.column_stack([credited.least_max_inflow, credited.least_mean_inflow])[failures > 0]
    return Counted(steps, episodes, failures, above, inflows, small(own_counts(found)), totals)


def no_counts(job: Job, indices: Ints) -> tuple[Tallies, Ints]:
    """Credited and own, to be added to."""
    rows, levels = len(indices), len(job.loop.plant.key_levels)
    (episodes, failures), (most, mean) = np.zeros((2, rows), np.int64), np.full((2, rows), np.inf)
    credited = Tallies(indices, episodes, failures, most, mean, np.zeros((rows, levels), np.int64))
    return credited, np.zeros((rows, _OWN_COUNTS + levels), np.int64)


def simulated_tables(controls: Controls, dam: str, job: Job, run: Run) -> dict[str, pd.DataFrame]:
    """The tables that depend on no rate."""
    indices, chunks = job.space.indices(np.arange(job.space.count)), job.chunks
    (credited, own), totals = no_counts(job, indices), np.zeros(len(_TOTALS), np.int64)
    thresholds = credited.least_max_inflow, credited.least_mean_inflow
    for ranks, counted in zip(chunks, run.each(f"Flow control at {dam}", count_chunk, job, chunks), strict=True):
        at = np.searchsorted(indices, counted.steps.astype(np.int64).cumsum())
        for name in "episodes", "failures", "above":
            getattr(credited, name)[at] += getattr(counted, name).astype(np.int64)
        failed = at[counted.failures > 0]
        for least, inflows in zip(thresholds, counted.inflows.T, strict=True):
            least[failed] = np.minimum(least[failed], inflows)
        own[ranks.start : ranks.stop] = counted.own
        totals += counted.totals
    record = {"record_years": len(job.loop.undisturbed_level) / 365.25, "years": len(indices) * job.iterations}
    record["days_failed_with_no_fault"] = len(job.loop.undisturbed_failures)
    simulation = pd.DataFrame([record | dict(zip(_TOTALS, totals, strict=True))])
    return {"scenarios": scenario_table(controls, job, credited, own), "simulation": simulation}


def scenario_table(controls: Controls, job: Job, credited: Tallies, own: Ints) -> pd.DataFrame:
    """`own` counts, among a scenario's own iterations: those that failed, and would have anyway; those in which all
    its faults interacted, and of these the failures and those above each key level."""

    def outcomes(prefix: str, failures: Ints, episodes: Ints) -> dict[str, Floats]:
        names = (prefix + name for name in ("failure_frequency", "lower", "upper"))
        return dict(zip(names, binomial_interval(failures, episodes), strict=True))

    def exceedances(prefix: str, above: Ints, episodes: Ints) -> dict[str, Floats]:
        shares = above.T / np.where(episodes > 0, episodes, np.nan)
        return {prefix + level_column(name): share for name, share in zip(controls.levels, shares, strict=True)}

    indices, iterations = credited.scenario, np.full(len(own), job.iterations)
    failed, anyway, whole, whole_failed = own.T[:_OWN_COUNTS]
    own_share, own_lower, own_upper = binomial_interval(failed, iterations)
    thresholds = {"max": credited.least_max_inflow, "mean": credited.least_mean_inflow}
    columns = {
        "scenario": indices,
        "states": states_text(controls, job.space, indices),
        "own_frequency": own_share,
        "faults": job.space.faults(indices),
        "iterations": whole,
        "failures": whole_failed,
        **outcomes("", whole_failed, whole),
        **{f"{of}_inflow_threshold_m3s": np.where(np.isfinite(q), q, np.nan) for of, q in thresholds.items()},
        **exceedances("", own[:, _OWN_COUNTS:], whole),
        "own_iterations": iterations,
        "own_failures": failed,
        "own_lower": own_lower,
        "own_upper": own_upper,
        "own_failures_anyway": anyway,
        "pooled_episodes": credited.episodes,
        "pooled_failures": credited.failures,
        **outcomes("pooled_", credited.failures, credited.episodes),
        **exceedances("pooled_", credited.above, credited.episodes),
    }
    return pd.DataFrame(columns, copy=False)

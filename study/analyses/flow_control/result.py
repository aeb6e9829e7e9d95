"""Running flow_control for every dam that has controls."""

import hashlib
from dataclasses import replace
from importlib.metadata import version

import numpy as np
import pandas as pd

from damrisk.core.errors import InputError
from damrisk.study.analyses.flow_control.criticality import Criticality
from damrisk.study.analyses.flow_control.findings import ON_COLUMNS, OVERSTATED, findings, warnings
from damrisk.study.analyses.flow_control.simulation import Job, simulated_tables
from damrisk.study.analyses.flow_control.timing import seconds_for, time_text
from damrisk.study.analyses.flow_control.views import CHARTS, LINKS, THEMES
from damrisk.study.base.results import Result
from damrisk.study.base.running import Run
from damrisk.study.dam.controls.inputs import simulation_inputs
from damrisk.study.dam.controls.scenarios import iterations_of, level_column, scenario_count, size_text, space_of
from damrisk.study.model.snapshot import Snapshot

Tables = dict[str, pd.DataFrame]


def flow_control_result(snapshot: Snapshot, run: Run) -> Result:
    iterations = iterations_of(snapshot, run.events)
    digest = _simulation_hash(snapshot, iterations, run.seed)
    stored, by_dam = _reusable(snapshot, digest, run), dict[str, Tables]()
    for dam in snapshot.settings.controls:
        simulated = stored.get(dam) or _simulated(snapshot, dam, iterations, run)
        by_dam[dam] = Criticality(snapshot, dam, simulated["scenarios"]).tables() | {
            "simulation": simulated["simulation"]
        }
    said = [line for dam, tables in by_dam.items() for line in findings(dam, tables)]
    said += ["Nothing was simulated again, since only rates or thresholds have changed."] * bool(stored)
    doubts = [line for dam, tables in by_dam.items() for line in warnings(dam, tables)]
    if run.events and (count := scenario_count(snapshot)) > run.events:
        doubts.append(f"Each scenario needs an iteration, so {count:,} were run and not {run.events:,}.")
    tables = {name: _joined({dam: each[name] for dam, each in by_dam.items()}) for name in next(iter(by_dam.values()))}
    return Result(
        tables,
        (*said, OVERSTATED),
        (*doubts, *ON_COLUMNS),
        tuple(chart for chart in CHARTS if len(tables[chart.marks[0].table])),
        THEMES,
        links=LINKS,
        simulation_hash=digest,
    )


def _simulated(snapshot: Snapshot, dam: str, iterations: int, run: Run) -> Tables:
    job = Job.of(snapshot, dam, iterations, run)
    if progress := run.progress:  # the time is kept out of the stage's own name, which a resumed run must repeat
        size = f"{size_text(job.space, iterations)}, {time_text(seconds_for(job, run.workers), run.workers)}"
        run = replace(run, progress=lambda stage, done, total: progress(f"{stage}: {size}", done, total))
    return simulated_tables(snapshot.settings.controls[dam], dam, job, run)


def _joined(frames: dict[str, pd.DataFrame]) -> pd.DataFrame:
    table = pd.concat([each for each in frames.values() if len(each)] or list(frames.values()), ignore_index=True)
    dams = np.repeat(np.arange(len(frames)), [len(each) for each in frames.values()])
    table.insert(0, "dam", pd.array(list(frames), dtype="str").take(dams))
    return table


def _simulation_hash(snapshot: Snapshot, iterations: int, seed: int) -> str:
    """Of all that decides the counts: no probability, and not what is called dangerous."""
    timing = [("flow_control", name) for name in ("spacing", "level_tolerance", "calm_days")]
    dams = [
        (dam, snapshot.digest([*simulation_inputs(snapshot, dam), *timing]), space_of(snapshot, dam))
        for dam in snapshot.settings.controls
    ]
    return hashlib.sha256(repr((dams, iterations, seed, version("damrisk"))).encode()).hexdigest()


def _reusable(snapshot: Snapshot, digest: str, run: Run) -> dict[str, Tables]:
    """Each dam's simulated tables from an out-of-date result, if they are still right."""
    try:
        result = run.earlier("flow_control")
        if result is None or not result.out_of_date or result.simulation_hash != digest:
            return {}
        levels = {
            dam: {prefix + level_column(name) for name in each.levels for prefix in ("", "pooled_")}
            for dam, each in snapshot.settings.controls.items()
        }
        return {
            dam: {
                name: result.rows(name, {"dam": dam})
                .drop(columns=["dam", *set().union(*levels.values()) - own], errors="ignore")
                .reset_index(drop=True)
                for name in ("scenarios", "simulation")
            }
            for dam, own in levels.items()
        }
    except InputError:  # it is damaged, and this run replaces it
        return {}

"""The placement that puts the most rain on some basins."""

import math

import numpy as np
import pandas as pd

from damrisk.core.arrays import Floats
from damrisk.core.errors import InputError
from damrisk.core.units import DEPTH
from damrisk.study.base.display import quantity_text
from damrisk.study.base.results import Axis, Chart, Marks, Result
from damrisk.study.base.running import Run
from damrisk.study.framework.operation import Outcome
from damrisk.study.model.snapshot import Snapshot
from damrisk.study.model.templates import Template
from damrisk.study.rain.transposition.adding import first_storm_type, how_moved
from damrisk.study.rain.transposition.domain import allowed
from damrisk.study.rain.transposition.options import Wettest
from damrisk.study.rain.transposition.templates import basins_in_use, moved_rain, with_template
from damrisk.study.rain.transposition.trials import Trials, key_duration

PLACEMENT_COLUMNS, _ROTATION_COLUMN, DEPTH_COLUMN = slice(3), 2, 3
"""Where the placement, its rotation and its depth lie in a row of `best_placements`."""
_BY_ROTATION = Chart(
    "wettest-by-rotation",
    "The wettest placement at each rotation",
    Axis("Rotation, degrees anticlockwise"),
    Axis("Depth"),
    (Marks("points", "placements", "rotation", "depth_mm"),),
)


def best_placements(trials: Trials, rotations: Floats, least_coverage: float, run: Run) -> Floats:
    """Return the wettest placement in the domain at each of `rotations`, in degrees, with the wettest of all first.

    A row holds east, north, rotation, depth in mm and coverage. A rotation has no row if none of its placements both
    wets the basins and has data over the share `least_coverage` of them.
    """
    rows = []
    for rotation in rotations:
        placements = trials.reaching(rotation)
        placements = placements[allowed(trials.snapshot, trials.storm, placements)]
        depth, coverage = trials.depths(placements, run)
        found = np.column_stack([placements, depth, coverage])[(coverage >= least_coverage) & (depth > 0)]
        if len(found):
            rows.append(found[found[:, DEPTH_COLUMN].argmax()])
    if not rows:
        raise InputError(
            f"No placement of {trials.template.storm} wets the basins and has data over {least_coverage:.0%} of them. "
            "Lower the least coverage, widen the transposition domain, or import more of the storm."
        )
    return np.array(sorted(rows, key=lambda row: (-round(row[DEPTH_COLUMN], 9), abs(row[_ROTATION_COLUMN]))))


def _target(snapshot: Snapshot, options: Wettest) -> tuple[tuple[str, ...], str]:
    """Return the basins over which the depth is maximised, and the words for them in the report."""
    if options.basin and options.dam:
        raise InputError("Name a basin or a dam, not both.")
    if options.basin:
        return (options.basin,), options.basin
    if not options.dam:
        return basins_in_use(snapshot), "all the watersheds"
    if not (basins := tuple(snapshot.layers.drainage.watersheds.get(options.dam, ()))):
        raise InputError(f"No basin drains to {options.dam}. Draw its watershed, or name another dam.")
    return basins, f"the watershed of {options.dam}"


def wettest(snapshot: Snapshot, options: Wettest, run: Run) -> Outcome:
    """Find the placement of a storm that puts the most rain on the chosen basins, and add it as a template if asked."""
    kind, (basins, where) = options.storm_type or first_storm_type(snapshot), _target(snapshot, options)
    duration, limit = options.duration or key_duration(snapshot, kind), options.rotation_limit
    trials = Trials(snapshot, basins, Template(storm=options.storm, base_grid=options.base_grid), duration)
    rotations = np.linspace(-limit, limit, 2 * math.ceil(limit / options.rotation_step) + 1) + 0.0
    rows = best_placements(trials, rotations, options.least_coverage, run)
    best = trials.at(rows[0, PLACEMENT_COLUMNS])
    depth = quantity_text(rows[0, DEPTH_COLUMN], DEPTH, snapshot.settings.units)
    findings = [
        f"{options.storm} puts at most {depth} on {where} in {duration:g} h, moved {how_moved(best)}: shifted "
        f"{best.shift_east:g} east and {best.shift_north:g} north in its own units, and turned {best.rotation:g}°."
    ]
    if options.add:
        snapshot, key = with_template(snapshot, kind, **dict(best))
        findings.append(
            f"It is now template {key[-1]} of {kind}. A maximised placement is no random one: review its weight."
        )
    rain = moved_rain(snapshot, basins, best).rain
    tables = {
        "placements": pd.DataFrame(rows, columns=["shift_east", "shift_north", "rotation", "depth_mm", "coverage"]),
        "basins": pd.DataFrame({"basin": basins, "total_mm": rain.total, "coverage": rain.coverage}),
    }
    charts = (_BY_ROTATION,) if len(rows) > 1 else ()
    return snapshot, Result(tables, tuple(findings), trials.warnings([best]), charts, assumed=trials.assumed)

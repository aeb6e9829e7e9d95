"""Templates made by placing a storm at random within the transposition domain."""

import numpy as np
import pandas as pd

from damrisk.core.arrays import Floats
from damrisk.core.errors import InputError
from damrisk.core.units import DEPTH
from damrisk.study.base.display import quantity_text
from damrisk.study.base.results import Axis, Chart, Marks, Result
from damrisk.study.base.running import Run
from damrisk.study.framework.operation import Outcome
from damrisk.study.model.editing import changed, unique_name
from damrisk.study.model.rain import StormType
from damrisk.study.model.snapshot import Snapshot
from damrisk.study.model.templates import Template
from damrisk.study.rain.transposition.adding import first_storm_type, how_moved
from damrisk.study.rain.transposition.domain import allowed
from damrisk.study.rain.transposition.options import Scatter
from damrisk.study.rain.transposition.templates import basins_in_use
from damrisk.study.rain.transposition.trials import Trials, key_duration
from damrisk.study.rain.transposition.wettest_placement import DEPTH_COLUMN, PLACEMENT_COLUMNS, best_placements

_BATCH, _MOST_DRAWS = 2000, 1_000_000
_SHIFTS = Chart(
    "random-shifts",
    "Shifts of the new templates, in the storm's units",
    Axis("East"),
    Axis("North"),
    (Marks("points", "templates", "shift_east", "shift_north"),),
)


def _box(trials: Trials, limit: float) -> Floats:
    """Return (2, 3) the least and greatest east, north and rotation at which the storm can reach the basins.

    The storm may turn by `limit` degrees either way.
    """
    reaches = (trials.reaching(turn)[[0, -1]] for turn in np.linspace(-limit, limit, 2 * int(np.ceil(limit / 5)) + 1))
    ends = np.vstack(list(reaches))
    return np.array([ends.min(axis=0), ends.max(axis=0)])


def _draw(trials: Trials, box: Floats, random: np.random.Generator) -> Floats:
    """Draw a batch of placements in `box`, and return those that are in the domain.

    They fall evenly by area, and so more sparsely in latitude towards a pole.
    """
    drawn = random.uniform(box[0], box[1], (_BATCH, 3))
    if trials.storm.lattice.crs.is_geographic:
        drawn = drawn[random.random(_BATCH) < np.cos(np.radians(trials.transposer.centre[1] + drawn[:, 1]))]
    return drawn[allowed(trials.snapshot, trials.storm, drawn)]


def scatter(snapshot: Snapshot, options: Scatter, run: Run) -> Outcome:
    """Add templates at random placements that put enough rain on the watersheds, and report their shifts."""
    kind, seed = options.storm_type or first_storm_type(snapshot), run.seed if options.seed is None else options.seed
    template = Template(storm=options.storm, base_grid=options.base_grid, weight=options.weight)
    trials = Trials(snapshot, basins_in_use(snapshot), template, duration := key_duration(snapshot, kind))
    least = options.least_share * best_placements(trials, np.zeros(1), options.least_coverage, run)[0, DEPTH_COLUMN]
    templates = dict(snapshot.settings.storm_types.get(kind, StormType()).templates)
    # Another storm, or a second run with this one, must not repeat the same draws.
    random = np.random.default_rng([seed, len(templates)])
    box, kept, tried, uncovered = _box(trials, options.rotation_limit), np.empty((0, 5)), 0, 0
    for _ in range(_MOST_DRAWS // _BATCH):
        depth, coverage = trials.depths(drawn := _draw(trials, box, random), run)
        covered = coverage >= options.least_coverage
        kept = np.vstack([kept, np.column_stack([drawn, depth, coverage])[covered & (depth >= least)]])
        tried, uncovered = tried + len(drawn), uncovered + int((~covered & (depth >= least)).sum())
        if len(kept) >= options.count:
            break
    else:
        raise InputError(
            f"Only {len(kept)} of {tried:,} placements of {options.storm} wet the watersheds enough. "
            "Ask for fewer, lower the least share or coverage, or widen the transposition domain."
        )
    rows, new = kept[: options.count], {}
    for number, row in enumerate(rows, 1):
        name = unique_name(f"{options.storm} {number}", templates)
        templates[name] = new[name] = trials.at(row[PLACEMENT_COLUMNS])
    table = pd.DataFrame(rows, columns=["shift_east", "shift_north", "rotation", "key_depth_mm", "coverage"])
    table.insert(0, "template", list(new))
    findings = (
        f"{len(new)} templates of {options.storm} were added to {kind} with seed {seed}, moved {how_moved(template)}.",
        f"{len(kept):,} of {tried:,} placements qualified. Of the rest, {uncovered:,} had data over less than "
        f"{options.least_coverage:.0%} of the watersheds, and {tried - len(kept) - uncovered:,} put less than "
        f"{quantity_text(least, DEPTH, snapshot.settings.units)} on them in {duration:g} h, which is "
        f"{options.least_share:.0%} of the wettest unturned placement's depth.",
        f"Together they have {sum(t.weight for t in new.values()) / sum(t.weight for t in templates.values()):.0%} "
        f"of the weight of the templates of {kind}.",
    )
    report = Result(
        {"templates": table}, findings, trials.warnings([*new.values()]), (_SHIFTS,), assumed=trials.assumed
    )
    return changed(snapshot, ("storm_types", kind), {"templates": templates}), report

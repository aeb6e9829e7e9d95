"""The list of a study's storms, and of the templates made from them."""

import numpy as np
import pandas as pd

from damrisk.core.errors import InputError
from damrisk.gis.depth_area import running_totals
from damrisk.study.base.results import Axis, Chart, Marks, Result
from damrisk.study.base.running import Run
from damrisk.study.model.snapshot import Snapshot
from damrisk.study.model.templates import Template
from damrisk.study.rain.storms.options import Library
from damrisk.study.rain.storms.rainfall import overall, stamp_text, watershed
from damrisk.study.rain.transposition.templates import moved_rain

_TRACED = "storm", "shift_east", "shift_north", "rotation", "base_grid", "weight"
_CHART = Chart(
    "storms", "Storm totals", Axis("Wettest cell"), Axis(""), (Marks("dots", "storms", "wettest_cell_mm", "storm"),)
)


def list_library(snapshot: Snapshot, _: Library, run: Run) -> tuple[Snapshot, Result]:
    """Report every storm with its source, dates and largest depths, and every template with its placement."""
    if not (names := snapshot.grid_names("storm")):
        raise InputError("The study has no storms. Import some, or find them in a long record.")
    storms = pd.DataFrame(run.map("Storms", _storm_row, snapshot, names))
    rows = [
        (kind, name, *(getattr(template, key) for key in _TRACED))
        for kind, storm_type in snapshot.settings.storm_types.items()
        for name, template in storm_type.templates.items()
    ]
    templates = pd.DataFrame(rows, columns=["storm_type", "template", *_TRACED])
    templates["source"] = templates["storm"].map(storms.set_index("storm")["source"])
    storms["templates"] = [int((templates["storm"] == name).sum()) for name in names]
    finding = f"{len(storms)} storms and {len(templates)} templates."
    assumed = tuple(snapshot.assumed(("grids", name) for name in names))
    return snapshot, Result({"storms": storms, "templates": templates}, (finding,), (), (_CHART,), assumed=assumed)


def _storm_row(snapshot: Snapshot, name: str) -> dict[str, object]:
    grid, entry = snapshot.grids[name], snapshot.settings.grids[name]
    steps, step = len(grid.values), grid.step_hours or np.nan
    day, daily = 24 / step, np.nan
    if 1 <= day <= steps and abs(day - round(day)) < 1e-3:
        daily = max(total.max() for total in running_totals(grid.values, round(day)))
    basins, shares = watershed(snapshot)
    mean = overall(moved_rain(snapshot, basins, Template.parse({"storm": name})).rain, shares) if basins else None
    return {
        "storm": name,
        "source": entry.source or entry.note,
        "first_stamp": stamp_text(grid.stamp(0)),
        "last_stamp": stamp_text(grid.stamp(steps - 1)),
        "step_h": step,
        "duration_h": steps * step,
        "missing_steps": int(np.isnan(grid.values).all(axis=(1, 2)).sum()),
        "wettest_cell_mm": float(np.nanmax(grid.total.values)),
        "wettest_day_mm": daily,
        "wettest_step_mm": float(np.nanmax(grid.values)),
        "basin_mean_mm": mean.total.item() if mean else np.nan,
        "basin_coverage": mean.coverage.item() if mean else np.nan,
        "assumed": entry.assumed,
    }

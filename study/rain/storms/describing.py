"""Hyetographs, mass curves and depth-area-duration curves of a storm or a template."""

import numpy as np
import pandas as pd

from damrisk.core.errors import InputError, listing, percent, suggestion
from damrisk.gis.areal import BasinRain
from damrisk.gis.depth_area import cell_areas_km2, depth_area
from damrisk.gis.grid import Grid
from damrisk.study.base.results import ALL, Axis, Chart, Marks, Result
from damrisk.study.base.running import Run
from damrisk.study.model.snapshot import Snapshot
from damrisk.study.model.templates import Template
from damrisk.study.rain.storms.options import DescribeStorm
from damrisk.study.rain.storms.rainfall import moved_storm, overall, stamp_text, watershed
from damrisk.study.rain.transposition.templates import moved_rain

_HOURS = 1, 3, 6, 12, 24, 48, 72, 96, 120
_AREAS_KM2 = np.outer(10.0 ** np.arange(7), (1, 2, 5)).ravel()
_TIME = Axis("Time from the start")


def describe_storm(snapshot: Snapshot, chosen: DescribeStorm, run: Run) -> tuple[Snapshot, Result]:
    """Report the hyetographs, mass curves and depth-area-duration curves of a storm or a template."""
    name, template = _subject(snapshot, chosen)
    source = template.storm or ""
    grid, entry = snapshot.grids[source], snapshot.settings.grids[source]
    findings = [f"Storm '{source}': {len(grid.values)} steps of {grid.step_hours:g} h. {entry.source or entry.note}"]
    if chosen.template:
        grid = moved_storm(grid, snapshot.grids.get(template.base_grid or ""), template)
        findings.append(
            f"Template '{name}' turns it {template.rotation:g}° and shifts it {template.shift_east:g} east and "
            f"{template.shift_north:g} north. Depths are before scaling to an event."
        )
    tables, charts, warnings = {}, [], []
    names, shares = watershed(snapshot, chosen.basins)
    if names and (rain := moved_rain(snapshot, names, template).rain).covered.any():
        whole = overall(rain, shares)
        rain = BasinRain(np.hstack((rain.depth, whole.depth)), np.hstack((rain.covered, whole.covered)))
        tables = _basin_tables(rain, [*names, ALL], grid)
        charts = [
            Chart(key, f"{title} of {name}", _TIME, Axis(label), (Marks("line", "hyetographs", "time_h", y, "basin"),))
            for key, title, label, y in (
                ("hyetographs", "Hyetographs", "Depth in the step before", "depth_mm"),
                ("mass-curves", "Mass curves", "Depth so far", "cumulative_mm"),
            )
        ]
        if (coverage := float(rain.coverage[-1])) < 0.999:
            warnings.append(f"Data covers {percent(coverage)} of the basins and steps; depths are of that part.")
    else:
        warnings.append(f"{name} lies over no basin, so it has no hyetographs. A template places it over them.")
    known = ~np.isnan(grid.total.values[0])
    if lacking := float(np.isnan(grid.values[:, known]).mean()):
        warnings.append(f"{percent(lacking)} of the storm's values are missing, so its depth-area curves are low.")
    tables["depth_area"] = _depth_area_table(grid, float(cell_areas_km2(grid.lattice)[known].sum()), run)
    curves = Marks("line", "depth_area", "area_km2", "depth_mm", "duration")
    charts.append(
        Chart("depth-area", f"Depth-area-duration of {name}", Axis("Area", "log"), Axis("Mean depth"), (curves,))
    )
    assumed = snapshot.assumed(("grids", each) for each in (source, template.base_grid) if each)
    return snapshot, Result(tables, tuple(findings), tuple(warnings), tuple(charts), assumed=tuple(assumed))


def _subject(snapshot: Snapshot, chosen: DescribeStorm) -> tuple[str, Template]:
    """Return the name and template to describe. A storm is treated as a template that leaves it where it fell."""
    if chosen.storm and not chosen.template:
        return chosen.storm, Template.parse({"storm": chosen.storm})
    if chosen.storm or not chosen.template:
        raise InputError("Give either a storm or a template to describe.")
    kinds = {name: kind for name, kind in snapshot.settings.storm_types.items() if chosen.storm_type in (None, name)}
    found = {name: kind.templates[chosen.template] for name, kind in kinds.items() if chosen.template in kind.templates}
    if not found:
        known = (name for kind in kinds.values() for name in kind.templates)
        raise InputError(f"There is no template '{chosen.template}'. {suggestion(chosen.template, known)}")
    if len(found) > 1:
        raise InputError(f"{listing(found)} each have a template '{chosen.template}'. Give the storm type.")
    (template,) = found.values()
    if template.storm not in snapshot.grids or template.base_grid not in (None, *snapshot.grids):
        raise InputError(f"Template '{chosen.template}' lacks its storm or its base grid. Choose them in its form.")
    return chosen.template, template


def _basin_tables(rain: BasinRain, names: list[str], storm: Grid) -> dict[str, pd.DataFrame]:
    steps, depth = np.arange(len(rain.depth)), np.where(rain.covered > 0, rain.depth, np.nan)
    hyetographs = {
        "basin": np.repeat(names, len(steps)),
        "time_h": np.tile((steps + 1) * (storm.step_hours or 0), len(names)),
        "stamp": [stamp_text(storm.stamp(step)) for step in range(len(steps))] * len(names),
        "depth_mm": depth.T.ravel(),
        "cumulative_mm": np.where(rain.covered.any(axis=0), rain.depth.cumsum(axis=0), np.nan).T.ravel(),
        "coverage": rain.covered.T.ravel().round(12),
    }
    wettest = np.fmax.reduce(depth, axis=0)
    basins = {"basin": names, "depth_mm": rain.total, "wettest_step_mm": wettest, "coverage": rain.coverage}
    return {"basins": pd.DataFrame(basins), "hyetographs": pd.DataFrame(hyetographs)}


def _depth_area_table(storm: Grid, whole_km2: float, run: Run) -> pd.DataFrame:
    """Return depth-area curves for the whole storm, and for the usual shorter durations that are whole steps."""
    step, steps = storm.step_hours or 1.0, len(storm.values)
    lengths = [round(h / step) for h in _HOURS if abs(h / step - round(h / step)) < 1e-3 and round(h / step) < steps]
    lengths, areas = [*filter(None, lengths), steps], np.append(_AREAS_KM2[whole_km2 > _AREAS_KM2], whole_km2)
    depths = run.map("Depth-area curves", lambda grid, length: depth_area(grid, length, areas), storm, lengths)
    hours = np.repeat(lengths, len(areas)) * step
    columns = {"duration_h": hours, "area_km2": np.tile(areas, len(lengths)), "depth_mm": np.concatenate(depths)}
    return pd.DataFrame({"duration": [f"{each:g} h" for each in hours]} | columns)

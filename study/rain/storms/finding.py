"""Finding the largest separate storms in a long gridded record."""

import math
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely

from damrisk.core.arrays import Floats
from damrisk.core.errors import InputError, NeedsChoice, listing, percent
from damrisk.gis.areal import BasinCells, cell_values
from damrisk.gis.depth_area import running_totals
from damrisk.gis.grid import Grid, Lattice
from damrisk.gis.grid_files import Area, GridOptions
from damrisk.gis.grid_files.reading import as_rain, open_grid
from damrisk.gis.projections import LON_LAT, transformer, working_crs
from damrisk.study.base.results import Axis, Chart, Marks, Result
from damrisk.study.base.running import Run
from damrisk.study.model.editing import with_grid
from damrisk.study.model.grids import GridEntry
from damrisk.study.model.snapshot import Snapshot
from damrisk.study.rain.grids import MARGIN_M, READ_WHOLE, around_study, grid_name, source_text, storm_step
from damrisk.study.rain.storms.options import FindStorms
from damrisk.study.rain.storms.rainfall import AT_ONCE, overall, stamp_text, watershed

_CHART = Chart("storms", "Storms found", Axis("Rank"), Axis("Depth"), (Marks("points", "storms", "rank", "depth_mm"),))


class _Record(NamedTuple):
    """A long gridded record, in the study or in a file.

    `read(area, first, stop)` returns the depths of the steps from `first` up to `stop`, over at least that area. The
    storms that are found inherit `entry`.
    """

    name: str
    entry: GridEntry
    steps: int
    step_hours: float
    lattice: Lattice
    read: Callable[[Area | None, int, int], Grid]


def find_storms(snapshot: Snapshot, chosen: FindStorms, run: Run) -> tuple[Snapshot, Result]:
    """Add the largest separate storms of a stored grid or of a file to the library, and report them."""
    if chosen.file and not chosen.record:
        try:
            return _search_file(snapshot, chosen.file, chosen, run)
        except NeedsChoice as ask:
            if ask.option not in FindStorms.model_fields:
                raise InputError(f"{ask.question} Import it as storms instead.") from None
            among = f" ({listing(ask.choices, 12)})" if ask.choices else ""
            raise InputError(f"{ask.question} Say which with the option {ask.option}{among}.") from None
    if chosen.file or not chosen.record:
        raise InputError("Give either record, a storm of the study, or file, a file or folder of grids.")
    if given := [key for key, value in dict(chosen).items() if value and hasattr(GridOptions, key)]:
        raise InputError(f"Only a file takes {listing(given)}. Leave that out to search '{chosen.record}'.")
    grid, entry = snapshot.grids[chosen.record], snapshot.settings.grids[chosen.record]
    entry = entry.changed(("source",), entry.source or chosen.record)
    step = storm_step(grid, Path(chosen.record))
    record = _Record(chosen.record, entry, len(grid.values), step, grid.lattice, lambda _, a, b: grid.steps(a, b))
    return _search(snapshot, record, chosen, run)


def _search_file(snapshot: Snapshot, path: Path, chosen: FindStorms, run: Run) -> tuple[Snapshot, Result]:
    options = GridOptions(**{key: value for key, value in dict(chosen).items() if hasattr(GridOptions, key)})
    said: list[str] = []
    with open_grid(path, options) as file:

        def read(area: Area | None, first: int, stop: int) -> Grid:
            grid, notes = as_rain(file.read(area, slice(first, stop)), path)
            said.extend(notes)
            return grid

        entry = GridEntry(kind="storm", note=f"From {path.name}", source=source_text(path, options))
        step = file.times.step_hours or storm_step(file.read(steps=slice(0, 2)), path)
        record = _Record(path.stem, entry, len(file.times.stored), step, file.lattice, read)
        snapshot, report = _search(snapshot, record, chosen, run)
    return snapshot, replace(report, warnings=(*report.warnings, *file.notes, *said[:1]))


def _search(snapshot: Snapshot, record: _Record, chosen: FindStorms, run: Run) -> tuple[Snapshot, Result]:
    length = round(chosen.duration / record.step_hours)
    if not math.isclose(length * record.step_hours, chosen.duration, rel_tol=1e-3) or length > record.steps:
        raise InputError(
            f"{record.name} has {record.steps:,} steps of {record.step_hours:g} h, so it holds no storm of "
            f"{chosen.duration:g} h. Give a duration that is a whole number of its steps, and no longer than it."
        )
    run = replace(run, workers=1)  # an open file serves one reader
    anywhere = chosen.over == "anywhere"
    if anywhere:
        depth, covered, cells = _wettest_cells(record, length, run)
    else:
        depth, covered = _watershed_depths(snapshot, record, chosen.basins, length, run)
    starts = separate_peaks(depth, length + math.ceil(chosen.separation / record.step_hours - 1e-6), chosen.count)
    if not starts:
        raise InputError(f"{record.name} has no rain {'anywhere' if anywhere else 'over the basins'}. Use another.")
    large = length * math.prod(record.lattice.shape) > READ_WHOLE

    def cut(_: None, first: int) -> Grid:
        area = None
        if large and anywhere:
            area = _around(record.lattice, *divmod(int(cells[first]), record.lattice.shape[1]), MARGIN_M["storm"])
        elif large:
            area = around_study(snapshot, "storm")
        return record.read(area, first, first + length)

    rows, warnings = [], []
    for rank, (first, grid) in enumerate(zip(starts, run.map("Reading storms", cut, None, starts), strict=True), 1):
        times = stamp_text(grid.stamp(0)), stamp_text(grid.stamp(length - 1))
        name = grid_name(f"{record.name} {times[0][:10] or rank}", snapshot)
        part = " to ".join(times) if times[0] else f"steps {first + 1} to {first + length}"
        snapshot = with_grid(snapshot, name, grid, record.entry.changed(("source",), f"{record.entry.source}: {part}"))
        share = float(covered[first : first + length].mean())
        rows.append((rank, name, *times, depth[first], share))
    if covered.min() < 0.999:
        warnings.append(
            f"{percent(1 - covered.mean())} of the record is missing where it was searched. A storm in a gap is "
            "ranked too low or not found; see each storm's coverage."
        )
    if len(rows) < chosen.count:
        warnings.append(f"The record holds only {len(rows)} separate storms of the {chosen.count} asked for.")
    if grid.lattice.shape != record.lattice.shape:
        where = "its wettest cell" if anywhere else "the study"
        warnings.append(f"The grid is large, so each storm keeps only {MARGIN_M['storm'] // 1000} km round {where}.")
    table = pd.DataFrame(rows, columns=["rank", "storm", "first_stamp", "last_stamp", "depth_mm", "coverage"])
    finding = f"Added {len(rows)} storms of {chosen.duration:g} h to the library: {listing(table['storm'])}."
    assumed = (f"grids ({record.name})",) if record.entry.assumed else ()
    return snapshot, Result({"storms": table}, (finding,), tuple(warnings), (_CHART,), assumed=assumed)


def separate_peaks(depth: Floats, apart: int, count: int) -> list[int]:
    """Return the indices of up to `count` of the largest positive depths, the largest first.

    Each is at least `apart` steps from every larger one. Of a run of equal depths the middle is taken, which centres a
    short storm in its window.
    """
    left, found = depth.round(6), list[int]()
    while len(found) < count and left.max() > 0:
        first = int(left.argmax())
        equal = int(np.argmin(np.append(left[first : first + apart] == left[first], False)))
        found.append(place := first + (equal - 1) // 2)
        left[max(place - apart + 1, 0) : place + apart] = 0
    return found


def _watershed_depths(
    snapshot: Snapshot, record: _Record, basins: tuple[str, ...], length: int, run: Run
) -> tuple[Floats, Floats]:
    """Return the basins' mean depth in mm in each window of `length` steps, and the share with data in each step."""
    (names, shares), layers = watershed(snapshot, basins), snapshot.layers
    if not names or not layers.crs:
        raise InputError("There are no basins to find storms over. Import or draw them, or search anywhere.")
    polygons = [layers.geometry(name) for name in names]
    area = Area(tuple(shapely.total_bounds(polygons)), layers.crs)
    lattice = record.read(area, 0, 1).lattice
    cells, size = BasinCells.of(polygons, layers.crs, lattice), max(AT_ONCE // math.prod(lattice.shape), 1)

    def means(_: None, first: int) -> Floats:
        values = cell_values(record.read(area, first, first + size), cells.rows, cells.columns)
        return np.hstack(overall(cells.mean(*values), shares))

    depth, covered = np.vstack(run.map("Searching", means, None, range(0, record.steps, size))).T
    return np.convolve(depth, np.ones(length), "valid"), covered


def _wettest_cells(record: _Record, length: int, run: Run) -> tuple[Floats, Floats, Floats]:
    """Return the wettest cell's depth in each window, 1 for each step that has data, and that cell's flat index."""
    size = max(AT_ONCE // math.prod(record.lattice.shape), length // 2, 1)
    covered = np.zeros(record.steps)

    def wettest(_: None, first: int) -> list[tuple[float, int]]:
        values = record.read(None, first, first + size + length - 1).values
        covered[first : first + len(values)] = ~np.isnan(values).all(axis=(1, 2))
        return [(float(total.max()), int(total.argmax())) for total in running_totals(values, length)]

    depth, cells = np.vstack(run.map("Searching", wettest, None, range(0, record.steps - length + 1, size))).T
    return depth, covered, cells


def _around(lattice: Lattice, row: int, column: int, metres: float) -> Area:
    """Return the area that reaches `metres` each way from the centre of a cell."""
    x, y = (each.item() for each in lattice.centres(np.array([row]), np.array([column])))
    lon, lat = transformer(lattice.crs, LON_LAT).transform(x, y)
    crs = working_crs((lon, lat, lon, lat), LON_LAT)
    return Area(shapely.Point(transformer(LON_LAT, crs).transform(lon, lat)).buffer(metres).bounds, crs)

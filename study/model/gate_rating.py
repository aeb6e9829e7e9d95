"""A gate's flow at each level and opening: a row for each pair, or a matrix with a column for each opening."""

import re
from collections.abc import Sequence
from dataclasses import replace
from unicodedata import normalize

import numpy as np

from damrisk.core.arrays import Floats
from damrisk.core.errors import InputError, NeedsChoice
from damrisk.core.units import FLOW, LENGTH, System, Unit
from damrisk.study.base.tables import Column, Sheet
from damrisk.study.base.tables.sheet import Cell, Row
from damrisk.study.model.dam import DISCHARGE, LEVEL
from damrisk.study.model.table import Rule, Table, TableShape

_FLOW_UNIT = r"(?<![a-z])(?:m\^?[3³]/?s(?:ec)?|cms|cumecs?|k?cfs|ft\^?[3³]/s(?:ec)?)(?![a-z])"
_OPENING = r"(?:[a-z]+[\s_=:]*){0,3}(\d+(?:[.,]\d+)*)[\s_]*(%|m|ft|)(?:[\s_]*open)?"


class _Opening(Column):
    """A column of gate openings. Only their ratios matter, so they stay in whatever unit they have."""

    def unit(self, text: str) -> Unit | None:
        return Unit("", "", 1) if LENGTH.find(text) or text.lower() in ("cm", "mm", "deg") else super().unit(text)


class GateRatingShape(TableShape):
    """The shape of a gate's rating: rows of level, opening and discharge, sorted by level and then by opening."""

    def read(self, sheet: Sheet, system: System | None) -> Table:
        """Return the rating in `sheet`, which may hold a matrix or a row for each level and opening."""
        return replace(super().read(from_matrix(sheet, system) or sheet, system), notes=sheet.notes)

    def checked(self, rows: object, places: Sequence[str] = ()) -> Table:
        """Return the sorted rating, or raise `InputError` unless it is a full grid of flows that rise from zero."""
        values = self.numbers(rows)
        places = places or [f"row {k}" for k in range(1, len(values) + 1)]
        order = np.lexsort((values[:, 1], values[:, 0]))
        values, places = values[order], [places[k] for k in order]
        level, opening, flow = values.T
        levels, openings = np.unique(level), np.unique(opening)

        def refuse(wrong: np.ndarray, words: str) -> None:
            for row in np.flatnonzero(wrong)[:1]:
                raise InputError(f"{places[row]}: {words}")

        refuse((opening < 0) | (flow < 0), "opening and discharge must be 0 or more. Correct it.")
        refuse(np.append(False, ~np.diff(values[:, :2], axis=0).any(1)), "this level and opening repeat. Keep one.")
        if len(levels) < 2 or openings[-1] == 0:
            raise InputError(f"{places[0]}: a gate's rating needs two levels, and an opening above 0. Add rows.")
        for each in levels:
            for lacking in np.setdiff1d(openings, opening[level == each])[:1]:
                remedy = "Give every opening at every level; where the gate is clear of the water, repeat the flow."
                refuse(level == each, f"this level has no discharge at opening {lacking:g}. {remedy}")
        grid = flow.reshape(len(levels), -1)
        refuse((opening == 0) & (flow > 0), "a shut gate passes nothing. Make the discharge at opening 0 zero.")
        refuse((level == levels[0]) & (flow > 0), "the rating must start at the sill, where discharge is 0. Add it.")
        for axis, name in enumerate(("level", "opening")):
            refuse(np.diff(grid, axis=axis, prepend=0) < 0, f"discharge falls as {name} rises. Correct it.")
        values.flags.writeable = False
        return Table(values)


GATE_RATING = GateRatingShape(
    (Rule(LEVEL), Rule(_Opening("opening", None, "gate opening, gate position, position, 开度")), Rule(DISCHARGE))
)


def rating_grid(rating: Table) -> tuple[Floats, Floats, Floats]:
    """Return a rating's levels in m, its openings scaled from 0 to 1, and its flows (levels, openings) in m³/s."""
    levels, openings = np.unique(rating.values[:, 0]), np.unique(rating.values[:, 1])
    flows = rating.values[:, 2].reshape(len(levels), -1)
    if openings[0] > 0:
        openings, flows = np.append(0.0, openings), np.column_stack([np.zeros(len(levels)), flows])
    return levels, openings / openings[-1], flows


def _opening(heading: Cell) -> tuple[Cell, str] | None:
    """Return the number and unit in a heading such as '25 %', 'opening 1.5 m' or '2 ft (cfs)', or else None."""
    if isinstance(heading, float):
        return heading, ""
    match = re.fullmatch(
        _OPENING, re.sub(rf"{_FLOW_UNIT}|[()\[\]]", "", normalize("NFKC", heading).lower()).strip(" _,")
    )
    if not match:
        return None
    return float(match[1].replace(",", ".")) if re.fullmatch(r"\d+[.,]\d\d?", match[1]) else match[1], match[2]


def from_matrix(sheet: Sheet, system: System | None) -> Sheet | None:
    """Return a matrix of flows as a sheet with a row for each level and opening, or None if it is no matrix.

    A matrix has a heading row that names the level and then lists the openings. If the sheet states no unit of flow and
    `system` is None, `NeedsChoice` is raised.
    """
    for heading in sheet.rows[:60]:
        corner, *rest = heading.cells
        corner = re.split(r"\\|/\s*(?:gate|open)", str(corner), flags=re.IGNORECASE)[0].strip()
        openings = [found for cell in rest if (found := _opening(cell))]
        if (not corner or LEVEL.matches(corner)) and 0 < len(openings) == len(rest):
            break
    else:
        return None
    where, index = f"{sheet.source}, line {heading.line}", sheet.rows.index(heading)
    if len({unit for _, unit in openings} - {""}) > 1:
        raise InputError(f"{where}: the openings are in different units. Use one.")
    above = " ".join(str(cell) for row in (*sheet.rows[: index + 1], *sheet.comments) for cell in row.cells)
    stated = {unit for text in re.findall(_FLOW_UNIT, above.lower()) if (unit := FLOW.find(text))}
    if len(stated) != 1 and not system:
        question = f"{where}: the flows have no one unit, as a title such as 'Discharge (m3/s)' would give them."
        raise NeedsChoice(question, "units", ["si", "us"])
    if len(stated) > 1:
        raise InputError(f"{where}: the titles and headings name several units of flow. Keep one.")
    rows = [Row(heading.line, [corner or "level", "opening", DISCHARGE.heading(next(iter(stated), None))])]
    for line, (level, *flows) in (row for row in sheet.rows[index + 1 :] if row.cells != heading.cells):
        if len(flows) != len(openings) or "" in flows:
            remedy = "Give one under each; where the gate is clear of the water, repeat the flow."
            given = len(flows) - flows.count("")
            raise InputError(f"{sheet.source}, line {line} has {given} flows for {len(openings)} openings. {remedy}")
        rows += [Row(line, [level, opening, flow]) for (opening, _), flow in zip(openings, flows, strict=True)]
    return replace(sheet, rows=rows)

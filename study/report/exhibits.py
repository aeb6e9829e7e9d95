"""The maps, charts and tables that the report shows of a result."""

from collections.abc import Iterator, Sequence
from functools import partial
from math import inf

import pandas as pd
from matplotlib.figure import Figure

from damrisk.core.errors import listing
from damrisk.core.units import LENGTH, System, split_column
from damrisk.study.base.display import (
    as_words,
    figures_text,
    heading,
    holds_whole_numbers,
    number_text,
    titled,
    unit_size,
)
from damrisk.study.base.results import ALL, Chart, Result, Theme
from damrisk.study.framework.report_section import Exhibit, ReportSection
from damrisk.study.model.layout import MapLayout
from damrisk.study.model.snapshot import Snapshot
from damrisk.study.output.charts import draw_chart
from damrisk.study.output.maps import draw_map
from damrisk.study.output.provenance import result_source
from damrisk.study.report.blocks import Block, Paragraph, Picture, Table, typeset
from damrisk.study.report.parts import briefly

MOST_COLUMNS, MOST_CHOICES = 9, 6
UPRIGHT = MapLayout(orientation="portrait")
_CHART_INCHES, _MANY_ROWS = (8, 4.5), 16


def _rows(result: Result, exhibit: Exhibit) -> pd.DataFrame:
    rows = result.rows(exhibit.table, exhibit.where)
    return rows.sort_values(exhibit.by, ascending=False, kind="stable") if exhibit.by in rows else rows


def _columns(rows: pd.DataFrame, exhibit: Exhibit) -> list[str]:
    return [name for name in exhibit.columns.split() or rows if name in rows and rows[name].notna().any()]


def _texts(values: pd.Series, system: System) -> list[str]:
    """Return a column's values as text. Floats other than lengths get three figures, all that sampling supports."""
    if not pd.api.types.is_float_dtype(values):
        return [as_words(str(values.name), number_text(value)) for value in values.astype(object)]
    whole, shown = holds_whole_numbers(values), values / unit_size(str(values.name), system)
    if split_column(str(values.name))[1] is LENGTH:
        return [typeset(number_text(value)) for value in shown]
    return ["" if pd.isna(value) else f"{value:,.0f}" if whole else _three_figures(value) for value in shown]


def _three_figures(value: float) -> str:
    return figures_text(value, 3) if 0.01 <= abs(value) < 1e5 else typeset(f"{value:.2e}")


def tables(result: Result, section: ReportSection, system: System) -> Iterator[Block]:
    """Yield the tables that `section` names, or by default the result's first, and a note of those left out."""
    first = [Exhibit(name, heading(name, system)) for name in list(result)[:1]]
    exhibits = [each for each in (first if section.exhibits is None else section.exhibits) if each.table in result]
    for exhibit in exhibits:
        if (rows := _rows(result, exhibit)).empty:
            yield Paragraph(f"{exhibit.title}: none.")
            continue
        columns = _columns(rows, exhibit)
        shown = rows[columns[:MOST_COLUMNS]].head(exhibit.most)
        cut = f": the first {len(shown)} of {len(rows):,} rows" if len(rows) > len(shown) else ""
        notes = [f"The first {MOST_COLUMNS} of {len(columns)} columns."] if len(columns) > MOST_COLUMNS else []
        yield Table(
            titled(exhibit.title, dict(exhibit.where)) + cut,
            [heading(name, system) for name in shown],
            list(zip(*(_texts(shown[name], system) for name in shown), strict=True)),
            [k for k, name in enumerate(shown) if name in shown.select_dtypes("number")],
            " ".join([*notes, f"Table {exhibit.table} of {result_source(result)}"]),
            " ".join(briefly(result).caveats),
        )
    if others := [name for name in result if name not in {each.table for each in exhibits}]:
        yield Paragraph(f"Tables left out, which an export holds: {listing(others, 40)}.", "small")


def chart_figure(
    result: Result, chart: Chart, chosen: dict[str, str], system: System, inches: tuple[float, float]
) -> Figure:
    """Return a figure of `chart` whose width and height are `inches`, with its caveats in brief."""
    figure = Figure(figsize=inches)
    draw_chart(figure, briefly(result), chart, chosen, system)
    return figure


def _leaders(result: Result, section: ReportSection) -> list[str]:
    """Return the names in the first column of the section's first table, in order. Charts prefer these."""
    for exhibit in (section.exhibits or ())[:1]:
        if exhibit.table in result and len(rows := _rows(result, exhibit)):
            return list(map(str, rows[_columns(rows, exhibit)[0]].drop_duplicates()))
    return []


def _choices(
    rows: pd.DataFrame, view: Chart | Theme, section: ReportSection, leaders: Sequence[str]
) -> tuple[list[dict[str, str]], str]:
    """Return the choices for which to draw a chart or theme, and a note on those left out.

    Only the first column of choice is varied, and only if the section repeats this view.
    """
    rank = {name: place for place, name in enumerate([ALL, *leaders])}
    picked, notes, most = [dict[str, str]()], [], MOST_CHOICES if view.name in section.repeated else 1
    for column in view.choose:
        values = sorted(map(str, rows[column].unique()), key=lambda value: rank.get(value, len(rank)))
        picked = [each | {column: value} for each in picked for value in values[:most]]
        rows = rows[rows[column].astype(str) == values[0]]
        if len(values) > most:
            notes.append(f"Not drawn for {heading(column, 'si').lower()} {listing(values[most:])}.")
        most = 1
    return picked, " ".join(notes)


def charts(result: Result, section: ReportSection, shown: Sequence[Chart], system: System) -> Iterator[Picture]:
    """Yield a picture of each of the charts `shown` that has data, for each choice that the report draws."""
    leaders = _leaders(result, section)
    for chart in (each for each in shown if len(result[each.marks[0].table])):
        picked, left_out = _choices(result[chart.marks[0].table], chart, section, leaders)
        marks = chart.marks[0]
        tall = marks.kind == "dots" and min(result[marks.table][marks.y].nunique(), marks.most or inf) > _MANY_ROWS
        for chosen in picked:
            figure = partial(chart_figure, result, chart, chosen, system, chart.inches if tall else _CHART_INCHES)
            note = f"{left_out} Chart {chart.name} of {result_source(result)}".strip()
            yield Picture(titled(chart.title, chosen), figure, note, _faults(result))


def maps(snapshot: Snapshot, result: Result, section: ReportSection) -> Iterator[Picture]:
    """Yield a map of each theme that has data and is not minor, for each choice that the report draws."""
    for theme in (each for each in result.themes if len(result[each.table]) and each.name not in section.minor):
        picked, left_out = _choices(result[theme.table], theme, section, ())
        for chosen in picked:
            figure = partial(draw_map, snapshot, {result.analysis: briefly(result)}, theme.name, chosen, UPRIGHT)
            note = f"{left_out} Theme {theme.name} of {result_source(result)}".strip()
            yield Picture(titled(theme.title, chosen), figure, note, _faults(result))


def _faults(result: Result) -> str:
    """Return the caveats that say that a result is out of date or unconverged, for a caption.

    The picture holds them too, but there they cannot be searched for or read aloud.
    """
    return " ".join(result.caveats[: result.out_of_date + bool(result.unconverged)])

"""Any chart of any result, on a matplotlib figure."""

from collections.abc import Mapping
from pathlib import Path

from matplotlib.figure import Figure

from damrisk.core.errors import InputError, suggestion
from damrisk.core.units import System
from damrisk.study.base.results import Chart, Result
from damrisk.study.output.chart_painter import Painter
from damrisk.study.output.drawn import Drawn
from damrisk.study.output.figures import save
from damrisk.study.output.fonts import letter_plainly


def draw_chart(
    figure: Figure, result: Result, chart: Chart, chosen: Mapping[str, str], system: System, dark: bool = False
) -> Drawn:
    """Replace whatever is on the figure."""
    figure.clear()
    figure.set_layout_engine("constrained", h_pad=0.06, w_pad=0.1)
    chosen = result.chosen(chart.marks[0].table, chart.choose, chosen)
    painter = Painter(figure.add_subplot(), result, chart, chosen, system, dark)
    painter.paint(figure)
    letter_plainly(figure)
    return painter.drawn


def write_chart(result: Result, chart_name: str, choices: Mapping[str, str], system: System, path: Path) -> list[str]:
    charts = {chart.name: chart for chart in result.charts}
    if chart_name not in charts:
        raise InputError(f"{result.analysis} has no chart '{chart_name}'. {suggestion(chart_name, charts)}")
    figure = Figure(figsize=charts[chart_name].inches)
    draw_chart(figure, result, charts[chart_name], choices, system)
    return save(figure, path)

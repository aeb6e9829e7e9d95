"""The words round a chart: its title, legend and notes."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from damrisk.study.output.figures import CAVEAT
from damrisk.study.output.fonts import wrapped


class Inks(NamedTuple):
    """The colours of a chart's background, text, grid and caveats."""

    paper: str
    text: str
    grid: str
    caveat: str


LIGHT, DARK = Inks("#ffffff", "#1c1f23", "#dcdfe3", CAVEAT), Inks("#1f2226", "#e4e6e9", "#3a3f45", "#ffab7a")


def add_legend(figure: Figure, axes: Axes, entries: Mapping[str, Artist], inks: Inks, right: bool) -> None:
    """Add a legend above the axes. Aligned to the `right`, it may extend over the names of the rows."""
    room, needs = figure.get_figwidth() * 12, [len(name) + 7 for name in entries]
    columns = len(needs) if sum(needs) < room else max(1, int(room // max(needs)))
    place: dict[str, Any] = {"loc": "lower right" if right else "lower left", "bbox_to_anchor": (int(right), 1)}
    place |= {"borderaxespad": 0.2, "columnspacing": 1.2}
    axes.legend(entries.values(), entries, ncols=columns, frameon=False, fontsize=9, labelcolor=inks.text, **place)


def add_words(figure: Figure, title: str, notes: Sequence[str], inks: Inks) -> None:
    """Colour the figure's background, and write `title` at its top and `notes` at its foot."""
    figure.set_facecolor(inks.paper)
    for write, text, colour, size, weight in (
        (figure.suptitle, title, inks.text, 12, "bold"),
        (figure.supxlabel, "\n".join(dict.fromkeys(notes)), inks.caveat, 7.5, "normal"),
    ):
        if plain := "$" in text:  # matplotlib's own wrapping always reads text with $ as a formula
            text = "\n".join(wrapped(text, figure.get_figwidth(), size, weight))
        if text:
            write(text, x=0.012, ha="left", wrap=not plain, color=colour, size=size, weight=weight)

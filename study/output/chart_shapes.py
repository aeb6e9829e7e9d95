"""The parts of a chart that are more than marks at x and y: bands, columns, strands and a dam's section."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from damrisk.core.arrays import Floats
from damrisk.study.base.display import number_text
from damrisk.study.base.results import Band
from damrisk.study.output.palette import RIVER, class_colours

HATCH = "////"
_MOST_NAMED = 12
_CORNERS = ("left", (6, -5)), ("right", (-6, -5)), ("right", (-6, 6)), ("left", (6, 6))
"""The alignment and offset of a point's name, chosen by how many named points are near it."""
_LABEL_GAP = 0.062
"""The least share of a section's height between two labels."""


def shade_bands(axes: Axes, bands: Sequence[Band], unit: float, ink: str) -> None:
    """Shade `bands` as far as the y axis reaches, and name each at the right beside a strip of its full colour.

    `unit` is the size in SI of the unit that the axis shows.
    """
    bottom, top = axes.get_ylim()
    scale, across = axes.yaxis.get_transform(), axes.get_yaxis_transform()
    for band, colour in zip(bands, class_colours(len(bands)), strict=True):
        low = bottom if band.low is None else max(band.low / unit, bottom)
        high = top if band.high is None else min(band.high / unit, top)
        if low < high:
            axes.axhspan(low, high, color=colour, alpha=0.22, linewidth=0, zorder=0)
            axes.axhspan(low, high, 1, 1.015, color=colour, linewidth=0, clip_on=False)
            middle = scale.inverted().transform(scale.transform(np.array([low, high])).mean(keepdims=True))[0]
            axes.text(1.025, middle, band.label, transform=across, va="center", size=9, weight="bold", color=ink)
    axes.set_ylim(bottom, top)


def draw_columns(axes: Axes, x: Floats, base: Floats, ends: Floats, width: float, colour: str) -> list[Artist]:
    """Draw columns on `base`, solid to the height in the first row of `ends` and hatched from there to the second."""
    low, high = ends
    open_ = high > low
    hollow: dict[str, Any] = {"facecolor": "none", "edgecolor": colour, "hatch": HATCH, "linewidth": 0.8}
    return [
        *axes.bar(x, low, width, bottom=base, color=colour, linewidth=0, zorder=2),
        *axes.bar(x[open_], (high - low)[open_], width, bottom=(base + low)[open_], zorder=2, **hollow),
    ]


def draw_strands(axes: Axes, x: Floats, y: Floats, strand: Floats, colour: str, ends: bool) -> list[Artist]:
    """Draw a thin line for each run of equal `strand`, fainter the more there are. With `ends`, a cross ends each."""
    lines = np.split(np.column_stack([x, y]), np.flatnonzero(np.diff(strand)) + 1)
    alpha = float(np.clip(6 / np.sqrt(len(lines)), 0.15, 0.9))
    strands = LineCollection(lines, colors=colour, linewidths=0.7, alpha=alpha, rasterized=len(lines) > 200)
    axes.add_collection(strands)
    axes.autoscale_view()
    last = np.array([line[-1] for line in lines]).T
    return [strands, *(axes.plot(*last, "x", color=colour, markersize=4, zorder=5) if ends else ())]


def draw_posts(
    axes: Axes, x: Floats, feet: Floats, tops: Floats, labels: Sequence[str], colour: str, ink: str
) -> list[Artist]:
    """Draw a labelled vertical bar from each foot to its top. Where the foot is NaN, only the top is marked."""
    for place, label in zip(zip(x, tops, strict=True), labels, strict=True):
        words = "\n".join(label.rsplit(", ", 1))
        axes.annotate(words, place, (0, 4), textcoords="offset points", ha="center", size=8.5, color=ink)
    axes.margins(0.12)
    return [axes.vlines(x, feet, tops, colour, linewidth=7), *axes.plot(x, tops, "_", color=colour, markersize=12)]


def draw_named(
    axes: Axes, x: Floats, y: Floats, ends: Floats, names: Sequence[str], colour: str, ink: str
) -> list[Artist]:
    """Draw points on log axes, with a bar between the `ends` of y, and name those with the greatest x times y."""
    named = np.argsort(-x * y, kind="stable")[:_MOST_NAMED]
    decades = np.log10([x[named], y[named]]).T
    for rank, k in enumerate(named):
        near = int((np.abs(decades[:rank] - decades[rank]) < (0.5, 0.15)).all(axis=1).sum())
        side, offset = _CORNERS[near % len(_CORNERS)]
        style: dict[str, Any] = {"textcoords": "offset points", "ha": side, "va": "center", "size": 8.5, "color": ink}
        axes.annotate(names[k], (x[k], y[k]), offset, **style)
    bars = axes.vlines(x, ends[0], ends[1], colour, linewidth=1.2)
    return [*axes.plot(x, y, "o", color=colour, markersize=5.5, zorder=4), bars]


def draw_section(axes: Axes, names: Sequence[str], levels: Floats, roles: Sequence[str], ink: str) -> None:
    """Draw named `levels` to scale against a sketch of a dam, which is left out if no role is "crest"."""
    span = float(np.ptp(levels)) or 1.0
    bottom, top = levels.min() - 0.45 * span, levels.max() + 0.15 * span
    if water := [level for level, role in zip(levels, roles, strict=True) if role == "water"]:
        axes.fill_between([0, 0.4], bottom, max(water), color=RIVER, alpha=0.18, linewidth=0)
    if "crest" in roles:
        crest = levels[roles.index("crest")]
        axes.fill(
            [0.24, 0.38, 0.44, 0.56], [bottom, crest, crest, bottom], facecolor="#b8ab94", edgecolor=ink, linewidth=1
        )
    order = np.argsort(levels, kind="stable")
    steps = np.arange(len(order)) * min(_LABEL_GAP, 0.9 / len(order))
    heights = np.maximum.accumulate((levels[order] - bottom) / (top - bottom) - steps)
    heights = bottom + (np.minimum(heights, 0.96 - steps[-1]) + steps) * (top - bottom)
    for row, height in zip(order, heights, strict=True):
        level, wet = levels[row], roles[row] == "water"
        colour = RIVER if wet else ink
        axes.plot([0, 0.52], [level, level], color=colour, linewidth=2 if wet else 0.9, linestyle="-" if wet else "--")
        axes.plot([0.52, 0.58], [level, height], color=colour, linewidth=0.6)
        text = f"{names[row]}: {number_text(level)}"
        axes.text(0.59, height, text, va="center", size=9, color=colour, weight="bold" if wet else "normal")
    axes.set(xlim=(0, 1), ylim=(bottom, top), xticks=[])

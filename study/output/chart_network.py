"""A Bayesian network as boxes and arrows, with causes above their effects."""

from collections.abc import Mapping, Sequence
from graphlib import TopologicalSorter
from itertools import pairwise
from statistics import fmean
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba

from damrisk.study.base.display import heading, number_text
from damrisk.study.base.results import Marks
from damrisk.study.output.palette import SERIES

Stop = str | tuple[str, str, int]
"""A node, or the place where the arrow between two nodes crosses a row."""


def layout(parents: Mapping[str, Sequence[str]]) -> tuple[dict[Stop, tuple[float, float]], list[list[Stop]]]:
    """Return the place of each stop in a unit square, and the stops of each arrow, given each node's `parents`.

    An arrow takes a slot in each row that it crosses, so it passes through no box. Each row is ordered by the mean
    place of the stops that point to it.
    """
    depth: dict[str, int] = {}
    for name in TopologicalSorter(parents).static_order():
        depth[name] = max((depth[each] + 1 for each in parents[name]), default=0)
    arrows: list[list[Stop]] = [
        [parent, *((parent, name, row) for row in range(depth[parent] + 1, depth[name])), name]
        for name in parents
        for parent in parents[name]
    ]
    sources: dict[Stop, list[Stop]] = {name: [] for name in parents}
    for upper, lower in (pair for arrow in arrows for pair in pairwise(arrow)):
        sources.setdefault(lower, []).append(upper)
    places: dict[Stop, tuple[float, float]] = {}
    rows = max(depth.values()) + 1
    for row in range(rows):
        stops = [stop for stop in sources if (depth[stop] if isinstance(stop, str) else stop[2]) == row]
        stops.sort(key=lambda stop: fmean([places[each][0] for each in sources[stop]] or [0]))
        places |= {stop: ((k + 0.5) / len(stops), 1 - (row + 0.5) / rows) for k, stop in enumerate(stops)}
    return places, arrows


def draw_network(axes: Axes, marks: Marks, rows: pd.DataFrame, ink: str) -> None:
    """Draw the network whose nodes are in `rows`. The likelier an event is, the darker its box."""
    axes.set(xlim=(0, 1), ylim=(0, 1))
    axes.set_axis_off()
    nodes = dict(list(rows.groupby(marks.x, sort=False)))
    places, arrows = layout({name: [*filter(None, part[marks.z].iloc[0].split("+"))] for name, part in nodes.items()})
    boxes: dict[Stop, Any] = {}
    for name, part in nodes.items():
        values = [number_text(value) or "undefined" for value in part[marks.y]]
        if len(part) > 1:
            values = [f"{state.replace('_', ' ')}: {text}" for state, text in zip(part["state"], values, strict=True)]
        shade = 0.1 + 0.45 * (part[marks.y].fillna(0).iloc[0] if len(part) == 1 else 0)
        box = {"boxstyle": "round,pad=0.5", "facecolor": to_rgba(SERIES[5], shade), "edgecolor": ink, "linewidth": 0.8}
        words = "\n".join([heading(name, "si"), *values])
        text = axes.text(*places[name], words, ha="center", va="center", size=9, color=ink, bbox=box, in_layout=False)
        boxes[name] = text.get_bbox_patch()
    for upper, lower in (pair for arrow in arrows for pair in pairwise(arrow)):
        pen: dict[str, Any] = {"arrowstyle": "-|>" if lower in boxes else "-", "color": ink, "linewidth": 1}
        pen |= {
            "patchA": boxes.get(upper),
            "patchB": boxes.get(lower),
            "shrinkA": 0,
            "shrinkB": 2 if lower in boxes else 0,
        }
        axes.annotate("", places[lower], places[upper], arrowprops=pen, zorder=4, in_layout=False)

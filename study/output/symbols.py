"""What a map shows and in which colours, the same in the window and on paper."""

import math
from bisect import bisect_right
from collections import Counter, defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import cycle, pairwise
from typing import NamedTuple, TypeVar

import numpy as np
import pandas as pd
import shapely

from damrisk.core.arrays import Floats
from damrisk.core.errors import listing
from damrisk.core.units import System, split_column
from damrisk.gis.pictures import Picture
from damrisk.gis.projections import LON_LAT, transformer
from damrisk.study.base.display import amount_text, as_words, power_text, probability_text, quantity_text, titled
from damrisk.study.base.results import Result, Theme
from damrisk.study.model.layers import Layers
from damrisk.study.model.snapshot import Snapshot
from damrisk.study.output.palette import NO_VALUE, RAMPS, SERIES, TINTS, class_colours

MOST_LINKS = 45
MOST_LABELLED = 100
"""The most dams in view whose values are written. With more, none is."""
_BOW = 0.12
_DIAMETERS = 9.0, 10.5, 12.0, 13.5, 15.0, 17.0
_WIDTHS = 1.2, 2.2, 3.4, 4.8, 6.4, 8.0
_TOUCHING_M = 30.0
T = TypeVar("T")
_BOUNDS = 5
_LIKELIEST = -3
"""The decade at which the gravest class of probability begins. It is fixed, so a colour means the same on every map."""


class Symbol(NamedTuple):
    """The colour and size of a marker or line.

    `size` is a marker's diameter or a line's width, in points. A range of classes is a diamond, with `colour` on its
    left and `graver` on its right.
    """

    colour: str
    size: float
    graver: str = ""


_UNSEEN = Symbol(NO_VALUE, _DIAMETERS[2])


class Backdrop(NamedTuple):
    """A local picture under a printed map. `ramp` colours one that holds values."""

    picture: Picture
    ramp: str | None = None
    opacity: float = 1.0


@dataclass(frozen=True)
class Thematic:
    """A theme that is ready to draw.

    `points` has each dam's symbol, and `links` run from the weakest to the strongest. `labels` holds the value as text
    for each dam, link and larger group, greatest first. `lines` are in longitude and latitude, and so is the line that
    each of `line_labels` belongs to.
    """

    title: str
    legend_title: str
    legend: list[tuple[str, Symbol]]
    link_legend_title: str
    link_legend: list[tuple[str, Symbol]]
    points: dict[str, Symbol]
    links: list[tuple[str, str, Symbol]]
    labels: dict[str, str]
    caveats: list[str]
    directed: bool = False
    lines: list[tuple[Floats, Symbol]] = field(default_factory=list)
    line_legend_title: str = ""
    line_legend: list[tuple[str, Symbol]] = field(default_factory=list)
    line_labels: list[tuple[Floats, str]] = field(default_factory=list)


def thematic(result: Result, theme: Theme, chosen: Mapping[str, str], system: System) -> Thematic:
    """Return the symbols, labels and legends of `theme`, in the units of `system`.

    `chosen` gives the value to show of each column that the theme lets the user choose.
    """
    chosen = result.chosen(theme.table, theme.choose, chosen)
    rows, title, caveats = result.rows(theme.table, chosen), titled(theme.title, chosen), result.caveats
    if theme.classes:
        legend, points, labels = _named_classes(rows.dropna(subset=theme.value), theme)
        return Thematic(title, theme.legend, legend, "", [], points, [], labels, caveats)
    bounds, names, text = value_classes(result[theme.table][theme.value], system)
    markers = [Symbol(*pair) for pair in zip(RAMPS["risk"], _DIAMETERS, strict=True)]
    pens = [Symbol(*pair) for pair in zip(RAMPS["risk"], _WIDTHS, strict=True)]
    pens = pens[::-1] if theme.least_is_gravest else pens
    pen_legend = sorted(zip(names, pens, strict=True), key=lambda line: -line[1].size)
    if theme.along:
        lines = _stretches(rows, theme, bounds, pens)
        blank = Thematic(title, theme.legend, [], "", [], {}, [], {}, caveats, False, lines, theme.legend, pen_legend)
        caveats += _unplaced(rows, theme, text)
        return replace(blank, line_labels=_line_labels(rows, theme, text), caveats=caveats)
    rows = rows.dropna(subset=theme.value).sort_values(theme.value, ascending=False)
    values: dict[str, float] = dict(zip(rows[theme.key].astype(str).tolist(), rows[theme.value].tolist(), strict=True))
    pairs = [key for key, value in values.items() if key.count("+") == 1 and value]
    if len(pairs) > MOST_LINKS:
        caveats.append(f"Only the {MOST_LINKS} strongest of {len(pairs):,} links are drawn.")
    links = [(key.split("+"), pens[bisect_right(bounds, values[key])]) for key in pairs[:MOST_LINKS][::-1]]
    points = {key: markers[bisect_right(bounds, value)] for key, value in values.items() if "+" not in key}
    unseen = {dam: upper for dam, upper in _unseen(rows, theme).items() if dam in points}
    return Thematic(
        title=title,
        legend_title=theme.legend,
        legend=list(zip(names, markers, strict=True))[::-1] + ([("none in the sample", _UNSEEN)] if unseen else []),
        link_legend_title=theme.link_legend,
        link_legend=pen_legend if links else [],
        points=points | dict.fromkeys(unseen, _UNSEEN),
        links=[(first, second, symbol) for (first, second), symbol in links],
        labels={key: text(value) for key, value in values.items()}
        | {dam: f"0 to {text(upper)}" for dam, upper in unseen.items()},
        caveats=caveats,
        directed=theme.directed,
    )


def _unseen(rows: pd.DataFrame, theme: Theme) -> dict[str, float]:
    """Return the upper limit of each probability whose sample had no failure.

    Such a dam gets a symbol of its own, because the colour of the lowest class would call it safe.
    """
    if theme.value != "annual_probability" or "upper" not in rows:
        return {}
    rows = rows[(rows[theme.value] == 0) & (rows["upper"] > 0)]
    return dict(zip(rows[theme.key].astype(str).tolist(), rows["upper"].tolist(), strict=True))


def class_symbols(classes: Sequence[str], ordered: bool = True) -> dict[str, Symbol]:
    """Return the symbol of each class, from the gravest down, and then that of each range such as "I-III".

    `classes` run from the mildest to the gravest. If they are not `ordered` there are no ranges, and the symbols are of
    one size, in the colours of a chart's series.
    """
    if not ordered:
        return {name: Symbol(colour, _DIAMETERS[2]) for name, colour in zip(classes, cycle(SERIES))}
    colours, sizes = class_colours(len(classes)), np.linspace(_DIAMETERS[0], _DIAMETERS[-2], len(classes)).tolist()
    down = range(len(classes))[::-1]
    return {classes[k]: Symbol(colours[k], sizes[k]) for k in down} | {
        f"{classes[low]}-{classes[high]}": Symbol(colours[low], sizes[low] + 1 + high / 100, colours[high])
        for low in down
        for high in down
        if low < high
    }


def _named_classes(
    rows: pd.DataFrame, theme: Theme
) -> tuple[list[tuple[str, Symbol]], dict[str, Symbol], dict[str, str]]:
    """Return the legend with its counts, and each dam's symbol and label. Text that names no class is grey."""
    labels = dict(zip(rows[theme.key].astype(str).tolist(), rows[theme.value].astype(str).tolist(), strict=True))
    texts = (
        dict(zip(rows[theme.key].astype(str).tolist(), rows[theme.label].tolist(), strict=True))
        if theme.label
        else {dam: as_words(theme.value, name) for dam, name in labels.items()}
    )
    counts, symbols = Counter(labels.values()), class_symbols(theme.classes, theme.ordered)
    symbols |= {name: Symbol(NO_VALUE, _DIAMETERS[0] - 1) for name in counts if name not in symbols}
    labels = dict(sorted(labels.items(), key=lambda item: -symbols[item[1]].size))
    words = {name: f"{name}, {meaning}" for name, meaning in zip(theme.classes, theme.meanings, strict=False)}
    words |= {name: f"{name}, undecided" for name, symbol in symbols.items() if symbol.graver}
    legend = [
        (f"{words.get(name, as_words(theme.value, name))} ({counts[name]:,})", symbol)
        for name, symbol in symbols.items()
        if counts[name] or (theme.ordered and name in theme.classes)
    ]
    return legend, {dam: symbols[name] for dam, name in labels.items()}, {dam: texts[dam] for dam in labels}


def _stretches(
    rows: pd.DataFrame, theme: Theme, bounds: list[float], pens: list[Symbol]
) -> list[tuple[Floats, Symbol]]:
    """Return the stretches of line that are each of one class, weakest first.

    Between two points a line takes the graver value, and a blank value leaves a gap.
    """
    found = []
    for _, line in rows.groupby(theme.key, sort=False, observed=True):
        places, values = line[list(theme.along or ())].to_numpy(float), line[theme.value].to_numpy(float)
        values = np.where(np.isfinite(places).all(axis=1), values, np.nan)
        graver = (np.minimum if theme.least_is_gravest else np.maximum)(values[:-1], values[1:])
        ranks = np.where(np.isnan(graver), -1, np.searchsorted(bounds, graver, "right"))
        cuts = [*np.flatnonzero(np.diff(ranks, prepend=-2)), len(ranks)]
        found += [(places[first : last + 1], pens[ranks[first]]) for first, last in pairwise(cuts) if ranks[first] >= 0]
    return sorted(found, key=lambda stretch: stretch[1].size)


def _line_labels(rows: pd.DataFrame, theme: Theme, text: Callable[[float], str]) -> list[tuple[Floats, str]]:
    """Return each line with a label of its name and greatest value, the greatest first."""
    if not theme.label:
        return []
    rows = rows.dropna(subset=[theme.value, *(theme.along or ())])
    lines = sorted((line for _, line in rows.groupby(theme.key, observed=True)), key=lambda k: -k[theme.value].max())
    return [
        (line[list(theme.along or ())].to_numpy(float), f"{line[theme.label].iloc[0]}\n{text(line[theme.value].max())}")
        for line in lines
    ]


def _unplaced(rows: pd.DataFrame, theme: Theme, text: Callable[[float], str]) -> list[str]:
    """Return a caveat that names the lines with a value but no coordinates, if there are any."""
    lines = rows.groupby(theme.key, observed=True)[[theme.value, *(theme.along or ())]].max().dropna(subset=theme.value)
    named = [f"{name} ({text(value)})" for name, value in lines[lines.isna().any(axis=1)][theme.value].items()]
    return [f"Not drawn for want of a place: {listing(named)}."] if named else []


def projected(lines: Sequence[tuple[Floats, T]], layers: Layers) -> list[tuple[Floats, T]]:
    """Return `lines` with their vertices moved from longitude and latitude into the study's CRS."""
    project = transformer(LON_LAT, layers.crs or LON_LAT).transform
    return [(np.column_stack(project(*line.T)), about) for line, about in lines]


def projected_lines(theme: Thematic, layers: Layers) -> list[tuple[Floats, Symbol]]:
    """Return the theme's lines in the study's CRS, each with its symbol."""
    return projected(theme.lines, layers)


def not_drawn(theme: Thematic | None, layers: Layers) -> list[str]:
    """Return notes on the dams that a map cannot show, because they were removed or have no place."""
    gone = sorted(theme.points.keys() - layers.places.keys()) if theme else []
    places = layers.points("dams")
    unplaced = int(np.isnan(places[:, 0]).sum())
    notes = [f"No longer on the map: {listing(gone)}."] if gone else []
    if unplaced:
        notes.append(f"Not drawn for want of a place: {unplaced:,} of {len(places):,} dams.")
    return notes


def crowding(dams: int) -> float:
    """Return the factor by which markers shrink when this many `dams` are in view."""
    return 1.0 if dams < 300 else 0.6 if dams < 3000 else 0.4


def bowed(start: Floats, end: Floats, towards: Floats) -> Floats:
    """Return 41 points (41, 2) on an arc from `start` to `end` that bows to the side of the direction `towards`."""
    t, aside = np.linspace(0, 1, 41)[:, None], (end - start)[::-1] * (-1, 1)
    return np.asarray(start + t * (end - start) + 4 * t * (1 - t) * aside * math.copysign(_BOW, aside @ towards))


def arrow_head(arc: Floats, symbol: Symbol, point: float) -> Floats:
    """Return a triangle (3, 2) three quarters along an arc from `bowed`, where it is clear of the dam at the end.

    `point` is the length of a typographic point in the arc's units.
    """
    along = arc[31] - arc[29]
    along = along / (np.hypot(*along) or 1) * (5 + symbol.size) * point
    aside = 0.75 * along[::-1] * (-1, 1)
    return np.asarray(arc[30] + [along, aside - along, -aside - along])


def basin_colours(snapshot: Snapshot) -> dict[str, str]:
    """Return each basin's pale tint, which is that of the dam it drains to, or grey if it drains to none.

    Neighbouring dams get different tints where possible.
    """
    return snapshot.layers.remember("basin colours", partial(_tints, snapshot.layers))


def _tints(layers: Layers) -> dict[str, str]:
    basins, shapes = layers.names("basins"), layers.shapes("basins")
    dams = [layers.drainage.next_dam.get(basin) or "" for basin in basins]
    neighbours: dict[str, set[str]] = defaultdict(set)
    for one, other in shapely.STRtree(shapes).query(shapes, "dwithin", _TOUCHING_M).T:
        neighbours[dams[one]].add(dams[other])
    tints = {"": NO_VALUE}
    for dam in sorted(set(dams) - {""}, key=lambda dam: (-len(neighbours[dam]), dam)):
        beside, anywhere = Counter(map(tints.get, neighbours[dam])), Counter(tints.values())
        tints[dam] = min((beside[tint], anywhere[tint], rank, tint) for rank, tint in enumerate(TINTS))[-1]
    return {basin: tints[dam] for basin, dam in zip(basins, dams, strict=True)}


def value_classes(values: pd.Series, system: System) -> tuple[list[float], list[str], Callable[[float], str]]:
    """Return the bounds between the classes of `values` in SI, the classes' names, and a function that writes a value.

    Probabilities and other amounts with no unit are cut into decades, and values with a unit into round, even steps.
    """
    quantity = split_column(values.name)[1]
    text: Callable[[float], str]
    if quantity:
        text, unit = partial(quantity_text, quantity=quantity, system=system), quantity.unit(system)
        steps = _round_steps(values.min() / unit.size, values.max() / unit.size)
        bounds, ends = [step * unit.size for step in steps], [f"{step:,.10g} {unit.symbol}" for step in steps]
    else:
        text, top = probability_text, _LIKELIEST
        if "probability" not in str(values.name):
            text, top = amount_text, math.floor(math.log10(values.max() / 0.995)) if values.max() > 0 else 0
        decades = range(top - _BOUNDS + 1, top + 1)
        bounds = [float(f"9.95e{decade - 1}") for decade in decades]  # what is written as 1.0×10⁻⁶ is classed so too
        ends = [power_text(decade) if decade < -2 else f"{10.0**decade:,.10g}" for decade in decades]
    return bounds, [f"below {ends[0]}", *(f"{a} to {b}" for a, b in pairwise(ends)), f"{ends[-1]} or more"], text


def _round_steps(low: float, high: float) -> list[float]:
    """Multiples of the round number that is nearest to a sixth of the range."""
    if not math.isfinite(high - low):
        low, high = 0.0, 0.0
    even = (high - low or abs(high) or 1.0) / (_BOUNDS + 1)
    rounds = (each * 10.0 ** math.floor(math.log10(even)) for each in (1, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10))
    step = min(rounds, key=lambda each: abs(each - even))
    first = math.floor(low / step + 1.5)
    return [float(f"{k * step:.10g}") for k in range(first, first + _BOUNDS)]

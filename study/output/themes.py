"""Finding themes by name, and putting two on one map."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from damrisk.core.errors import InputError, suggestion
from damrisk.core.units import System
from damrisk.study.base.results import Result, Theme
from damrisk.study.output.symbols import Thematic, thematic

STUDY = "study"
"""The theme of the layers alone."""


def themes_of(results: Mapping[str, Result]) -> dict[str, tuple[Result, Theme]]:
    """Return every map theme of `results` by name, each with its result."""
    return {theme.name: (result, theme) for result in results.values() for theme in result.themes}


def find_themes(results: Mapping[str, Result], names: str) -> list[tuple[Result, Theme]]:
    """Return the one or two themes in `names`, such as 'risk-class+joint-failure', each with its result."""
    themes, wanted = themes_of(results), list(dict.fromkeys(names.split("+")))
    if len(wanted) > 2 or STUDY in wanted:
        raise InputError(f"'{names}' cannot be drawn. Name '{STUDY}' alone, or one or two themes of results.")
    for name in wanted:
        if name not in themes:
            remedy = "A theme is there once its analysis has been run."
            raise InputError(f"There is no map theme '{name}'. {suggestion(name, [*themes, STUDY])} {remedy}")
    return [themes[name] for name in wanted]


def together(themes: Sequence[tuple[Result, Theme]], chosen: Mapping[str, str], system: System) -> Thematic:
    """Return one or two themes as one map. Each of the values `chosen` applies to every theme that has that choice."""
    columns = [column for _, theme in themes for column in theme.choose]
    for column in chosen.keys() - columns:
        raise InputError(f"There is no choice of {column} here. {suggestion(column, columns)}")
    drawn = [
        thematic(result, theme, {key: value for key, value in chosen.items() if key in theme.choose}, system)
        for result, theme in themes
    ]
    if len(drawn) == 1:
        return drawn[0]
    owned = [
        replace(each, caveats=[f"{theme.name}: {line}" for line in each.caveats])
        for each, (_, theme) in zip(drawn, themes, strict=True)
    ]
    return _overlaid(*owned)


def _overlaid(first: Thematic, second: Thematic) -> Thematic:
    """Merge two themes. Dams, links and lines each come from the first that has any. A dam's label has both values."""
    dams, links, lines = (first if has else second for has in (first.points, first.links, first.lines))
    caveats = first.caveats + second.caveats
    labels = {key: text for key, text in second.labels.items() if links is second or "+" not in key}
    if first.points and second.points:
        caveats.append(
            f"Dams are coloured by {first.legend_title.lower()}. Their second value is {second.legend_title.lower()}."
        )
        labels |= {dam: f"none; {labels[dam]}" for dam in second.points.keys() - first.points.keys()}
    for kind, clash in ("links", first.links and second.links), ("lines", first.lines and second.lines):
        if clash:
            caveats.append(f"The second theme's {kind} are not drawn, as the first has its own.")
    both = {dam: f"{first.labels[dam]}; {labels[dam]}" for dam in second.points if dam in first.points}
    return replace(
        dams,
        title=f"{first.title}\n{second.title}",
        links=links.links,
        directed=links.directed,
        link_legend=links.link_legend,
        link_legend_title=f"{links.legend_title}, {links.link_legend_title.lower()}",
        lines=lines.lines,
        line_labels=lines.line_labels,
        line_legend=lines.line_legend,
        line_legend_title=lines.line_legend_title,
        labels=first.labels | {key: text for key, text in labels.items() if key not in first.labels} | both,
        caveats=caveats,
    )

"""The study's inputs as tables, made from the description of its settings."""

from collections.abc import Container, Iterator, Mapping
from typing import Any

from damrisk.core.errors import listing
from damrisk.core.units import System
from damrisk.study.base.display import heading, number_text
from damrisk.study.catalog import ANALYSES
from damrisk.study.model import table as model
from damrisk.study.model.fields import Setting, Settings, describe
from damrisk.study.model.record import Series
from damrisk.study.model.snapshot import Snapshot
from damrisk.study.report.blocks import Block, Paragraph, Table, shortened, typeset

_MOST_ACROSS, _MOST_DOWN, _MOST_SOURCES = 6, 30, 80


def input_blocks(snapshot: Snapshot, reported: Container[str]) -> Iterator[Block]:
    """Yield tables of the layers, and of each section of settings that the analyses named in `reported` read."""
    settings, layers = snapshot.settings, snapshot.layers
    units = "SI" if settings.units == "si" else "US customary"
    yield Paragraph(f"Values are in {units} units. Curves and series are given by their size: the study holds them.")
    if counts := [
        (heading(layer, "si"), f"{len(frame):,}", listing(layers.names(layer), 12))
        for layer, frame in layers.frames.items()
        if len(frame)
    ]:
        yield Table("Layers", ("Layer", "Features", "Names"), counts, (1,))
    read = {key[0] for name, each in ANALYSES.items() if name in reported for key in each.inputs(snapshot)}
    for name, setting in describe(type(settings)).items():
        if name in read:
            yield from _tables(setting.label, setting, getattr(settings, name), settings.units)


def _tables(title: str, setting: Setting, value: Any, system: System) -> Iterator[Table]:
    if setting.member and len(value) > 1:
        yield _entries(title, value, system)
    elif setting.member:
        for name, entry in value.items():
            yield from _pairs(f"{title}: {name}", entry, system)
    elif isinstance(value, Settings):
        yield from _pairs(title, value, system)
        for name, inner in describe(type(value)).items():
            if inner.member:
                yield from _tables(f"{title}: {inner.label.lower()}", inner, getattr(value, name), system)


def _pairs(title: str, group: Settings, system: System) -> Iterator[Table]:
    """Yield a table of the group's settings and values, set in two columns, if it has any."""
    if rows := list(_values(group, system)):
        half = -(-len(rows) // 2)
        pairs = [(*left, *right) for left, right in zip(rows[:half], [*rows[half:], ("", "")], strict=False)]
        yield Table(title, ("Setting", "Value") * 2, pairs)


def _entries(title: str, entries: Mapping[str, Settings], system: System) -> Table:
    """Return a table with a row for each entry if they have few settings, and otherwise a column for each."""
    values = {name: dict(_values(entries[name], system)) for name in list(entries)[:_MOST_DOWN]}
    labels = list(dict.fromkeys(label for each in values.values() for label in each))
    names = list(values)[: _MOST_DOWN if len(labels) < _MOST_ACROSS else _MOST_ACROSS]
    grid = [["", *labels], *([name, *(values[name].get(label, "") for label in labels)] for name in names)]
    rows = grid if len(labels) < _MOST_ACROSS else [list(row) for row in zip(*grid, strict=True) if any(row[1:])]
    rest = list(entries)[len(names) :]
    return Table(title, rows[0], rows[1:], note=f"Left out: {listing(rest)}." if rest else "")


def _values(group: Settings, system: System, above: str = "") -> Iterator[tuple[str, str]]:
    for name, setting in describe(type(group)).items():
        value, label = getattr(group, name), f"{above}: {setting.label.lower()}" if above else setting.label
        if isinstance(value, Settings):
            yield from _values(value, system, label)
        elif name != "note" and value not in (None, "", (), {}):
            unit = setting.quantity.unit(system) if setting.quantity else None
            shown = _text(value / unit.size if unit else value)
            yield label + (f" ({unit.symbol})" if unit else ""), shortened(shown, 120)


def _text(value: object) -> str:
    if isinstance(value, Series):
        return value.span
    if isinstance(value, model.Table):
        return f"{len(value.values):,} rows"
    if isinstance(value, dict | tuple):
        return listing((f"{each:g}" if isinstance(each, float) else each for each in value), 6)
    return typeset(f"{value:,.7g}") if isinstance(value, float) and abs(value) < 1e6 else number_text(value)


def source_tables(snapshot: Snapshot) -> Iterator[Table]:
    """Yield a table of the entries marked as assumed, and a table of the other entries' notes.

    Entries of a section that have the same note share a row.
    """
    settings = snapshot.settings
    for assumed, title in (True, "Inputs marked as assumed or synthetic"), (False, "Sources of the other inputs"):
        found: dict[tuple[str, str], list[str]] = {}
        for key, _, value in settings.walk():
            if key[-1] == "assumed" and value == assumed and ((note := settings.at((*key[:-1], "note"))) or assumed):
                section = describe(type(settings))[key[0]].label
                found.setdefault((section, note), []).append(
                    ": ".join(part for k, part in enumerate(key) if isinstance(settings.at(key[:k]), dict))
                )
        if rows := [(section, listing(names), note) for (section, note), names in found.items()]:
            cut = f"The first {_MOST_SOURCES} of {len(rows):,} rows." if len(rows) > _MOST_SOURCES else ""
            yield Table(title, ("Section", "Entries", "Note"), rows[:_MOST_SOURCES], note=cut)

"""A study's study.toml. People edit it, so saving changes only the values that differ and keeps their comments."""

from collections.abc import Callable, MutableMapping
from pathlib import Path
from typing import Any

import tomlkit
from tomlkit.exceptions import TOMLKitError

from damrisk.core.errors import InputError
from damrisk.core.units import System
from damrisk.study.model.fields import Key, Setting, Settings, describe
from damrisk.study.model.table import Table, TableShape, exact_text

FORMAT = 1

MIGRATIONS: dict[int, Callable[[tomlkit.TOMLDocument], None]] = {}
"""For each earlier format, the function that turns its document into the next format's."""

NameTable = Callable[[Key, Table, TableShape], str]
"""A function that is given a table's key, values and shape, and returns the name of the file that will hold it."""


def parse_document(text: str, path: Path) -> tomlkit.TOMLDocument:
    """Return the TOML document in `text`, brought up to the current format. `path` names it in errors."""
    try:
        document = tomlkit.parse(text)
    except TOMLKitError as error:
        raise InputError(f"{path} is not valid TOML: {error}. Correct that line.") from error
    version = document.get("format")
    if not isinstance(version, int) or version < 1:
        raise InputError(f"{path} does not state its format. Make its first line: format = {FORMAT}")
    if version > FORMAT:
        raise InputError(f"{path} is in format {version}; this damrisk reads up to {FORMAT}. Upgrade damrisk.")
    for step in range(version, FORMAT):
        MIGRATIONS[step](document)
        document["format"] = step + 1
    return document


def update(
    section: MutableMapping[str, Any],
    new: Settings,
    old: Settings | None,
    system: System,
    name_table: NameTable,
    above: Key = (),
) -> None:
    """Change a section of the document, which was read as `old`, in place so that it holds `new`.

    Quantities are written in `system`'s units, and tables as the file names that `name_table` gives. `above` is the
    section's key.
    """
    for name, setting in describe(type(new)).items():
        value, before, key = getattr(new, name), getattr(old, name, None), (*above, name)
        if value is None or value in ({}, "", ()):
            if before != value:
                section.pop(name, None)
        elif setting.member:
            entries = section.setdefault(name, tomlkit.table(is_super_table=True))
            kept = [entry for entry in entries if entry in value]
            # Order decides which random numbers pick which entry, so the file's must be the study's.
            for entry in [e for e in entries if e not in value or kept != list(value)[: len(kept)]]:
                del entries[entry]
            for entry, settings in value.items():
                earlier = (before or {}).get(entry) if entry in entries else None
                update(entries.setdefault(entry, tomlkit.table()), settings, earlier, system, name_table, (*key, entry))
        elif isinstance(value, Settings):
            update(section.setdefault(name, tomlkit.table()), value, before, system, name_table, key)
        elif setting.table:
            inline = isinstance(section.get(name), list) and value == before and system == "si"
            if not inline and section.get(name) != (file := name_table(key, value, setting.table)):
                section[name] = file
        else:
            text = _plain(value, setting, system)
            lacks_unit = system == "us" and isinstance(text, str) and not isinstance(section.get(name), str)
            if value != before or name not in section or lacks_unit:
                section[name] = text


def _plain(value: Any, setting: Setting, system: System) -> Any:
    """Return a setting's value as TOML holds it. A quantity is text with its unit, in SI if `system`'s is inexact."""
    if not (quantity := setting.quantity):
        return list(value) if isinstance(value, tuple) else value
    unit = quantity.unit(system) if exact_text(value, quantity.unit(system)) else quantity.unit()
    return f"{exact_text(value, unit)} {unit.symbol}"

"""Writes reference/settings.md from the descriptions in the study's model: python docs/make_settings.py"""

from collections.abc import Iterator
from inspect import getdoc
from pathlib import Path
from typing import Literal, get_args, get_origin

from damrisk.study.model.features import LAYERS
from damrisk.study.model.fields import Setting, Settings, describe
from damrisk.study.model.settings import StudySettings

PAGE = Path(__file__).parent / "reference" / "settings.md"
INTRODUCTION = """\
# Settings

Every setting of `study.toml` and every column of the map layers. `python docs/make_settings.py` writes this page.

A key is the section and the name, as in `dams.Alder.crest_level`. Units are SI, with the US customary unit after
them. [The study folder](study-format.md) shows how to write values and tables.
"""
BOUNDS = {"gt": ">", "ge": "≥", "lt": "<", "le": "≤"}


def page() -> str:
    layers = (line for layer, kind in LAYERS.items() for line in _section(f"Layer `{layer}`", kind.attributes))
    return "\n".join([INTRODUCTION, _contents(), *_sections(StudySettings, ()), *layers])


def _contents() -> str:
    sections = [
        f"[`{name}`](#{name}{'name' if setting.member else ''})"
        for name, setting in describe(StudySettings).items()
        if setting.member or setting.group
    ]
    layers = [f"[`{layer}`](#layer-{layer})" for layer in LAYERS]
    return f"Sections: {', '.join(sections)}.\n\nLayers: {', '.join(layers)}.\n"


def _sections(model: type[Settings], key: tuple[str, ...]) -> Iterator[str]:
    yield from _section(f"`{'.'.join(key)}`" if key else "The study", model)
    for name, setting in describe(model).items():
        if inner := setting.member or setting.group:
            yield from _sections(inner, (*key, name, "NAME") if setting.member else (*key, name))


def _section(title: str, model: type[Settings]) -> Iterator[str]:
    yield from (f"## {title}\n", f"{getdoc(model)}\n", "| Name | Takes | Default | Meaning |", "|---|---|---|---|")
    for name, setting in describe(model).items():
        if not (setting.member or setting.group):
            yield f"| `{name}` | {_takes(setting)} | {_default(setting)} | {setting.info.description} |"
    yield ""


def _takes(setting: Setting) -> str:
    if setting.table:
        return "table of " + ", ".join(f"`{column.name}`" for column in setting.table.columns)
    if get_origin(setting.kind) is Literal:
        return ", ".join(f"`{choice}`" for choice in get_args(setting.kind))
    kind = {bool: "true or false", int: "whole number", float: "number", str: "text"}.get(setting.kind, "list of text")
    if get_origin(setting.kind) is tuple and get_args(setting.kind)[0] is not str:
        kind = "list of numbers"
    if setting.quantity:
        si, us = (setting.quantity.unit(system).symbol for system in ("si", "us"))
        kind = si if si == us else f"{si} ({us})"
    marks = setting.info.metadata
    bounds = [
        f"{sign} {getattr(mark, name):g}" for name, sign in BOUNDS.items() for mark in marks if hasattr(mark, name)
    ]
    return ", ".join([kind, *bounds])


def _default(setting: Setting) -> str:
    value = setting.info.default
    if setting.info.is_required():
        return "required"
    if value is None or value in ("", ()):
        return ""
    if isinstance(value, tuple):
        return f"`{list(value)}`"
    return "built in" if setting.table else f"`{str(value).lower() if isinstance(value, bool) else value}`"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8", newline="\n")

"""An inventory's type codes and words as the types that are ranked. resources/dam_types.toml has the rules."""

import re
import tomllib
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import Any

from damrisk.core.errors import InputError
from damrisk.study.base.tables import Column, read_columns
from damrisk.study.importing.fields import plain
from damrisk.study.model.features import DAM_TYPES, DamFeature


@cache
def _table() -> dict[str, Any]:
    table = tomllib.loads((files("damrisk.resources") / "dam_types.toml").read_text("utf-8"))
    words = {plain(word): terms for terms, spellings in table["words"].items() for word in spellings}
    words |= dict.fromkeys(table["filler"], "") | {code.lower(): term for code, term in table["codes"].items()}
    return table | {"words": words}


def _terms(text: str) -> set[str] | None:
    """None unless all the text is understood. The longest word is taken first."""
    words, terms = _table()["words"], set[str]()
    for part in map(plain, re.split(r"[;,|]", text)):
        found = re.findall("|".join(sorted(words, key=len, reverse=True)), part)
        if "".join(found) != part:
            return None
        terms.update(term for word in found for term in words[word].split())
    return terms


def dam_type(text: str, core: str = "", purposes: str = "") -> str | None:
    """Every type that fits, joined by |; None if the text is blank or not understood."""
    types = {part.strip() for part in text.split("|")}
    if not types <= DAM_TYPES.keys():
        if not (terms := _terms(text)):
            return None
        for section, said in ("cores", core), ("purposes", purposes):
            terms |= {term for term, pattern in _table()[section].items() if re.fullmatch(pattern, said.lower())}
        types = {
            each
            for rule in _table()["rules"]
            if terms.issuperset(rule["when"].split()) and terms.isdisjoint(rule.get("unless", "").split())
            for each in rule["types"].split("|")
        }
    return "|".join(each for each in DAM_TYPES if each in types) or None


def own_types(path: Path, notes: list[str]) -> dict[str, str | None]:
    """An agency's table of its codes, here in lower case, and the types that they stand for."""
    table = read_columns(path, [Column("code"), Column("dam_type", synonyms="type")])
    notes += table.sheet.notes
    found: dict[str, str | None] = {}
    for row, code, text in zip(table.rows, table.text("code"), table.text("dam_type"), strict=True):
        types = DamFeature.parse({"name": "any", "dam_type": text}, f"{path}, line {row.line}").dam_type
        if found.setdefault(code.lower(), types) != types:
            raise InputError(f"{path}, line {row.line}: '{code}' already has another type. Join the two by |.")
    return found

"""The critical slip circle of the cross-section in one file."""

import tomllib
from pathlib import Path
from typing import Any

import pandas as pd

from damrisk.core.errors import InputError
from damrisk.study.base.tables.sheet import decode
from damrisk.study.dam.slopes.checks import section_problems
from damrisk.study.dam.slopes.options import Loads
from damrisk.study.dam.slopes.stability import critical
from damrisk.study.model.fields import Reading
from damrisk.study.model.slopes import Slope
from damrisk.study.model.table import Table

_REQUIRED = "cohesion", "friction_deg", "unit_weight"


def slope_file(path: Path) -> tuple[pd.DataFrame, list[str]]:
    """Return one row with the critical circle's factor of safety, centre and radius in m; and notes.

    The TOML file holds a slope's settings and its loads, with each soil as a [[soil]].
    """
    try:
        values = tomllib.loads(decode(path.read_bytes(), str(path)))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path} is not valid TOML: {error}. Correct it.") from None
    loads = Loads.parse({name: values.pop(name) for name in Loads.model_fields if name in values}, str(path))
    soils = _soils(values.pop("soil", None), path)
    reading = Reading("si", lambda name, shape: shape.load(path.parent / name))
    slope = Slope.parse(values | {"soils": soils}, str(path), reading=reading)
    problems = list(section_problems((), slope))
    if errors := [f"{path}: {str(each).removeprefix('error: ')}" for each in problems if each.severity == "error"]:
        raise InputError("\n".join(errors))
    try:
        slip, warnings = critical(slope, loads.level, loads.seismic_k)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    warnings += [each.message for each in problems if loads.level is not None]
    if slope.assumed:
        warnings.append("The section is marked as assumed.")
    circle = slip.factor, slip.centre_x, slip.centre_y, slip.radius
    table = pd.DataFrame([circle], columns=["factor_of_safety", "centre_x", "centre_y", "radius"])
    notes = [note for _, _, value in slope.walk() if isinstance(value, Table) for note in value.notes]
    return table, [*notes, *(f"warning: {each}" for each in warnings)]


def _soils(listed: Any, path: Path) -> dict[str, Any]:
    if not isinstance(listed, list) or not all(isinstance(each, dict) for each in listed):
        raise InputError(f"{path} lists no soils. Begin each with the line [[soil]].")
    soils: dict[str, Any] = {}
    for number, soil in enumerate(listed, 1):
        if (name := str(soil.pop("name", number))) in soils:
            raise InputError(f"{path}: two soils are called {name}. Rename one.")
        if lacking := [each for each in _REQUIRED if each not in soil]:
            raise InputError(f"{path}: soil {name} has no {' or '.join(lacking)}. Add it, or check its spelling.")
        soils[name] = soil
    return soils

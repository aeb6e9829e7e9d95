"""The names that a program may rely on, as {what they belong to: names}.

At a release, `python tests/promises.py COMMIT` writes them to tests/released/COMMIT.json, which is never edited again.
"""

import inspect
import json
import sys
import tempfile
from dataclasses import fields
from functools import partial
from pathlib import Path
from typing import Literal, get_args, get_origin

import numpy as np
import pandas as pd
import shapely
import typer.main

import damrisk.study
from damrisk.app.cli.entry import app
from damrisk.study import Problem, Result, Study, catalog
from damrisk.study.catalog import OPERATIONS
from damrisk.study.examples import EXAMPLES
from damrisk.study.model.features import LAYERS
from damrisk.study.model.fields import describe
from damrisk.study.model.settings import StudySettings
from damrisk.study.shapes import Shapes

RELEASED = Path(__file__).with_name("released")


def commands(command=None, words="damrisk"):
    """Each command's flags, and the places of its arguments."""
    command = command or typer.main.get_command(app)
    arguments = [each for each in command.params if each.param_type_name == "argument"]
    flags = [flag for each in command.params if each not in arguments for flag in each.opts + each.secondary_opts]
    yield words, [*flags, *(f"{place}: {each.name}" for place, each in enumerate(arguments, 1))]
    for name, below in getattr(command, "commands", {}).items():
        yield from commands(below, f"{words} {name}")


def keys(model, owner):
    """The keys of a group of settings at every depth, the choices of each, and the columns of its tables."""
    yield owner, list(describe(model))
    for name, setting in describe(model).items():
        if inner := setting.member or setting.group:
            yield from keys(inner, f"{owner}.{name}")
        elif setting.table:
            yield f"{owner}.{name}", [column.name for column in setting.table.columns]
        elif get_origin(setting.kind) is Literal:
            yield f"{owner}.{name}", list(get_args(setting.kind))


def python_members():
    yield "python", damrisk.study.__all__
    for owner in Study, Shapes, Result, Problem:
        members = {name: member for name, member in inspect.getmembers(owner) if not name.startswith("_")}
        attributes = [each.name for each in fields(owner)] if owner in (Result, Problem) else []
        yield f"python {owner.__name__}", sorted({*members, *attributes})
        for name, member in members.items():
            if inspect.isroutine(member) and member.__module__.startswith("damrisk"):
                parameters = inspect.signature(member).parameters.values()
                named = [each.name for each in parameters]
                placed = [f"{k}: {p.name}" for k, p in enumerate(parameters) if p.kind == p.POSITIONAL_OR_KEYWORD]
                yield f"python {owner.__name__}.{name}", named + placed


def interface():
    yield from commands()
    yield from python_members()
    yield from keys(StudySettings, "setting")
    yield "examples", list(EXAMPLES)
    yield "analyses", list(catalog.ANALYSES)
    for name, layer in LAYERS.items():
        yield from keys(layer.attributes, f"layer {name}")
    for name, operation in OPERATIONS.items():
        yield from keys(operation.options, f"do {name}")


def outputs(owner, result):
    yield f"{owner}: tables", list(result)
    yield f"{owner}: charts", [chart.name for chart in result.charts]
    yield f"{owner}: themes", [theme.name for theme in result.themes]
    for name, table in result.items():
        yield f"{owner}: table {name}", list(map(str, table.columns))


def example_outputs(example, study=None):
    study = study or Study.example(example)
    for analysis in catalog.in_order(catalog.wanted(study.snapshot)):
        yield from outputs(f"{example}, run {analysis}", study.run(analysis, events=600))


def operation_outputs():
    """Of every analysis of river-system, and of each operation in turn, each on the study as it was."""
    study = Study.example("river-system")
    yield from example_outputs("river-system", study)
    with tempfile.TemporaryDirectory() as folder:
        for name, options in _operations(study, Path(folder)):
            before = study.snapshot
            yield from outputs(f"river-system, do {name}", study.do(name, **options))
            study.snapshot = before


def _operations(study, folder):
    """Each operation that reports tables, with options that suit river-system."""
    maple = {"dam": "Maple"}
    yield "replay", {}
    yield "breakdown", {"dams": ["Maple"]}
    yield "compare-peaks", maple
    yield "replay-sequence", {}
    yield "evidence", maple
    yield "count-scenarios", {}
    yield "replay-scenario", maple | {"scenario": 1, "iterations": 20}
    yield "portfolio", {}
    yield "break", {"dam": "Laurel"}
    yield "valley-flood", {"dam": "Laurel", "peak": 2000}
    yield "cut-sections", {"dam": "Laurel", "sections": 10}
    dadu = Study.example("dadu-cascade-computed")
    bank = next(slope for slope in dadu.get("slopes").values() if slope.landslide)
    study.set(("slopes", "Maple bank"), bank.changed(("samples",), 200))
    yield "slope", {"level": 2500, "crest_level": 2510}
    yield "wind-rise", maple
    yield "fetch", maple
    yield "storage-curve", maple
    yield "unit-hydrographs", {"basins": ["Maple 1"]}
    yield "watershed", {"dam": "Hickory"}
    yield "group-catchments", {"subbasins": 1}
    yield "show-seasons", maple | {"record": "Inflow"}
    yield "fit-seasons", maple | {"record": "Inflow"}
    yield "adopt-guide-curve", maple
    yield "flood-frequency", {"dam": "Hickory", "record": "Inflow", "sets": 100}
    yield "calibrate", {"dam": "Hickory", "flow": "Inflow", "rain": "Daily rain", "generations": 1}
    yield "thiessen", {"record": "Hourly storm"}
    yield "isopercental", {"record": "Hourly storm", "cell_size": 5}
    yield "storm-library", {}
    yield "describe-storm", {"storm": "MLC front"}
    yield "find-storms", {"record": "MLC front", "duration": 6, "count": 1}
    yield "wettest-placement", {"storm": "MEC cluster", "storm_type": "MEC", "rotation_limit": 5}
    yield "random-templates", {"storm": "MEC cluster", "storm_type": "MEC", "count": 3}
    yield "cluster-templates", {"storm_type": "MLC"}
    yield "regional-frequency", {"storm_type": "MLC", "record": "Daily rain", "simulations": 100}
    yield "mean-curve", {"storm_type": "MLC"}

    depths = {"": (3, 4.5, 7), " AT UPPER BOUND": (3.5, 5.4, 9), " AT LOWER BOUND": (2.6, 3.8, 5.5)}
    lines = ["Point precipitation frequency estimates (inches)", "Time series type: Partial duration"]
    for bound, row in depths.items():
        lines += ["", f"PRECIPITATION FREQUENCY ESTIMATES{bound}", "by duration for ARI (years):, 2,10,100"]
        lines.append(f"24-hr:, {','.join(map(str, row))}")
    (folder / "atlas.csv").write_text("\n".join(lines))
    yield "atlas14-point", {"storm_type": "MLC", "file": folder / "atlas.csv", "duration": 24, "areal_reduction": 0.9}

    people = folder / "people.geojson"
    land = {"type": "Feature", "properties": {"people": 50}, "geometry": shapely.box(-86, 35, -83, 38)}
    people.write_text(json.dumps(land, default=shapely.geometry.mapping))
    yield "densities", {"file": people, "field": "people", "holds": "densities"}

    random, days = np.random.default_rng(1), pd.date_range("2001-01-01", periods=1500, name="date")
    wind = {"speed (m/s)": random.gumbel(9, 2, len(days)), "direction": random.uniform(0, 360, len(days))}
    pd.DataFrame(wind, days).to_csv(folder / "wind.csv")
    study.import_file("wind-record", folder / "wind.csv", name="Wind", column="all")
    yield "fit-wind", maple | {"record": "Wind", "speed": "speed", "sectors": 4}

    pd.DataFrame({"Maple (m)": 401 + np.sin(np.arange(len(days)) / 30)}, days).to_csv(folder / "pool.csv")
    study.import_file("level-record", folder / "pool.csv", name="Pool")
    yield "reverse-route", maple | {"level": "Pool", "outflow": "Inflow"}


_QUICK_EXAMPLES = "three-dams", "dadu-ranking", "dadu-cascade", "chengbihe", "chengbihe-computed", "gate-failures"
PARTS = {
    "interface": interface,
    "river-system": operation_outputs,
    **{name: partial(example_outputs, name) for name in _QUICK_EXAMPLES},
}

if __name__ == "__main__":
    lines = {
        part: ",\n".join(f"  {json.dumps(owner)}: {json.dumps(names)}" for owner, names in find() if names)
        for part, find in PARTS.items()
    }
    text = ",\n".join(f" {json.dumps(part)}: {{\n{each}\n }}" for part, each in lines.items())
    (RELEASED / f"{sys.argv[1]}.json").write_text(f"{{\n{text}\n}}\n", encoding="utf-8")

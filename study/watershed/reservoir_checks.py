"""Problems of dams and their reservoirs."""

from collections.abc import Iterator

from damrisk.study.framework.problem import Problem, error, warning
from damrisk.study.model.dam import Dam
from damrisk.study.model.fields import describe
from damrisk.study.watershed.rule_checks import rule_problems


def reservoir_problems(name: str, dam: Dam) -> Iterator[Problem]:
    """What keeps a flood from being routed through this dam, or makes the answer doubtful."""
    needed = ["crest_level", "crest_length", "storage_curve", "spillway_rating"]
    rules = dam.operating_rules
    for field in needed + ["normal_level"] * (not (rules.guide_curve if rules else dam.start_levels)):
        if getattr(dam, field) is None:
            yield error(("dams", name, field), f"{name} has no {describe(Dam)[field].label.lower()}. Enter it.")
    if dam.crest_level is None or not dam.storage_curve or not dam.spillway_rating:
        return
    yield from rule_problems(name, dam)
    start = "start_levels" if dam.start_levels else "operating_rules" if rules and rules.guide_curve else "normal_level"
    if span := dam.start_range:
        if span[1] > dam.crest_level:
            yield error(("dams", name, start), f"The pool of {name} starts above its crest. Check both levels' units.")
        if span[0] < dam.storage_curve.values[0, 0]:
            message = f"The pool of {name} starts below its storage curve. Extend the curve, or check units and datum."
            yield error(("dams", name, start), message)
    if dam.spillway_rating.values[0, 0] < dam.storage_curve.values[0, 0]:
        message = f"The rating of {name} starts below its storage curve. Extend the curve, or check units and datum."
        yield error(("dams", name, "spillway_rating"), message)
    for field in "storage_curve", "spillway_rating":
        if getattr(dam, field).values[-1, 0] < dam.crest_level:
            message = f"The {field.replace('_', ' ')} of {name} ends below the crest and is extrapolated. Extend it."
            yield warning(("dams", name, field), message)
    if dam.crest_length == 0:
        yield warning(("dams", name, "crest_length"), f"{name} has no crest length: its rating is all its outflow.")


def table_ends(dam: Dam) -> dict[str, float]:
    tables = {"storage curve": dam.storage_curve, "spillway rating": dam.spillway_rating}
    tables["release schedule"] = dam.operating_rules.release_schedule if dam.operating_rules else None
    return {name: float(table.values[-1, 0]) for name, table in tables.items() if table}

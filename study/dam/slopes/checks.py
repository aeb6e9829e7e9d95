"""What keeps a cross-section from being analysed."""

from collections.abc import Iterator

import numpy as np

from damrisk.core.errors import InputError
from damrisk.study.dam.slopes.geometry import GROUND, lines, reservoir_is_left
from damrisk.study.framework.problem import Problem, error, warning
from damrisk.study.model.fields import Key
from damrisk.study.model.slopes import Slope, Strength

_NEEDED = "length", "thickness", "angle_deg", "height", "distance", "reservoir_width"


def slope_problems(name: str, slope: Slope, surge: bool = False) -> Iterator[Problem]:
    """Yield the problems of the slope `name`. With `surge`, its landslide must be complete too."""
    key = "slopes", name
    yield from section_problems(key, slope)
    if surge and not slope.landslide:
        yield error((*key, "landslide"), f"{name} has no landslide, which its surge needs. Describe one.")
    elif surge and slope.landslide:
        for setting in (each for each in _NEEDED if getattr(slope.landslide, each) is None):
            yield error((*key, "landslide", setting), f"The surge of {name} needs this setting. Enter it.")
        yield from _strength_problems((*key, "landslide"), slope.landslide)


def require(name: str, slope: Slope, surge: bool = False) -> list[str]:
    """Raise `InputError` if the slope has errors, and otherwise return its warnings."""
    problems = list(slope_problems(name, slope, surge))
    if errors := [str(each).removeprefix("error: ") for each in problems if each.severity == "error"]:
        raise InputError("\n".join(errors))
    return [f"{name}: {each.message}" for each in problems]


def section_problems(key: Key, slope: Slope) -> Iterator[Problem]:
    """Yield the problems of a slope's ground, base, water and soils. `key` is the path to the slope."""
    if not slope.ground:
        yield error((*key, "ground"), "There is no ground surface. Enter its points.")
    if slope.base_level is None:
        yield error((*key, "base_level"), "There is no base level. Enter the level that no slip goes below.")
    if not slope.soils:
        yield error((*key, "soils"), "There is no soil. Add one.")
    for name, soil in slope.soils.items():
        yield from _strength_problems((*key, "soils", name), soil)
    if not slope.ground or slope.base_level is None or not slope.soils:
        return
    levels = slope.ground.values[:, 1]
    if slope.base_level > levels.min():
        yield error((*key, "base_level"), "The base is above the ground's lowest point. Lower it.")
    elif np.ptp(levels) == 0:
        yield error((*key, "ground"), "The ground is level, so there is no slope. Correct its points.")
    else:
        yield from _water_problems(key, slope)
        yield from _top_problems(key, slope)


def _strength_problems(key: Key, soil: Strength) -> Iterator[Problem]:
    for mean, deviation in ("cohesion", "cohesion_sd"), ("friction_deg", "friction_sd_deg"):
        if getattr(soil, deviation) and not getattr(soil, mean):
            yield error((*key, deviation), "A strength whose mean is 0 cannot vary. Clear this, or raise the mean.")


def _water_problems(key: Key, slope: Slope) -> Iterator[Problem]:
    assert slope.ground
    first, last = slope.ground.values[[0, -1], 0]
    if (table := slope.water_table) and (table.values[0, 0] > first or table.values[-1, 0] < last):
        yield error((*key, "water_table"), "The water table stops short of an end of the ground. Extend it.")
    start, end = slope.seepage_start, slope.seepage_end
    if start is not None and end is None:
        yield error((*key, "seepage_end"), "Seepage has a start but no end. Enter where it ends.")
    elif start is not None and end is not None and (end <= start if reservoir_is_left(slope) else end >= start):
        yield error((*key, "seepage_end"), "Seepage must end further from the reservoir than it starts. Correct it.")
    ends, top = slope.ground.values[[0, -1], 1], slope.ground.values[:, 1].max()
    if top - ends.max() > np.ptp(ends) and not slope.reservoir_side:
        side = "left" if reservoir_is_left(slope) else "right"
        yield warning(
            (*key, "reservoir_side"), f"The ground falls both ways. Any reservoir is taken to be on the {side}."
        )


def _top_problems(key: Key, slope: Slope) -> Iterator[Problem]:
    assert slope.ground and slope.base_level is not None
    x, levels = lines(slope)
    tops, slack = np.vstack([levels[GROUND:], np.full(len(x), slope.base_level)]), 1e-6 * np.ptp(x)
    for k, (name, soil) in enumerate(slope.soils.items()):
        place = (*key, "soils", name, "top")
        if not soil.top:
            if k:
                yield error(place, f"Soil {name} has no top, which only the first soil may lack. Enter it.")
            continue
        (left, low), (right, high) = soil.top.values[[0, -1]]
        short = [level for level, inside in ((low, left > x[0] + slack), (high, right < x[-1] - slack)) if inside]
        if any(level > slope.base_level + slack for level in short):
            yield error(
                place, f"The top of soil {name} stops in mid-section. Extend it to the edge, or down to the base."
            )
        elif not k and (np.maximum(np.interp(x, *soil.top.values.T), tops[1]) < tops[0] - slack).any():
            yield error(
                place, f"No soil lies between the ground and the top of soil {name}, the first. Clear this top."
            )
    for name, thickness in zip(slope.soils, -np.diff(tops, axis=0), strict=True):
        if thickness.max() <= slack:
            message = f"Soil {name} is nowhere in the section. List soils from the top down, or remove it."
            yield error((*key, "soils", name), message)

"""The checks of the wind at a dam. The module imports no solver, so it is quick to load."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from damrisk.core.arrays import Floats
from damrisk.study.framework.problem import Problem, error, warning
from damrisk.study.model.fields import Key
from damrisk.study.model.snapshot import Snapshot

_NEEDED = {
    "facing": "Give the direction from which wind meets the dam head-on.",
    "slope": "Give the slope of the upstream face.",
    "bed_level": "Give the level of the reservoir's bed in front of the dam.",
}
_FAR_DEGREES = 45


def angle_between(first: ArrayLike, second: ArrayLike) -> Floats:
    """Return the angle between two directions in degrees, from 0 to 180."""
    return np.asarray(np.abs((np.subtract(first, second) + 180.0) % 360 - 180))


def exposure_problems(snapshot: Snapshot, dam: str) -> Iterator[Problem]:
    """Yield the problems of the dam's fetch, facing, face and bed levels: everything but the wind speeds."""
    key: Key = ("winds", dam)
    if (wind := snapshot.settings.winds.get(dam)) is None:
        yield error(("winds",), f"No wind is described at {dam}. Add one, with the dam's facing, slope and bed level.")
        return
    for name in (name for name in _NEEDED if getattr(wind, name) is None):
        yield error((*key, name), f"The wind at {dam} has no {name.replace('_', ' ')}. {_NEEDED[name]}")
    if not (known := snapshot.settings.dams.get(dam)) or not known.fetch:
        remedy = "Type it in, or measure it from the terrain or the reservoir's outline."
        yield error(("dams", dam, "fetch") if known else ("dams",), f"{dam} has no fetch. {remedy}")
        return
    pool = known.crest_level if known.normal_level is None else known.normal_level
    for name in "bed_level", "mean_bed_level":
        if (bed := getattr(wind, name)) is not None and pool is not None and bed >= pool:
            yield error((*key, name), f"The bed at {dam} is not below its pool. Check the level and its datum.")
    if wind.method == "us" and wind.slope == 0:
        yield error((*key, "slope"), f"The US run-up does not hold for the vertical face of {dam}. Use sl274.")
    directions, fetches = known.fetch.values.T
    if wind.facing is None:
        return
    off = angle_between(directions, wind.facing)
    if off.min() > _FAR_DEGREES:
        yield warning(("dams", dam, "fetch"), f"No fetch of {dam} is within 45° of its facing, so it is interpolated.")
    elif fetches[off <= 90].max() < fetches.max() / 2:
        yield warning(
            (*key, "facing"),
            f"{dam} faces {wind.facing:g}°, but its longest fetch is toward {directions[fetches.argmax()]:g}°. "
            "The facing looks from the dam over the water: check that it is not reversed.",
        )


def wind_problems(snapshot: Snapshot, dam: str) -> Iterator[Problem]:
    """Yield all the problems of the wind at `dam`, including those of its speeds."""
    yield from exposure_problems(snapshot, dam)
    if (wind := snapshot.settings.winds.get(dam)) is None:
        return
    key = ("winds", dam, "speeds")
    if not wind.speeds:
        yield error(key, f"The wind at {dam} has no speeds. Type them in, or fit them to a wind record.")
    elif wind.facing is not None:
        directions, shares = wind.speeds.values[:, :2].T
        if not shares[angle_between(directions, wind.facing) <= 90].any():
            yield warning(key, f"No wind blows toward {dam}. Directions are those that the wind comes from.")

"""Fragility curves: the probability that a dam fails, given the peak load of a flood."""

import math
from typing import NamedTuple

import numpy as np

from damrisk.core.arrays import Floats
from damrisk.core.curves import extend
from damrisk.core.errors import InputError
from damrisk.core.estimates import at_least_one
from damrisk.core.outcomes import CAUSES
from damrisk.study.model.dam import Dam
from damrisk.study.model.snapshot import Snapshot

_SHARP_M = 1e-6
"""The height over which a crest goes from holding to failing."""


def failure_probability(dam: Dam, peak_level: Floats, peak_spill: Floats, strength: float = 0.0) -> Floats:
    """Return the probability that the dam fails in each flood, given its peak level in m and peak spill in m³/s.

    The level fragility and the spillway fragility act independently, and a curve's last segment continues until it
    reaches 1. A dam that is `strength` standard deviations stronger than the median fails as the median dam does under
    a lesser load. The result is NaN for a dam with neither curve.
    """
    level = peak_level - strength * dam.level_fragility_spread
    spill = peak_spill * np.exp(-strength * dam.spillway_fragility_spread)
    loaded = (dam.level_fragility, level), (dam.spillway_fragility, spill)
    chances = [np.clip(extend(load, *curve.values.T), 0.0, 1.0) for curve, load in loaded if curve]
    return at_least_one(chances) if chances else np.full(peak_level.shape, np.nan)


class Mode(NamedTuple):
    """One way in which a storm can fail a dam, with its fragility curve.

    `curve` has rows of load and probability of failure, from 0, and its last segment continues to 1. The load is the
    level in m, with set-up and run-up if `waves`, except in the mode named "spillway", where it is the spillway's flow
    in m³/s.
    """

    name: str
    curve: Floats
    waves: bool = False


def storm_modes(snapshot: Snapshot, name: str, breach_level: float = math.inf) -> list[Mode]:
    """Return the ways in which a storm of the system simulation can fail this dam, each with its fragility curve.

    A dam with no level fragility fails by overtopping at `breach_level`, in m, if that is finite and the setting
    `system_risk.crest_failure` is on.
    """
    dam, settings, modes = snapshot.settings.dams[name], snapshot.settings.system_risk, []
    if dam.level_fragility:
        modes.append(Mode("overtopping", dam.level_fragility.values, waves=True))
    elif settings.crest_failure and math.isfinite(breach_level):
        modes.append(Mode("overtopping", np.array([[breach_level, 0], [breach_level + _SHARP_M, 1]]), waves=True))
    if dam.spillway_fragility:
        modes.append(Mode("spillway", dam.spillway_fragility.values))
    for label, mode in settings.dams[name].modes.items() if name in settings.dams else ():
        if label in CAUSES or not mode.fragility:
            remedy = "bears the name of a built-in cause. Rename it" if mode.fragility else "has no fragility. Enter it"
            raise InputError(f"The failure mode '{label}' of {name} {remedy}.")
        modes.append(Mode(label, mode.fragility.values, mode.waves))
    return modes

"""Exceedance and failure by thresholds of spill: the paper's Figures 7 to 9 and Tables 2 and 3."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from damrisk.core.arrays import Floats, Ints
from damrisk.core.estimates import at_least_one
from damrisk.core.joint import Loads, joint_exceedance
from damrisk.study.analyses.pfha.simulation import Floods
from damrisk.study.analyses.pfha.targets import Groups
from damrisk.study.base.results import ALL

_STEPS, _STORED_EVERY = 241, 4
_SPILLS = ["first_spill_m3s", "second_spill_m3s"]
_COLUMNS = {
    "maxima": ["storm_type", "dams", "members", *_SPILLS, "exceedance", "response", "failure"],
    "failure_curves": ["storm_type", "dams", _SPILLS[0], "exceedance", "failure"],
    "pair_surfaces": ["storm_type", "dams", *_SPILLS, "exceedance", "failure"],
}


class _Axis(NamedTuple):
    """Spills, the least chance of failure in any event that reaches each, and the last one each event reached."""

    spills: Floats
    response: Floats
    reached: dict[str, Ints]


def surfaces(floods: dict[str, Floods], singles: Groups, pairs: Groups) -> dict[str, pd.DataFrame]:
    """Eq. 2 and 3 from zero to the largest spill of the sample. Maxima are sought on a finer grid than is stored."""
    groups = singles | pairs
    axes = {row: _axis(floods, row) for row in {row for group in groups.values() for row in group}}
    frames: dict[str, list[pd.DataFrame]] = {"failure_curves": [], "pair_surfaces": []}
    maxima = []
    for dams, group in groups.items():
        own = [axes[row] for row in group]
        found = {
            name: joint_exceedance(Loads(each.sample.weight, [axis.reached[name] for axis in own]), _STEPS).clip(0, 1)
            for name, each in floods.items()
        }
        spills = dict(zip(_SPILLS, np.meshgrid(*(axis.spills for axis in own), indexing="ij"), strict=False))
        response = np.prod(np.meshgrid(*(axis.response for axis in own), indexing="ij"), axis=0)
        stored = np.s_[::_STORED_EVERY, ::_STORED_EVERY] if dams in pairs else np.s_[:]
        for name, exceedance in (found | {ALL: at_least_one(list(found.values()))}).items():
            names, failure = {"storm_type": name, "dams": dams}, exceedance * response
            columns = spills | {"exceedance": exceedance, "failure": failure}
            frame = pd.DataFrame(names | {key: values[stored].ravel() for key, values in columns.items()})
            if dams in pairs:
                frames["pair_surfaces"].append(frame)
            elif (frame["failure"] > 0).any():
                frames["failure_curves"].append(frame[frame["failure"] > 0])
            if failure.flat[top := failure.argmax()] > 0:
                peak = {key: values.flat[top] for key, values in (columns | {"response": response}).items()}
                maxima.append(names | {"members": len(group)} | peak)
    tables = {"maxima": pd.DataFrame(maxima, columns=_COLUMNS["maxima"])}
    for name, each in frames.items():
        tables[name] = pd.concat(each, ignore_index=True) if each else pd.DataFrame(columns=_COLUMNS[name])
    return tables


def _axis(floods: dict[str, Floods], row: int) -> _Axis:
    largest = max(each.peaks.spill[row].max() for each in floods.values())
    spills = np.linspace(0, 1.001 * largest or 1.0, _STEPS)
    reached = {name: np.searchsorted(spills, each.peaks.spill[row], "right") - 1 for name, each in floods.items()}
    least = np.ones(len(spills))
    for name, each in floods.items():
        with np.errstate(invalid="ignore"):
            np.minimum.at(least, reached[name], each.p_fail[row])
    return _Axis(spills, np.minimum.accumulate(least[::-1])[::-1], reached)

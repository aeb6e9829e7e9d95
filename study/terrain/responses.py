"""The unit hydrograph of a group of catchments. Their unit hydrographs and rivers are linear, so they add up."""

from typing import cast

import numpy as np

from damrisk.core.arrays import Floats
from damrisk.core.channel import muskingum
from damrisk.core.river_system import Reach
from damrisk.study.hydrology.network import reach_of
from damrisk.study.hydrology.subbasins import subbasin_of
from damrisk.study.model.features import BasinFeature
from damrisk.study.model.snapshot import Snapshot

_TAIL = 1e-5
"""The share of the volume at which a unit hydrograph ends."""


def combined_responses(
    before: Snapshot, after: Snapshot, groups: dict[str, list[str]], dams: list[str]
) -> dict[str, Floats]:
    """Each group's ordinates: runoff on its basins in `before`, routed to where it joins the rivers in `after`."""
    step, elements = before.settings.hydrology.step, before.layers.drainage.elements
    (reaches, to_go), (_, left) = _travel(before), _travel(after)
    found = {}
    for group, basins in groups.items():
        dam = next(name for name in after.layers.drainage.below(group) if name in dams)
        stop = to_go[dam] + left[group] - left[dam]
        parts = {name: subbasin_of(before, cast(BasinFeature, before.layers.feature(name))) for name in basins}
        slowest = max(to_go[name] for name in basins) - to_go[dam]
        steps = max(len(part.unit_hydrograph) for part in parts.values()) + int(13 * slowest / step) + 20
        flows = {
            n: np.pad(p.unit_hydrograph * p.area_km2, (0, steps - len(p.unit_hydrograph))) for n, p in parts.items()
        }
        for name, element in elements.items():
            if name in flows and name != dam and element.downstream:
                flow, reach = flows.pop(name), reaches.get(name)
                if reach and (hours := min(reach.travel_hours, to_go[name] - stop)) > 1e-9:
                    flow = muskingum(flow.reshape(-1, 1), hours / step, reach.x, np.zeros(1)).ravel()
                flows[element.downstream] = flow + flows.get(element.downstream, 0.0)
        found[group] = _stairs(flows[dam] / flows[dam].sum(), step)
    return found


def _travel(snapshot: Snapshot) -> tuple[dict[str, Reach | None], dict[str, float]]:
    """The reaches, and the hours from the top of each element to where its water leaves the study."""
    elements = snapshot.layers.drainage.elements
    reaches = {name: reach_of(snapshot, each) for name, each in elements.items() if each.layer == "rivers"}
    hours: dict[str, float] = {}
    for name, element in reversed(elements.items()):
        reach = reaches.get(name)
        hours[name] = hours.get(element.downstream or "", 0.0) + (reach.travel_hours if reach else 0.0)
    return reaches, hours


def _stairs(shares: Floats, step: float) -> Floats:
    """Level within each step, since a line through the steps' middles would flatten the peak."""
    shares = shares[: np.searchsorted(shares.cumsum(), 1 - _TAIL) + 1]
    times = (np.arange(len(shares))[:, None] + [0.001, 0.999]).ravel() * step
    return np.column_stack([times.round(6), np.repeat(shares, 2).round(7)])

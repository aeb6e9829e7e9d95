"""The cascade from the side."""

from collections.abc import Mapping
from itertools import pairwise, takewhile

import numpy as np
import pandas as pd
import shapely

from damrisk.core.errors import listing
from damrisk.gis.projections import LON_LAT, lengths_km
from damrisk.study.base.display import probability_text
from damrisk.study.failure.event_tree import dams_below
from damrisk.study.model.snapshot import Snapshot

_STRAIGHT = "straight line"


def long_profile(
    snapshot: Snapshot, downstream: Mapping[str, str | None], dams: pd.DataFrame
) -> tuple[pd.DataFrame, list[str]]:
    """A run of rows from each topmost dam to the last, and what must be said of them."""
    settings, results = snapshot.settings.dams, dams.set_index("dam")
    heights = snapshot.layers["dams"].set_index("name")["height_m"]
    crests = {name: dam.crest_level for name, dam in settings.items() if dam.crest_level is not None}
    rows = []
    for top in (name for name in downstream if name not in downstream.values()):
        path, distance = [top, *dams_below(downstream, top)], 0.0
        steps = [(0.0, ""), *(_distance(snapshot, *pair) for pair in pairwise(path))]
        for dam, (step, measure) in zip(path, steps, strict=True):
            distance, crest, (role, risk) = distance + step, crests.get(dam, np.nan), results.loc[dam, _SHOWN]
            label = f"{dam}, {probability_text(risk)}"
            rows.append((top, dam, distance, measure, crest, crest - heights[dam], role, label))
    columns = ["top_dam", "dam", "distance_km", "measured_by", "crest_level_m", "foot_level_m", "role", "label"]
    table = pd.DataFrame(rows, columns=columns)
    drawn = table.dropna(subset=["distance_km", "crest_level_m"])
    notes = []
    if lacking := table["dam"].drop(drawn.index).unique().tolist():
        notes.append(f"The long profile leaves out {listing(lacking)}, for want of a crest level or a distance.")
    if straight := drawn["dam"][drawn["measured_by"] == _STRAIGHT].unique().tolist():
        notes.append(f"With no river drawn, the long profile takes straight lines to {listing(straight)}.")
    return drawn.reset_index(drop=True), notes


_SHOWN = ["role", "total_risk"]


def _distance(snapshot: Snapshot, upper: str, lower: str) -> tuple[float, str]:
    layers, valley = snapshot.layers, snapshot.settings.valleys.get(upper)
    if valley and valley.length:
        return valley.length, "valley"
    between = (layers.drainage.elements[name] for name in takewhile(lower.__ne__, layers.drainage.below(upper)))
    if reaches := [layers.lengths[each.feature] * each.share for each in between if each.layer == "rivers"]:
        return sum(reaches), "river"
    ends = layers.points("dams")[[layers.row("dams", name) for name in (upper, lower)]]
    if np.isnan(ends).any():
        return np.nan, ""
    return float(lengths_km(np.array([shapely.LineString(ends)]), layers.crs or LON_LAT)[0]), _STRAIGHT

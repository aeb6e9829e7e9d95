"""Splitting and merging basins, with what that does to their attributes and links."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import shapely

from damrisk.core.errors import InputError, listing
from damrisk.gis import coverage
from damrisk.gis.coverage import Place, checked_shape
from damrisk.gis.drainage import OUTLET
from damrisk.study.model import editing
from damrisk.study.model.layers import Layers
from damrisk.study.model.snapshot import Snapshot
from damrisk.study.watershed.drawing import Edit, feeders, sketched, with_shapes


def _values(layers: Layers, name: str) -> dict[str, Any]:
    return layers.values("basins")[layers.row("basins", name)]


def _with_attributes(snapshot: Snapshot, names: list[str], **values: object) -> Snapshot:
    for column, value in values.items():
        for layer in {snapshot.layers.places[name][0] for name in names}:
            own = [name for name in names if snapshot.layers.places[name][0] == layer]
            snapshot = editing.with_attribute(snapshot, layer, own, column, value)
    return snapshot


def _timing_note(layers: Layers, old: Sequence[str]) -> str:
    """Return a note of the lags and unit hydrographs that the `old` basins lose.

    Each belongs to one outline, so neither outlives a split or a merge.
    """
    had = [
        words.format(name, value)
        for name in old
        for column, words in (
            ("lag_h", "the lag of {} ({:g} h)"),
            ("unit_hydrograph", "the unit hydrograph of {} ({})"),
        )
        if (value := _values(layers, name).get(column))
    ]
    cleared = f"Cleared {listing(had)}. " if had else ""
    return f"{cleared}Lags are estimated from the new areas until you give others."


def split(snapshot: Snapshot, places: Sequence[Place], among: Sequence[str] = ()) -> Edit:
    """Split every basin that the line through `places` cuts, or only those `among` these names.

    The largest piece of a basin keeps its name.
    """
    layers, line = snapshot.layers, sketched("line", places)
    rows = [layers.row("basins", name) for name in among] or sorted(layers.index("basins").query(line, "intersects"))
    cuts = {layers.names("basins")[row]: coverage.pieces(layers.shapes("basins")[row], line) for row in rows}
    cuts = {name: pieces for name, pieces in cuts.items() if len(pieces) > 1}
    if not cuts:
        raise InputError(f"The line does not cut through {listing(among) or 'a basin'}. Begin and end it outside.")
    families: dict[str, list[str]] = {}
    for name, pieces in cuts.items():
        now, family = snapshot.layers, [name]
        for _ in pieces[1:]:
            family.append(editing.unique_name(name, {*now.places, *family, *snapshot.settings.dams}))
        row, size = now.row("basins", name), len(now["basins"])
        frame = now["basins"].iloc[[*range(size), *[row] * len(family[1:])]]
        now = now.with_frame("basins", frame.assign(name=[*now.names("basins"), *family[1:]]))
        shapes = {
            now.row("basins", each): checked_shape(piece, each) for each, piece in zip(family, pieces, strict=True)
        }
        snapshot = replace(snapshot, layers=with_shapes(now, "basins", shapes))
        snapshot = _shared_out(_with_attributes(snapshot, family, lag_h=None, unit_hydrograph=None), family)
        families[name] = family
    notes = [f"Split {name} into {listing(family)}." for name, family in families.items()]
    names = [name for family in families.values() for name in family]
    snapshot = _relinked(snapshot, layers, families)
    for name, family in families.items():
        for piece in family:
            notes += _rerouted(layers, name, snapshot.layers, piece)
    return Edit(snapshot, [*notes, _timing_note(layers, list(cuts))], names)


def _shared_out(snapshot: Snapshot, family: list[str]) -> Snapshot:
    """Point what drained to a split basin at the piece that it adjoins. `family` lists the pieces, the largest first.

    Only the piece at the end of the basin's river keeps the reach ID.
    """
    layers = snapshot.layers

    def nearest(shape: Any) -> str:
        pieces = {name: layers.geometry(name) for name in family}
        return min(family, key=lambda n: (round(pieces[n].distance(shape)), -coverage.border_length(pieces[n], shape)))

    def mouth(name: str) -> Any:
        shape = layers.geometry(name)
        return shapely.Point(shapely.get_coordinates(shape)[-1]) if layers.places[name][0] == "rivers" else shape

    for feeder in feeders(layers, family[:1]):
        snapshot = _with_attributes(snapshot, [feeder], drains_to=nearest(mouth(feeder)))
    reach_id = _values(layers, family[0]).get("reach_id")
    for river in layers.values("rivers") if reach_id else ():
        if river.get("reach_id") == reach_id:
            lowest = nearest(mouth(river["name"]))
            snapshot = _with_attributes(snapshot, [name for name in family if name != lowest], reach_id=None)
    return snapshot


def _relinked(snapshot: Snapshot, before: Layers, families: dict[str, list[str]]) -> Snapshot:
    """Set what each piece of a split basin drains to. `families` lists the pieces of each basin.

    A piece follows the map where that takes it to the basin's stated target, so that it passes any dam on the way. One
    that the map leads nowhere goes where the basin went.
    """
    pieces = [piece for family in families.values() for piece in family]
    free = _with_attributes(snapshot, pieces, drains_to=None).layers.drainage
    for name, family in families.items():
        stated, below = _values(before, name).get("drains_to"), before.drainage.elements[name].downstream
        for piece in family:
            if stated and stated in (free.elements[each].feature for each in free.below(piece)):
                snapshot = _with_attributes(snapshot, [piece], drains_to=None)
            elif not stated and below and piece in free.unlinked:
                snapshot = _with_attributes(snapshot, [piece], drains_to=before.drainage.elements[below].feature)
    return snapshot


def _rerouted(before: Layers, old: str, after: Layers, new: str) -> list[str]:
    """Return a note if the basin `new` drains to another dam than the basin `old` did."""
    was, now = before.drainage.next_dam[old], after.drainage.next_dam[new]
    land = new if new == old else f"The land of {old} that is now {new}"
    return [f"{land} drains to {now or 'no dam'}; it drained to {was or 'no dam'}."] if was != now else []


def merged(snapshot: Snapshot, names: Sequence[str]) -> Edit:
    """Merge basins into one, with the name and attributes of the largest and the drainage link of the lowest."""
    layers, names = snapshot.layers, list(dict.fromkeys(names))
    values = {name: _values(layers, name) for name in names}
    if len(names) < 2:
        raise InputError("Merging takes two basins or more. Choose another as well.")
    kept, drainage = max(names, key=lambda name: layers.geometry(name).area), layers.drainage
    lowest = min(names, key=lambda name: (values[name].get("drains_to") in names, len(list(drainage.below(name)))))
    target, below = values[lowest].get("drains_to"), drainage.elements[lowest].downstream
    shape = checked_shape(coverage.united([layers.geometry(name) for name in names]), kept)
    snapshot = replace(snapshot, layers=with_shapes(layers, "basins", {layers.row("basins", kept): shape}))
    snapshot = _with_attributes(snapshot, feeders(layers, names), drains_to=kept)
    snapshot = editing.without_features(snapshot, [name for name in names if name != kept])
    link = {"drains_to": None if target in names else target, "reach_id": values[lowest].get("reach_id")}
    snapshot = _with_attributes(snapshot, [kept], lag_h=None, unit_hydrograph=None, **link)
    if target != OUTLET and below and below not in names and kept in snapshot.layers.drainage.unlinked:
        snapshot = _with_attributes(snapshot, [kept], drains_to=drainage.elements[below].feature)
    notes = [f"Merged {listing(names)} into {kept}.", _timing_note(layers, names)]
    if len({each.get("runoff") for each in values.values()}) > 1:
        notes.append(f"Their runoff parameters differed. Those of {kept}, the largest, now hold for all.")
    if (parts := shapely.get_num_geometries(shape)) > 1:
        notes.append(f"{kept} has {parts} separate parts.")
    notes += [note for name in names for note in _rerouted(layers, name, snapshot.layers, kept)]
    return Edit(snapshot, notes, [kept])

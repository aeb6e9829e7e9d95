"""The map's edits, for scripts."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Protocol

import numpy as np
import shapely

from damrisk.core.errors import InputError, suggestion
from damrisk.gis.coverage import Corner, Place, outline_of
from damrisk.gis.projections import LON_LAT, transformer, working_crs
from damrisk.study.model.features import LAYERS
from damrisk.study.model.layers import Layers
from damrisk.study.model.snapshot import Snapshot
from damrisk.study.watershed import dividing, drawing

_REACH_M = 1.0


class _Holder(Protocol):
    snapshot: Snapshot


def _checked(places: Sequence[Place]) -> Sequence[Place]:
    if not len(places):
        raise InputError("No places were given. Give each as a longitude and a latitude.")
    for place in places:
        if np.shape(place) != (2,) or not (abs(place[0]) <= 180 and abs(place[1]) <= 90):
            raise InputError(f"{place} is not a longitude and a latitude. Give both in degrees, in that order.")
    return places


def placed(snapshot: Snapshot, place: Place) -> Snapshot:
    """A study with no features, in the projection that suits this longitude and latitude."""
    return replace(snapshot, layers=Layers.empty(working_crs((*place, *place), LON_LAT)))


def _projected(snapshot: Snapshot, places: Sequence[Place]) -> list[Place]:
    if not (crs := snapshot.layers.crs):
        raise InputError("The study has no features yet. Draw or import some first.")
    found = [transformer(LON_LAT, crs).transform(*place) for place in _checked(places)]
    if not np.isfinite(found).all():
        raise InputError("A place lies too far from the study to be put on its map. Give longitude before latitude.")
    return found


class Shapes:
    """Places are (longitude, latitude). Each method returns notes on what it did."""

    def __init__(self, study: _Holder) -> None:
        self._study = study

    @property
    def _now(self) -> Snapshot:
        return self._study.snapshot

    def _take(self, edit: drawing.Edit) -> list[str]:
        self._study.snapshot = edit.snapshot
        return edit.notes

    def draw(self, layer: str, places: Sequence[Place], name: str | None = None) -> list[str]:
        """Draw a basin, river, dam or gauge through these places."""
        if layer not in LAYERS:
            raise InputError(f"There is no layer '{layer}'. {suggestion(layer, LAYERS)}")
        snapshot = self._now if self._now.layers.bounds else placed(self._now, _checked(places)[0])
        edit = drawing.drawn(snapshot, layer, _projected(snapshot, places), name)
        return [f"Drew {edit.names[0]}.", *self._take(edit)]

    def move(self, *names: str, east: float = 0, north: float = 0) -> list[str]:
        """Move these features east and north, by metres on the map."""
        return self._take(drawing.moved(self._now, names, east, north))

    def _corner(self, name: str, place: Place) -> tuple[str, Corner]:
        layers, point = self._now.layers, shapely.Point(_projected(self._now, [place]))
        if (layer := drawing.layer_of(layers, name)) not in ("basins", "rivers"):
            raise InputError(f"{name} is a point, with no vertices. Move it instead.")
        outline = outline_of(layers.geometry(name))
        for onto in shapely.extract_unique_points(outline), outline:
            if (step := shapely.shortest_line(onto, point)).length <= _REACH_M:
                return layer, drawing.corner_at(layers, layer, step.coords[0], [name])
        raise InputError(f"{place} is {step.length:,.0f} m off the outline of {name}. Give a place on it.")

    def move_vertex(self, name: str, place: Place, to: Place) -> list[str]:
        """Move the vertex at `place` of a basin or river. A place between two vertices becomes a new vertex."""
        layer, corner = self._corner(name, place)
        return self._take(drawing.reshaped(self._now, layer, corner.moved(_projected(self._now, [to])[0])))

    def delete_vertex(self, name: str, place: Place) -> list[str]:
        """Delete the vertex at `place` of a basin or river."""
        layer, corner = self._corner(name, place)
        return self._take(drawing.reshaped(self._now, layer, corner.removed()))

    def split(self, line: Sequence[Place], *basins: str) -> list[str]:
        """Split these basins, or all that the line crosses, along the line."""
        return self._take(dividing.split(self._now, _projected(self._now, line), basins))

    def merge(self, *basins: str) -> list[str]:
        """Merge these basins into one."""
        return self._take(dividing.merged(self._now, basins))

    def cut_hole(self, places: Sequence[Place]) -> list[str]:
        """Cut a hole with this outline in the basin that holds it."""
        return self._take(drawing.with_hole(self._now, _projected(self._now, places)))

    def add_part(self, basin: str, places: Sequence[Place]) -> list[str]:
        """Add a separate part with this outline to a basin."""
        return self._take(drawing.with_part(self._now, basin, _projected(self._now, places)))

    def delete_hole_or_part(self, place: Place) -> list[str]:
        """Delete the hole or the separate part at this place."""
        return self._take(drawing.without_ring(self._now, _projected(self._now, [place])[0]))

    def fill_gap(self, place: Place) -> list[str]:
        """Fill the gap between basins at this place."""
        return self._take(drawing.gap_filled(self._now, _projected(self._now, [place])[0]))

    def reverse(self, *rivers: str) -> list[str]:
        """Reverse the direction in which these rivers flow."""
        return self._take(drawing.reversed_rivers(self._now, rivers))

    def delete(self, *names: str) -> list[str]:
        """Delete these features."""
        return self._take(drawing.deleted(self._now, names))

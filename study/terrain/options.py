"""The options of the operations for dams, basins and reservoirs from terrain."""

from typing import Annotated

from pydantic import Field

from damrisk.core.units import LENGTH
from damrisk.gis.drainage import DAM_DISTANCE
from damrisk.study.framework.options import DamName, Heights, Land
from damrisk.study.model.fields import Refers, Settings

Subbasins = Annotated[
    int, Field(ge=1, le=200, title="Sub-basins", description="How many sub-basins to make, of about equal area.")
]
Snap = Annotated[
    float,
    LENGTH,
    Field(ge=0, title="Distance to the river", description="The dam is put on the largest river within this distance."),
]
Depth = Annotated[
    float,
    LENGTH,
    Field(gt=0, title="Storage curve's depth", description="How far above the river bed the storage curve runs."),
]
DEPTH = 60.0


class Watershed(Settings):
    """The dam's watershed is cut into sub-basins, which replace any basins there."""

    dam: DamName = ""
    subbasins: Subbasins = 3
    snap_distance: Snap = DAM_DISTANCE
    depth: Depth = DEPTH
    terrain: Land = None


class NewDam(Watershed):
    """A dam with its sub-basins, streams and storage curve. The sub-basins replace any basins there."""

    dam: str = Field("Dam", title="Name", description="Its sub-basins and streams are named after it.")
    longitude: float | None = Field(
        None, ge=-180, le=180, description="The longitude of a place on the river, in degrees east."
    )
    latitude: float | None = Field(None, ge=-90, le=90, description="The latitude of that place, in degrees north.")


class Storage(Settings):
    """Storage is measured above the terrain, and replaces the dam's curve. Where the terrain shows the water's
    surface and not the bed, storage is understated."""

    dam: DamName = ""
    depth: Depth = DEPTH
    snap_distance: Snap = DAM_DISTANCE
    terrain: Heights = None


class Fetch(Settings):
    """The effective fetch for 16 wind directions, from the pool's outline on the terrain."""

    dam: DamName = ""
    level: Annotated[float | None, LENGTH] = Field(
        None, description="The pool level at which the fetch is measured. Blank takes the normal level."
    )
    snap_distance: Snap = DAM_DISTANCE
    terrain: Heights = None


class UnitHydrographs(Settings):
    """A first unit hydrograph for each basin, from its flow lengths."""

    basins: Annotated[tuple[str, ...], Refers("basins")] = Field(
        (), description="The basins to give one. Blank takes all that have neither a lag nor a unit hydrograph."
    )
    terrain: Land = None


class Grouping(Settings):
    """The catchments above each modelled dam become a few sub-basins, and only the main rivers are kept.
    Other dams lose their own watersheds."""

    subbasins: Subbasins = Field(5, title="Sub-basins a dam")
    dams: Annotated[tuple[str, ...], Refers("dams")] = Field(
        (), description="Dams whose catchments are grouped, besides those that are modelled."
    )

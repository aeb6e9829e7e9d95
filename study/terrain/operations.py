"""The operations for dams, basins and reservoirs from terrain."""

from damrisk.study.base.running import Run
from damrisk.study.framework.operation import Outcome, operation
from damrisk.study.model.snapshot import Snapshot
from damrisk.study.terrain.options import Fetch, Grouping, NewDam, Storage, UnitHydrographs, Watershed


@operation("dam-from-terrain", "New dam with its watershed", "Tools", NewDam)
def dam_from_terrain(snapshot: Snapshot, options: NewDam, run: Run) -> Outcome:
    """Add a dam on the terrain's river, with its sub-basins, streams and storage curve."""
    from damrisk.study.terrain.delineation import new_dam

    return new_dam(snapshot, options, run)


@operation("watershed", "Watershed from terrain", "Tools", Watershed)
def watershed(snapshot: Snapshot, options: Watershed, run: Run) -> Outcome:
    from damrisk.study.terrain.delineation import dams_watershed

    return dams_watershed(snapshot, options, run)


@operation("storage-curve", "Storage curve from terrain", "Tools", Storage)
def storage_curve(snapshot: Snapshot, options: Storage, run: Run) -> Outcome:
    from damrisk.study.terrain.reservoir import storage_curve

    return storage_curve(snapshot, options, run)


@operation("fetch", "Fetch from terrain", "Tools", Fetch)
def fetch(snapshot: Snapshot, options: Fetch, run: Run) -> Outcome:
    from damrisk.study.terrain.reservoir import fetch_table

    return fetch_table(snapshot, options, run)


@operation("unit-hydrographs", "Unit hydrographs from terrain", "Tools", UnitHydrographs)
def unit_hydrographs(snapshot: Snapshot, options: UnitHydrographs, run: Run) -> Outcome:
    from damrisk.study.terrain.hydrographs import derive

    return derive(snapshot, options, run)


@operation("group-catchments", "Group catchments", "Tools", Grouping)
def group_catchments(snapshot: Snapshot, options: Grouping, run: Run) -> Outcome:
    from damrisk.study.terrain.grouping import group_catchments

    return group_catchments(snapshot, options, run)


OPERATIONS = (dam_from_terrain, watershed, storage_curve, fetch, unit_hydrographs, group_catchments)

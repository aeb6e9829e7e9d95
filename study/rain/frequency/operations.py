"""The operations for precipitation frequency curves for storm types."""

from damrisk.study.base.running import Run
from damrisk.study.framework.operation import Outcome, operation
from damrisk.study.model.snapshot import Snapshot
from damrisk.study.rain.frequency.options import AtlasGrids, AtlasPoint, Curves, Regional


@operation("regional-frequency", "Regional frequency analysis", "Rain", Regional)
def regional_frequency(snapshot: Snapshot, options: Regional, run: Run) -> Outcome:
    from damrisk.study.rain.frequency.regional import analyse

    return analyse(snapshot, options, run)


@operation("atlas14-point", "Frequency from an Atlas 14 file", "Rain", AtlasPoint)
def atlas14_point(snapshot: Snapshot, options: AtlasPoint, run: Run) -> Outcome:
    from damrisk.study.rain.frequency.atlas14 import from_point

    return from_point(snapshot, options, run)


@operation("atlas14-grids", "Frequency from Atlas 14 grids", "Rain", AtlasGrids)
def atlas14_grids(snapshot: Snapshot, options: AtlasGrids, run: Run) -> Outcome:
    from damrisk.study.rain.frequency.atlas14 import from_grids

    return from_grids(snapshot, options, run)


@operation("mean-curve", "Frequency curve from percentiles", "Rain", Curves)
def mean_curve(snapshot: Snapshot, options: Curves, run: Run) -> Outcome:
    from damrisk.study.rain.frequency.curves import from_percentiles

    return from_percentiles(snapshot, options, run)


OPERATIONS = (regional_frequency, atlas14_point, atlas14_grids, mean_curve)

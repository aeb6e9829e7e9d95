"""The operations for the storm library."""

from damrisk.study.base.running import Run
from damrisk.study.framework.operation import Outcome, operation
from damrisk.study.model.snapshot import Snapshot
from damrisk.study.rain.storms.options import DescribeStorm, FindStorms, Library


@operation("storm-library", "Storm library", "Rain", Library)
def storm_library(snapshot: Snapshot, options: Library, run: Run) -> Outcome:
    from damrisk.study.rain.storms.library import list_library

    return list_library(snapshot, options, run)


@operation("find-storms", "Find storms in a long record", "Rain", FindStorms)
def find_storms(snapshot: Snapshot, options: FindStorms, run: Run) -> Outcome:
    from damrisk.study.rain.storms.finding import find_storms

    return find_storms(snapshot, options, run)


@operation("describe-storm", "Describe a storm", "Rain", DescribeStorm)
def describe_storm(snapshot: Snapshot, options: DescribeStorm, run: Run) -> Outcome:
    from damrisk.study.rain.storms.describing import describe_storm

    return describe_storm(snapshot, options, run)


OPERATIONS = (storm_library, find_storms, describe_storm)

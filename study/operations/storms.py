"""The storm library."""

from damrisk.study.model.snapshot import Snapshot
from damrisk.study.operations.operation import Outcome, operation
from damrisk.study.operations.storms_options import DescribeStorm, FindStorms, Library
from damrisk.study.running import Run


@operation("storm-library", "Storm library", "Rain", Library)
def storm_library(snapshot: Snapshot, options: Library, run: Run) -> Outcome:
    from damrisk.study.storms.library import list_library

    return list_library(snapshot, options, run)


@operation("find-storms", "Find storms in a long record", "Rain", FindStorms)
def find_storms(snapshot: Snapshot, options: FindStorms, run: Run) -> Outcome:
    from damrisk.study.storms.finding import find_storms

    return find_storms(snapshot, options, run)


@operation("describe-storm", "Describe a storm", "Rain", DescribeStorm)
def describe_storm(snapshot: Snapshot, options: DescribeStorm, run: Run) -> Outcome:
    from damrisk.study.storms.describing import describe_storm

    return describe_storm(snapshot, options, run)


OPERATIONS = (storm_library, find_storms, describe_storm)

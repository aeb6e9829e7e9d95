"""What pfha needs and depends on."""

from collections.abc import Iterator

from damrisk.core.errors import listing, suggestion
from damrisk.study.analyses.pfha.account import ACCOUNT
from damrisk.study.base.results import Result
from damrisk.study.base.running import Run
from damrisk.study.framework.analysis import Analysis
from damrisk.study.framework.problem import Problem, error, warning
from damrisk.study.hydrology.checks import flood_problems
from damrisk.study.hydrology.inputs import flood_inputs
from damrisk.study.model.fields import Key
from damrisk.study.model.snapshot import Snapshot
from damrisk.study.model.templates import Transposition


def _check(snapshot: Snapshot) -> Iterator[Problem]:
    yield from flood_problems(snapshot)
    dams = snapshot.settings.dams
    for name, dam in dams.items():
        if not dam.can_fail:
            message = f"{name} has no fragility curve, so it gets hazard curves but no failure probability."
            yield warning(("dams", name, "spillway_fragility"), message)
    fragile = [name for name, dam in dams.items() if dam.can_fail]
    drainage = snapshot.layers.drainage
    for name in (name for name in fragile if name in drainage.elements):
        if below := [each for each in drainage.below(name) if each in dams]:
            message = (
                f"{name} lies above {listing(below)}. Its outflow is routed there, but not the flood from a breach"
            )
            yield warning(("dams", name), f"{message}, so failure below it, and of both together, is understated.")
    for member in (part.strip() for group in snapshot.settings.pfha.groups for part in group.split("+")):
        if member not in fragile:
            yield error(("pfha", "groups"), f"'{member}' is no dam with a fragility. {suggestion(member, fragile)}")
    for name, threshold in snapshot.settings.pfha.thresholds.items():
        key = "pfha", "thresholds", name
        if threshold.dam not in dams:
            yield error(
                (*key, "dam"), f"The threshold {name} needs a modelled dam. {suggestion(threshold.dam or '', dams)}"
            )
        if threshold.fault:
            yield error(key, f"The threshold {name} is unclear. {threshold.fault}")
        if set(name.split("+")) <= set(fragile):
            yield error(key, f"The threshold {name} has the name by which that failure is reported. Rename it.")


def _inputs(snapshot: Snapshot) -> list[Key]:
    """The range of transposition ratios changes no flood, but it does change what the result reports."""
    reported: list[Key] = [("transposition",)] if snapshot.settings.transposition != Transposition() else []
    return [*flood_inputs(snapshot), ("pfha",), *reported]


def _run(snapshot: Snapshot, run: Run) -> Result:
    from damrisk.study.analyses.pfha.result import pfha_result

    return pfha_result(snapshot, run)


PFHA = Analysis(
    "pfha",
    wanted=lambda snapshot: bool(snapshot.settings.storm_types),
    inputs=_inputs,
    check=_check,
    run=_run,
    account=ACCOUNT,
)

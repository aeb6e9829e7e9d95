"""What overtopping needs and depends on."""

from collections.abc import Iterator

from damrisk.study.analyses.overtopping.account import ACCOUNT
from damrisk.study.analyses.overtopping.checks import dam_problems, routed, shape_names
from damrisk.study.base.results import Result
from damrisk.study.base.running import Run
from damrisk.study.dam.wind.checks import wind_problems
from damrisk.study.framework.analysis import Analysis
from damrisk.study.framework.problem import Problem, error, warning
from damrisk.study.model.fields import Key
from damrisk.study.model.snapshot import Snapshot


def _check(snapshot: Snapshot) -> Iterator[Problem]:
    if not (sites := snapshot.settings.overtopping.dams):
        yield error(("overtopping", "dams"), "No dam has flood seasons. Add an entry under the dam's name.")
    for name, site in sites.items():
        yield from dam_problems(snapshot, name)
        if routed(site) and name in snapshot.settings.winds:
            yield from wind_problems(snapshot, name)
        elif routed(site):
            message = (
                f"No wind is described at {name}, so set-up and run-up are left out and its danger is understated."
            )
            yield warning(("winds",), message)


def _inputs(snapshot: Snapshot) -> list[Key]:
    settings, own, used = snapshot.settings, list[Key](), list[Key]()
    for name, site in settings.overtopping.dams.items():
        own.append(("overtopping", "dams", name, "seasons"))
        used.append(("dams", name))
        for season in routed(site).values():
            used += [("winds", name), *(("hydrographs", shape) for shape in shape_names(snapshot, site, season))]
    known = [key for key in dict.fromkeys(used) if key[1] in getattr(settings, key[0])]
    return [("overtopping",), ("overtopping", "dams"), *own, *known]


def _run(snapshot: Snapshot, run: Run) -> Result:
    from damrisk.study.analyses.overtopping.result import overtopping_result

    return overtopping_result(snapshot, run)


OVERTOPPING = Analysis(
    "overtopping",
    wanted=lambda snapshot: bool(snapshot.settings.overtopping.dams),
    inputs=_inputs,
    check=_check,
    run=_run,
    account=ACCOUNT,
)

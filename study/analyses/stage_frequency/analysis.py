"""What stage_frequency needs and depends on."""

from collections.abc import Iterator

from damrisk.study.analyses.stage_frequency.account import ACCOUNT
from damrisk.study.analyses.stage_frequency.checks import shape_names, site_problems
from damrisk.study.base.results import Result
from damrisk.study.base.running import Run
from damrisk.study.framework.analysis import Analysis
from damrisk.study.framework.problem import Problem, error
from damrisk.study.model.fields import Key
from damrisk.study.model.snapshot import Snapshot


def _check(snapshot: Snapshot) -> Iterator[Problem]:
    sites, taken = snapshot.settings.stage_frequency.sites, dict[str, str]()
    if not sites:
        yield error(("stage_frequency", "sites"), "There is no site. Add one for each dam, under the dam's name.")
    for name, site in sites.items():
        if (first := taken.setdefault(site.dam or name, name)) != name:
            yield error(("stage_frequency", "sites", name, "dam"), f"{first} is a site of the same dam. Keep one.")
        yield from site_problems(snapshot, name)


def _inputs(snapshot: Snapshot) -> list[Key]:
    settings, used = snapshot.settings, list[Key]()
    for name, site in settings.stage_frequency.sites.items():
        used += [("dams", site.dam or name), *(("hydrographs", shape) for shape in shape_names(snapshot, site))]
        used += [("records", record) for record in (site.flow_record, site.level_record) if record]
    known = [key for key in dict.fromkeys(used) if key[1] in getattr(settings, key[0])]
    return [("stage_frequency",), ("stage_frequency", "sites"), *known]


def _run(snapshot: Snapshot, run: Run) -> Result:
    from damrisk.study.analyses.stage_frequency.result import stage_frequency_result

    return stage_frequency_result(snapshot, run)


STAGE_FREQUENCY = Analysis(
    "stage_frequency",
    wanted=lambda snapshot: bool(snapshot.settings.stage_frequency.sites),
    inputs=_inputs,
    check=_check,
    run=_run,
    account=ACCOUNT,
)

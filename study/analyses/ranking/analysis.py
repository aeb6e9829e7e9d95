"""What ranking needs and depends on."""

from collections.abc import Iterator

from damrisk.study.analyses.ranking.account import ACCOUNT
from damrisk.study.analyses.ranking.rules import KEY_LEVELS, scoring_problems
from damrisk.study.base.results import Result
from damrisk.study.base.running import Run
from damrisk.study.framework.analysis import Analysis
from damrisk.study.framework.problem import Problem, error
from damrisk.study.hydrology.pmf.checks import scenario_inputs, scenario_problems
from damrisk.study.model.analyses.ranking import Ranking
from damrisk.study.model.features import INVENTORY
from damrisk.study.model.fields import Key
from damrisk.study.model.snapshot import Snapshot


def _wanted(snapshot: Snapshot) -> bool:
    """A study with basins may hold an inventory only for its dams' places, so there it takes a scenario."""
    layers = snapshot.layers
    has_facts = bool(layers["dams"][list(INVENTORY)].notna().any(axis=None))
    return bool(snapshot.settings.ranking.scenarios) or (has_facts and layers["basins"].empty)


def _check(snapshot: Snapshot) -> Iterator[Problem]:
    if snapshot.layers["dams"].empty:
        yield error(("dams",), "There is no dam to rank. Import an inventory, or place dams on the map.")
    yield from scoring_problems(snapshot.settings.ranking.scoring)
    yield from scenario_problems(snapshot)


def _inputs(snapshot: Snapshot) -> list[Key]:
    """Zones count only through the densities that were measured over them."""
    own: list[Key] = [("ranking", name) for name in Ranking.model_fields if name != "zones"]
    levels = [("dams", name, level) for name in snapshot.settings.dams for level in KEY_LEVELS]
    return list(dict.fromkeys([("layers", "inventory"), ("dams",), *own, *levels, *scenario_inputs(snapshot)]))


def _run(snapshot: Snapshot, run: Run) -> Result:
    from damrisk.study.analyses.ranking.result import ranking_result

    return ranking_result(snapshot, run)


RANKING = Analysis("ranking", wanted=_wanted, inputs=_inputs, check=_check, run=_run, account=ACCOUNT)

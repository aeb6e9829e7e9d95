"""The settings that a dam's control loop depends on, as keys for `Snapshot.digest`."""

from damrisk.study.hydrology.inputs import long_term_inputs
from damrisk.study.model.fields import Apart, Key, describe
from damrisk.study.model.snapshot import Snapshot


def simulation_inputs(snapshot: Snapshot, dam: str) -> list[Key]:
    """All but the probabilities and the shape of the tree. Each list is named too, since an entry that is all
    defaults would otherwise leave no mark."""
    settings = snapshot.settings
    controls = settings.controls[dam]
    keys: list[Key] = [("controls", dam)]
    keys += [("controls", dam, name) for name, setting in describe(type(controls)).items() if setting.member]
    keys += [("dams", dam)] * (dam in settings.dams)
    if controls.inflow_source == "long-term":
        return keys + list(long_term_inputs(snapshot))
    return keys + [("records", str(controls.inflow))] * (controls.inflow in settings.records)


def rate_inputs(snapshot: Snapshot, dam: str) -> list[Key]:
    """The rest: what can change without simulating again."""
    found = snapshot.settings.controls[dam].walk(("controls", dam))
    return [key for key, setting, _ in found if Apart in setting.info.metadata]

"""The settings and data that simulated floods depend on, as keys for `Snapshot.digest`."""

from damrisk.study.model.fields import Key
from damrisk.study.model.snapshot import Snapshot


def _river_inputs(*sections: str) -> list[Key]:
    return [*(("layers", layer) for layer in ("basins", "rivers", "dams")), *((section,) for section in sections)]


def long_term_inputs(snapshot: Snapshot) -> list[Key]:
    """Return the keys of everything that the long-term simulation depends on."""
    used = snapshot.settings.long_term.record, snapshot.settings.long_term.hourly_record
    return [
        *_river_inputs("hydrology", "runoff", "unit_hydrographs", "dams", "long_term"),
        ("layers", "gauges"),
        *(("records", name) for name in snapshot.settings.records if name in used),
    ]


def flood_inputs(snapshot: Snapshot) -> list[Key]:
    """Return the keys of everything that simulated floods depend on."""
    settings = snapshot.settings
    templates = [template for storm_type in settings.storm_types.values() for template in storm_type.templates.values()]
    named = {name for template in templates for name in (template.storm, template.base_grid)}
    keys = [
        *_river_inputs("seed", "hydrology", "runoff", "unit_hydrographs", "dams", "storm_types"),
        *(("grids", name) for name in settings.grids if name in named),
        *(long_term_inputs(snapshot) if settings.long_term.record else ()),
    ]
    return list(dict.fromkeys(keys))

from datetime import datetime

import numpy as np

from damrisk.study.model.editing import changed
from damrisk.study.model.record import Series


def test_levels_give_an_inflow_to_calibrate_on(example):
    desk, document = example, example.document
    document.set(("dams", "Cedar", "operating_rules"), None)  # so that its rating gives its outflow
    rise = np.convolve(np.random.default_rng(0).exponential(0.1, 500), np.ones(5), "same")
    basins, start = tuple(desk.layers.names("basins")), datetime(2000, 1, 1)
    level = document.study.get("dams.Cedar.spillway_rating").values[0, 0] + rise[:, None]
    pool = {"kind": "level-record", "series": Series(level, names=("Cedar",), start=start, step_hours=24)}
    rain = {"series": Series(np.tile(10 * rise[:, None], len(basins)), names=basins, start=start, step_hours=24)}
    document.commit("records", changed(changed(document.snapshot, ("records", "Pool"), pool), ("records", "Wet"), rain))
    desk.settle()
    desk.command("Inflow by reverse routing…")
    desk.pick(desk.dialog.fields.editors["dam"].field, "Cedar")
    desk.press("OK")
    assert document.study.get(("records", "Cedar inflow")).kind == "flow-record"
    desk.command("Calibrate runoff…")
    editors = desk.dialog.fields.editors
    for name, choice in {"flow": "Cedar inflow", "rain": "Wet", "dam": "Cedar"}.items():
        desk.pick(editors[name].field, choice)
    desk.type(editors["generations"].field, "2", enter=False)
    desk.press("OK")
    assert document.study.get(("runoff", "Cedar calibrated")).assumed  # as the example's dam is
    assert desk.layers.feature(desk.layers.drainage.watersheds["Cedar"][0]).runoff == "Cedar calibrated"

"""A replayed event as tables, charts and a map that can be played."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from damrisk.core.units import LENGTH, System
from damrisk.study.base.display import as_words, flow_text, quantity_text
from damrisk.study.base.results import Axis, Chart, Film, Marks, Result, Theme
from damrisk.study.model.snapshot import Snapshot
from damrisk.study.system.storms.replay import Replay

STATES = STANDS, FAULTY, OVERFLOWS, FAILED = "stands", "has a fault", "overflows", "failed"
_TIME = Axis("Time from the start of the event")
_ROUNDING_H = 1e-9


def report_of(snapshot: Snapshot, title: str, series: Replay, faults: Mapping[str, str]) -> Result:
    """`faults` has the words for the fault state of each dam that has one."""
    hours, system, steps, peaks = series.hours, snapshot.settings.units, [], []
    for name, dam in series.dams.items():
        crest, fault = snapshot.settings.dams[name].crest_level, faults.get(name, "")
        assert crest is not None
        failed, cause = hours >= dam.hour - _ROUNDING_H, dam.cause if np.isfinite(dam.hour) else ""
        states = np.select([failed, dam.level > crest], [FAILED, OVERFLOWS], FAULTY if fault else STANDS)
        standing = [fault, f"wind adds {quantity_text(round(dam.rise, 2), LENGTH, system)}" * (cause == "wind")]
        notes = _lines(*standing), _lines(f"failed at hour {dam.hour:.3g}: {as_words('cause', cause)}", *standing)
        levels = {"level_m": dam.level, "crest_level_m": crest}
        flows = {"inflow_m3s": dam.inflow, "outflow_m3s": dam.outflow}
        words = {"state": states, "note": np.where(failed, notes[1], notes[0])}
        steps.append(pd.DataFrame({"dam": name, "time_h": hours} | levels | flows | words))
        peaks.append(
            {"dam": name, "state": max(states.tolist(), key=STATES.index), "cause": cause, "failure_time_h": dam.hour}
            | {"fault": fault, "peak_level_m": dam.level.max(), "crest_level_m": crest, "wind_rise_m": dam.rise}
            | {f"peak_{column}": flow.max() for column, flow in flows.items()}
        )
    dams = pd.DataFrame(peaks).sort_values("failure_time_h", kind="stable", ignore_index=True)
    tables = {"dams": dams, "hydrographs": pd.concat(steps, ignore_index=True)}
    if series.places:
        rivers = (pd.DataFrame({"river": n, "time_h": hours, "flow_m3s": flow}) for n, flow in series.places.items())
        tables["rivers"] = pd.concat(rivers, ignore_index=True)
    film = Film("hydrographs", "rivers" if series.places else None)
    theme = Theme("failure-sequence", title, "dams", "dam", "state", title, classes=STATES, film=film)
    charts = tuple(chart for chart in _charts(title) if chart.marks[0].table in tables)
    return Result(tables, tuple(_findings(dams, system)), charts=charts, themes=(theme,))


def _lines(*lines: str) -> str:
    return "; ".join(filter(None, lines))


def _findings(dams: pd.DataFrame, system: System) -> Iterator[str]:
    for dam in dams.to_dict("records"):
        over = dam["peak_level_m"] - dam["crest_level_m"]
        pool = f"{quantity_text(round(abs(over), 2), LENGTH, system)} {'above' if over > 0 else 'below'} its crest"
        cause = as_words("cause", dam["cause"])
        fate = f"fails at hour {dam['failure_time_h']:.3g} ({cause})" if cause else "stands"
        fault = f", with {dam['fault']}" * bool(dam["fault"])
        outflow = flow_text(dam["peak_outflow_m3s"], system)
        yield f"{dam['dam']} {fate}{fault}. Its pool peaks {pool}, and it releases up to {outflow}."


def _charts(title: str) -> Iterator[Chart]:
    flow = Axis("Mean flow in the step")
    outflows = Marks("line", "hydrographs", "time_h", "outflow_m3s", by="dam")
    yield Chart("outflows", f"{title}: what each dam releases", _TIME, flow, (outflows,))
    for name, words, axis, labels in (
        ("levels", "level", Axis("Level"), {"level_m": "Still pool", "crest_level_m": "Crest"}),
        ("hydrographs", "flows", flow, {"inflow_m3s": "Inflow", "outflow_m3s": "Outflow"}),
    ):
        lines = tuple(Marks("line", "hydrographs", "time_h", y, label=label) for y, label in labels.items())
        yield Chart(name, f"{title}: {words} at {{dam}}", _TIME, axis, lines, ("dam",))
    river = Marks("line", "rivers", "time_h", "flow_m3s", label="Flow")
    yield Chart("rivers", f"{title}: flow at the lower end of {{river}}", _TIME, flow, (river,), ("river",))

"""Replaying the failure sequences of system_risk."""

import numpy as np
import pytest

from damrisk.core.errors import InputError
from tests.breaking_tanks import pool, three_tanks
from tests.tanks import tanks


def shown_failures(report):
    """From the series that the map plays: the dams in the order in which they are first shown as failed."""
    rows = report.rows("hydrographs", {"state": "failed"})
    return rows.groupby("dam")["time_h"].min()


def test_a_storm_shows_the_failures_of_its_row_and_fills_the_tanks_with_its_rain():
    study = tanks()
    study.set("pfha", {"bins": 25, "rarest_aep": 1e-10})
    rows = study.run("system_risk", events=300, workers=1)["sequences"]
    assert {"A", "B", "A+B"} <= set(rows["failed"])
    for row in rows.itertuples():
        report = study.do("replay-sequence", sequence=row.sequence)
        hours = shown_failures(report)
        assert set(hours.index) == set(row.failed.split("+"))
        assert hours[row.failed.split("+")].is_monotonic_increasing
        assert report["dams"]["peak_level_m"].mean() == pytest.approx(100 + row.depth_mm / 100, abs=0.01)
        assert report.rain.factor == pytest.approx(row.depth_mm / 20, rel=1e-3)
    with pytest.raises(InputError, match="no sequence 99"):
        study.do("replay-sequence", sequence=99)
    study.set("dams.A.normal_level", 99)
    with pytest.raises(InputError, match="out of date"):
        study.do("replay-sequence")


def test_another_day_shows_the_failures_and_causes_of_its_row():
    study = three_tanks()
    study.set("breaches.B", pool(29, 0.3))
    study.set("system_risk.wave_samples", 20)
    study.set("cascade.influence", {"steps": 100, "samples": 20})
    for dam, risk in {"A": 1e-3, "B": 1e-4, "C": 1e-5}.items():
        study.set(("cascade", "dams", dam, "own_risk"), risk)
    rows = study.run("system_risk", workers=1)["sequences"]
    assert "A+B" in set(rows["failed"])
    for row in rows[rows["failed"] == "A+B"].itertuples():
        report = study.do("replay-sequence", sequence=row.sequence)
        assert "+".join(shown_failures(report).sort_values().index) == row.failed
        assert "+".join(filter(None, report["dams"]["cause"])) == row.causes
        first = report.rows("hydrographs", {"dam": row.failed[0]})
        assert (np.diff(first["level_m"]) <= 0).all()

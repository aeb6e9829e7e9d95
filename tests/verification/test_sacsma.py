"""SAC-SMA against NOAA's own routine, run in double precision (reference/sac-sma)."""

import io

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from damrisk.app.cli import main
from damrisk.core.jit import LANES
from damrisk.core.reservoir import Reservoir
from damrisk.core.river_system import Node, Pool, RiverSystem
from damrisk.core.runoff.sacramento import Sacramento
from damrisk.core.sacsma import PARAMETERS, STATES, sacsma
from damrisk.core.subbasin import Subbasin, Weather

CASES = ["hhwm8il_daily", "hhwm8iu_daily", "storm_hourly_hhwm8il", "storm_hourly_impervious", "drydown_daily"]
WITHIN = {"rtol": 0, "atol": 1e-6}  # mm


@pytest.fixture(scope="module")
def cases(reference):
    table = pd.read_csv(reference / "sac-sma/cases.csv", index_col="case")
    assert list(table.index) == CASES
    return table


@pytest.fixture(params=CASES)
def case(request, reference, cases):
    """Parameters, starting state and step length, then NOAA's table of steps."""
    row, steps = cases.loc[request.param], pd.read_csv(reference / f"sac-sma/{request.param}.csv")
    state = row[[f"{name}_0" for name in STATES]].to_numpy()[:, None]
    return row[list(PARAMETERS)].to_numpy()[:, None], state, row.dt_hours, steps


def in_lanes(series):
    """A full block and a part of one, so that both the vector loop and its remainder run."""
    return np.tile(series.to_numpy()[:, None], LANES + 3)


def test_every_lane_matches(case):
    parameters, state, hours, steps = case
    found = sacsma(parameters, state, in_lanes(steps.precip), in_lanes(steps.pet), hours)
    assert_allclose(found.channel_inflow, in_lanes(steps.tci), **WITHIN)
    assert_allclose(found.state, in_lanes(steps[list(STATES)].iloc[-1]), **WITHIN)
    assert_allclose(found.evaporated, steps.eta.sum(), **WITHIN)
    assert_allclose(found.bypassed, steps.bfncc.sum(), **WITHIN)


def test_the_river_system_gives_a_dam_the_same_runoff(case):
    parameters, state, hours, steps = case
    basin = Subbasin(3.6 * hours, Sacramento(parameters), np.ones(1))  # on this area, 1 mm a step is 1 m³/s
    pool = Pool(Reservoir(np.array([0.0, 1]), np.array([0.0, 1e6]), np.zeros(2), np.zeros(2)), 1)
    weather = Weather(in_lanes(steps.precip), in_lanes(steps.pet), np.tile(state, LANES + 3))
    system = RiverSystem([Node("basin", basin, "dam"), Node("dam", pool, None)], hours)
    flood = system.flood(lambda _: weather, lambda _: np.zeros(LANES + 3))["dam"]
    assert_allclose(flood.inflow, in_lanes(steps.tci), **WITHIN)


@pytest.mark.parametrize("name", CASES)
def test_calc_runoff_matches_in_every_step_and_store(reference, capsys, name):
    forcing = reference / f"sac-sma/{name}.csv"
    assert main(["calc", "runoff", str(reference / "sac-sma/cases.csv"), str(forcing)]) == 0
    found, expected = pd.read_csv(io.StringIO(capsys.readouterr().out)), pd.read_csv(forcing)
    assert list(found) == ["step", "runoff_mm", *STATES]
    assert_allclose(found, expected[["step", "tci", *STATES]], **WITHIN)


@pytest.mark.parametrize(
    ("change", "forcing", "message"),
    [
        ({"uztwm": 0}, "1,0", "uztwm"),
        ({"pctim": 0.7, "adimp": 0.7}, "1,0", "pctim and adimp"),
        ({"dt_hours": 0}, "1,0", "line 2: the step is 0 hours"),
        ({"lzfsc_0": 36}, "1,0", "line 2: lzfsc_0 must be between 0 and its store's capacity, 35 mm"),
        ({}, "1,0\n-999,0", "line 3: precip is -999 mm"),
        ({}, "1,0\n9.97e36,0", "line 3: precip is 9.97e+36 mm"),
        ({}, "1,9999", "line 2: pet is 9999 mm"),
        ({}, "1,0\n,0", "line 3: precip is blank"),
    ],
)
def test_calc_runoff_refuses(cases, tmp_path, capsys, change, forcing, message):
    cases.loc[["storm_hourly_impervious"]].assign(**change).to_csv(tmp_path / "case.csv")
    (tmp_path / "rain.csv").write_text(f"precip,pet\n{forcing}\n")
    assert main(["calc", "runoff", str(tmp_path / "case.csv"), str(tmp_path / "rain.csv")]) == 2
    printed = capsys.readouterr()
    assert message in printed.err and not printed.out


def test_calc_runoff_asks_which_case_and_reads_inches(reference, tmp_path, capsys):
    steps = pd.read_csv(reference / "sac-sma/storm_hourly_impervious.csv")
    pd.DataFrame({"Rain (in)": steps.precip / 25.4, "PET (mm)": steps.pet}).to_csv(tmp_path / "rain.csv", index=False)
    command = ["calc", "runoff", str(reference / "sac-sma/cases.csv"), str(tmp_path / "rain.csv")]
    assert main(command) == 2
    assert "--case" in capsys.readouterr().err
    assert main([*command, "--case", "storm_hourly_impervious"]) == 0
    assert_allclose(pd.read_csv(io.StringIO(capsys.readouterr().out)).runoff_mm, steps.tci, **WITHIN)

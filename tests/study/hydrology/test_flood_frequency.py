from datetime import datetime

import numpy as np
import pandas as pd
import pytest
from command_line import damrisk, refused

from damrisk.core.errors import InputError
from damrisk.study import Study
from damrisk.study.hydrology.flood_frequency.flow_maxima import flow_maxima
from damrisk.study.hydrology.flood_frequency.peaks import read_peaks
from damrisk.study.model.record import Series

KINDS = "kind,start_year,end_year,lower_m3s,upper_m3s\n"
FLOWS = [120, 95, 210, 160, 330, 140, 180, 105, 260, 150, 135, 190]
PEAKS = "year,peak_m3s\n" + "".join(f"{2000 + k},{flow}\n" for k, flow in enumerate(FLOWS))


@pytest.fixture
def file(tmp_path):
    def write(text, name="peaks.csv"):
        (tmp_path / name).write_text(text)
        return tmp_path / name

    return write


def rows(record, unit=1.0):
    flows = (np.array([record.lower, record.upper, record.threshold]) / unit).round(6)
    return dict(zip(record.years.tolist(), map(tuple, flows.T.tolist()), strict=True))


@pytest.mark.parametrize("threshold", ["0,500", ",500", "500,inf", "500,", "500,500"])
def test_thresholds_fill_the_years_with_no_flood(file, threshold):
    text = f"{KINDS}threshold,1900,1902,{threshold}\ninterval,1901,1901,600,800\nExact,1904,,70,\n"
    record, _, warnings = read_peaks(file(text))
    assert rows(record) == {1900: (0, 500, 500), 1901: (600, 800, 500), 1902: (0, 500, 500), 1904: (70, 70, 0)}
    assert "1903" in warnings[0]


def test_usgs_codes_and_dates(file):
    peaks = "1889-00-00 900 7,Bm|1890-06-00 5000 3|1892-10-01 100 6|1894-03-01 50 4|1895-03-01 70 2,8|1896-03-01  2"
    lines = "".join("USGS\t01\t" + each.replace(" ", "\t") + "\n" for each in peaks.split("|"))
    text = f"#\n# USGS\nagency_cd\tsite_no\tpeak_dt\tpeak_va\tpeak_cd\n5s\t15s\t10d\t8s\t33s\n{lines}"
    record, unit, warnings = read_peaks(file(text))
    below = 0, 900, 900
    historical = {1889: (900, 900, 900), 1891: below, 1892: below}
    assert rows(record, unit.size) == historical | {1893: (100, 100, 0), 1894: (0, 50, 50), 1895: (70, np.inf, 0)}
    for words in "dam failure", "REGULATED", "No month", "No discharge", "ASSUMED: from 1889 to 1892":
        assert words in " ".join(warnings)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (PEAKS + "2000,5\n", "lines 2 and 14: two floods"),
        (PEAKS + "2020,-999\n", "line 14: peak is negative"),
        (PEAKS + "2020.5,9\n", "is no year"),
        (PEAKS.replace("_m3s", ""), "--units"),
        ("year,peak_cfs\n2000,5\n", "needs 10"),
        (KINDS + "exakt,1,1,5,5\n", "Did you mean 'exact'"),
        (KINDS + "interval,1,1,9,5\n", "lower below upper"),
        (KINDS + "threshold,1,9,5,8\n", "one flow"),
        (KINDS + "exact,1,1,5,5\nthreshold,1,9,0,8\nthreshold,9,12,0,8\n", "two thresholds cover 9"),
    ],
)
def test_bad_files_are_refused(file, text, message):
    assert message in refused("calc", "frequency", file(text))


def test_calc_keeps_the_files_unit(file):
    row = damrisk("calc", "frequency", file(PEAKS.replace("m3s", "kcfs")), "--low-outlier-threshold", 105).table.iloc[0]
    assert row["low_outliers"] == 1 and row["lower_aep_0.5_kcfs"] < np.median(FLOWS) < row["upper_aep_0.5_kcfs"]
    assert "Give both" in refused("calc", "frequency", file(PEAKS), "--regional-skew", 0.1)


def test_maxima_by_water_year_and_season():
    flow = pd.Series(1.0, pd.date_range("2000-10-01", "2002-03-31"))
    flow["2000-12-30":"2000-12-31"], flow["2001-07-04"] = 10, 15
    series = Series(flow.to_numpy()[:, None], names=("in",), start=datetime(2000, 10, 1), step_hours=24)
    first, second = flow_maxima(series, "in", 48).itertuples(index=False)
    assert tuple(first) == (2001, pd.Timestamp("2000-12-30"), 10, 0)
    assert second.share_missing == pytest.approx(183 / 365)
    assert list(flow_maxima(series, "in", 48, season=((6, 1), (8, 31)))["flow_m3s"]) == [8]


def test_the_operation_joins_a_record_with_history_and_gives_the_dam_its_curve(file, tmp_path):
    flow = pd.Series(1.0, pd.date_range("1999-10-01", "2012-01-31", name="date"), name="flow_m3s")
    flow[[pd.Timestamp(2000 + k, 5, 1) for k in range(12)]] = FLOWS
    study = Study.example("three-dams")
    study.import_file("flow-record", file(flow.to_csv(), "daily.csv"), name="inflow")
    study.set("records.inflow.assumed", True)
    history = file(KINDS + "threshold,1950,1999,0,400\nexact,1972,1972,520,520\n")
    report = study.do("flood-frequency", record="inflow", file=history, dam="Alder", sets=100)
    assert list(report["floods"]["flow_m3s"]) == [520, *FLOWS] and report["parameters"]["years"][0] == 62
    assert report.assumed and "left out: 2012" in report.warnings[0]
    study.save(tmp_path / "study")
    site = Study.open(tmp_path / "study").get("stage_frequency.sites.Alder")
    assert (site.duration, site.flow_unit, site.assumed, len(site.parameter_sets.values)) == (24, "m3s", True, 100)
    assert site.mean_log == pytest.approx(report["parameters"]["mean_log10"][0])
    with pytest.raises(InputError, match="Give the duration"):
        study.do("flood-frequency", file=file(PEAKS), dam="Alder")

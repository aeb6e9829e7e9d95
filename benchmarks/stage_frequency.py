"""John Martin Dam with full uncertainty, 10,000 realizations of 10,000 floods, as `damrisk run` in a fresh process."""

import os
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.measure import Figure, NotMeasured
from benchmarks.pfha import damrisk
from damrisk.study import Study
from damrisk.study.base.running import available_cores

DAM = "John Martin"
SITE = f"stage_frequency.sites.{DAM}"


def john_martin(data: Path) -> Study:
    """The example of the Corps' rfaR, routed as it does in whole steps."""
    study = Study()
    study.set("units", "us")
    study.shapes.draw("dams", [(-102.94, 38.07)], DAM)
    study.do("reservoir-table", file=data / "reservoir.csv")
    study.set(f"dams.{DAM}.crest_level", "3881.8 ft")
    study.import_file("level-record", data / "stage_daily.csv", name="pool")
    for path in sorted(data.glob("hydrograph_*.csv")):
        study.set(f"hydrographs.{path.stem.removeprefix('hydrograph_')}.flow", path)
    files = {
        "parameter_sets": data / "volume_frequency_parameter_sets.csv",
        "seasonality": data / "seasonality.csv",
        "observed_maxima": data / "observed_annual_max_stage.csv",
    }
    best_fit = {"mean_log": 3.5504, "sd_log": 0.3718, "skew_log": 0.7555}
    study.set(SITE, {"duration": "2 d", "flow_unit": "cfs", "level_record": "pool"} | best_fit | files)
    study.set("stage_frequency.substeps", 1)
    return study


def measure(realizations: int = 10_000) -> Iterator[Figure]:
    if not (reference := os.environ.get("DAMRISK_REFERENCE_DATA")) or available_cores() < 2:
        raise NotMeasured("it needs two cores, and DAMRISK_REFERENCE_DATA.")
    study = john_martin(Path(reference) / "john-martin")
    study.set("stage_frequency", {"realizations": realizations, "events_per_realization": 10_000})
    with TemporaryDirectory() as folder:
        study.save(path := Path(folder) / "john-martin")
        damrisk("run", path, "--events", 2000)  # the first run after installing compiles the kernels
        before = os.times()
        seconds, peak = damrisk("run", path, "--workers", 2)
        after = os.times()
    yield Figure("two workers", seconds, "s", at_most=300)
    if peak is None:
        raise NotMeasured("CPU time and peak memory, on Windows.")
    yield Figure("CPU time", sum(after[2:4]) - sum(before[2:4]), "s")
    yield Figure("peak memory", peak, "MB", at_most=2000)

"""The operations that measure a dam's fetch, fit its wind to a record, and report its set-up and run-up."""

from damrisk.study.base.running import Run
from damrisk.study.dam.wind.options import FitWind, OutlineFetch, WindRise
from damrisk.study.framework.operation import Outcome, operation
from damrisk.study.model.snapshot import Snapshot


@operation("fetch-from-outline", "Fetch from an outline", "Tools", OutlineFetch)
def fetch_from_outline(snapshot: Snapshot, options: OutlineFetch, run: Run) -> Outcome:
    from damrisk.study.dam.wind.fetch import read_outline

    return read_outline(snapshot, options, run)


@operation("fit-wind", "Fit the wind to a record", "Tools", FitWind)
def fit_wind(snapshot: Snapshot, options: FitWind, run: Run) -> Outcome:
    from damrisk.study.dam.wind.fitting import fit

    return fit(snapshot, options, run)


@operation("wind-rise", "Wind set-up and run-up", "Tools", WindRise)
def wind_rise(snapshot: Snapshot, options: WindRise, run: Run) -> Outcome:
    from damrisk.study.dam.wind.report import analyse

    return analyse(snapshot, options, run)


OPERATIONS = (fetch_from_outline, fit_wind, wind_rise)

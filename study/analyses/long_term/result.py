"""Running the long-term simulation and gathering its result."""

from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd

from damrisk.core.errors import percent
from damrisk.core.rain_generator import MONTH_OF_DAY
from damrisk.study.analyses.long_term import comparison
from damrisk.study.analyses.long_term.comparison import Days
from damrisk.study.analyses.long_term.views import CHARTS
from damrisk.study.base.results import ALL, Result
from damrisk.study.base.running import Run
from damrisk.study.hydrology.long_term import History, history_of, start_level_warnings
from damrisk.study.hydrology.network import assumed_inputs
from damrisk.study.model.analyses.long_term import LongTerm
from damrisk.study.model.snapshot import Snapshot
from damrisk.study.rain.long_term.daily_rain import daily_rain
from damrisk.study.watershed.scope import Scope

_MEAN_TOLERANCE, _SPELL_TOLERANCE, _CORRELATION_TOLERANCE = 0.1, 0.1, 0.05


def long_term_result(snapshot: Snapshot, run: Run) -> Result:
    """Return the long-term simulation's annual peaks and pool levels, and its rain beside the record's."""
    settings, scope, history = snapshot.settings.long_term, Scope.of(snapshot), history_of(snapshot, run)
    record, basins = daily_rain(snapshot, settings.record or ""), list(scope.basins)
    day = np.arange(settings.years * 365)
    sources = {
        "record": Days(record.depth, record.mean, record.month, record.dates.year.to_numpy()),
        "generated": Days(history.rain.depth, history.rain.mean, MONTH_OF_DAY[day % 365], day // 365),
    }

    wet_day = settings.wet_day * (1 - 1e-6)  # generated depths are in single precision

    def both(table: Callable[[Days], pd.DataFrame]) -> pd.DataFrame:
        frames = {name: table(days) for name, days in sources.items()}
        return pd.concat(frames, names=["source"]).reset_index("source").reset_index(drop=True)

    tables = {
        "monthly_means": both(lambda days: comparison.monthly_means(days, basins)),
        "spells": both(lambda days: comparison.spell_lengths(days, wet_day)),
        "correlations": both(lambda days: comparison.correlations(days, basins)),
        "rain_maxima": both(comparison.rain_maxima),
        "annual_peaks": _annual_peaks(history, scope.dams),
        "pool_levels": _pool_levels(history, scope.dams),
    }
    pairs = tables["correlations"].pivot(index=["first", "second"], columns="source", values="correlation")
    tables["correlations"] = pairs.reindex(columns=list(sources)).rename_axis(columns=None).reset_index()
    fits = list(_fits(tables))
    findings = [
        f"{settings.years:,} years of rain were generated from {settings.record}, with seed {settings.seed}.",
        *(text for text, _ in fits),
        *_rain_findings(history, settings, float(np.nanmax(record.mean))),
    ]
    return Result(
        tables,
        findings=tuple(findings),
        warnings=(
            *(f"The generator fits poorly. {text}" for text, good in fits if not good),
            *start_level_warnings(snapshot, history),
        ),
        charts=tuple(chart for chart in CHARTS if len(tables[chart.marks[0].table])),
        assumed=tuple(assumed_inputs(snapshot, scope)),
    )


def _annual_peaks(history: History, dams: list[str]) -> pd.DataFrame:
    """Return each dam's ranked annual peaks. Each variable is ranked on its own, so a row is an AEP, not a year."""
    frames = []
    for k, dam in enumerate(dams):
        inflow, outflow, level = np.sort(history.peaks[:, :, k], axis=0).T
        frames.append(comparison.ranked(inflow, "inflow_m3s").assign(outflow_m3s=outflow, level_m=level, dam=dam))
    return pd.concat(frames, ignore_index=True)[["dam", "aep", "inflow_m3s", "outflow_m3s", "level_m"]]


def _pool_levels(history: History, dams: list[str]) -> pd.DataFrame:
    """Return the 5th, 50th and 95th percentiles of each dam's level, in m, on each stored date of the year."""
    levels = history.level.reshape(len(history.peaks), -1, len(dams))
    lower, median, upper = np.quantile(levels, [0.05, 0.5, 0.95], axis=0).transpose(0, 2, 1).reshape(3, -1)
    days = history.dates[: levels.shape[1]] + 1
    when = {"dam": np.repeat(dams, len(days)), "day": np.tile(days, len(dams))}
    return pd.DataFrame(when | {"level_m": median, "lower_m": lower, "upper_m": upper})


def _fits(tables: dict[str, pd.DataFrame]) -> Iterator[tuple[str, bool]]:
    """Yield a sentence on the largest difference from the record in each statistic, and whether that is tolerable."""
    means, spells = tables["monthly_means"], tables["spells"]
    for words, values, tolerance in (
        ("The watersheds' monthly means", means[means["basin"] == ALL]["depth_mm"], _MEAN_TOLERANCE),
        ("The mean lengths of wet and dry spells", spells[spells["season"] == ALL]["mean_days"], _SPELL_TOLERANCE),
    ):
        recorded, generated = values.to_numpy().reshape(2, -1)
        worst = np.max(np.abs(generated - recorded) / np.maximum(recorded, 1.0))
        yield f"{words} are within {percent(worst)} of the record's.", worst <= tolerance
    if len(pairs := tables["correlations"].dropna()):
        worst = (pairs["generated"] - pairs["record"]).abs().max()
        yield f"Correlations between basins are within {worst:.3f} of the record's.", worst <= _CORRELATION_TOLERANCE


def _rain_findings(history: History, settings: LongTerm, wettest: float) -> Iterator[str]:
    """Yield the findings on the generator's tail and timing. `wettest` is the record's wettest day, in mm."""
    rain, generator = history.rain, history.rain.generator
    shape = generator.shape if settings.tail_shape is None else settings.tail_shape
    fitted = "as fitted" if shape == generator.fitted_shape else f"where the fit gives {generator.fitted_shape:.2f}"
    yield f"The wettest day is {rain.mean.max() / wettest:.2f} times the record's."
    yield f"The tail's shape is {shape:.2f}, {fitted}."
    if rain.timed_by:
        yield f"Each day's rain is spread in time as on a like day of {rain.timed_by}."
    else:
        yield f"Each day's rain is assumed to fall in one burst of {settings.wet_hours:g} h."

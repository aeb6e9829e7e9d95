"""The search for runoff parameters, and what it writes into the study."""

from dataclasses import replace
from typing import Any, cast

import numpy as np
import pandas as pd
from scipy.optimize import differential_evolution
from scipy.stats import qmc

from damrisk.core.arrays import Floats
from damrisk.core.errors import InputError, listing, suggestion
from damrisk.core.jit import LANES
from damrisk.core.runoff.interface import Parameter, RunoffModel
from damrisk.study.base.running import Run
from damrisk.study.framework.operation import Outcome
from damrisk.study.hydrology.calibration.catchment import Part, courses
from damrisk.study.hydrology.calibration.evidence import Evidence, gather
from damrisk.study.hydrology.calibration.options import Calibrate
from damrisk.study.hydrology.calibration.scores import OBJECTIVES, compare
from damrisk.study.hydrology.subbasins import runoff_of
from damrisk.study.model.editing import unique_name, with_attribute
from damrisk.study.model.features import BasinFeature, name_fault
from damrisk.study.model.hydrology import Runoff
from damrisk.study.model.snapshot import Snapshot

_LAG = Parameter("lag", 1.0, "A factor on the basins' present lags. It is the last row of a trial.", (0.1, 10))
_POPULATION = 2 * LANES
_NEAR_BOUND = 0.01
_POOR = 0.5


def calibrate(snapshot: Snapshot, options: Calibrate, run: Run) -> Outcome:
    """Fit a runoff model and the basins' lags to a flow record, give them to the basins, and report the scores."""
    dam, ways = courses(snapshot, options)
    name = options.name or unique_name(f"{dam or next(iter(ways))} calibrated", snapshot.settings.runoff)
    if fault := name_fault(name):
        raise InputError(fault)
    largest = _basin(snapshot, max(ways, key=snapshot.layers.areas.__getitem__))
    if largest.runoff and largest.runoff not in snapshot.settings.runoff:
        raise InputError(f"The runoff parameters '{largest.runoff}' of {largest.name} do not exist. Choose others.")
    present = runoff_of(snapshot, largest)
    evidence = gather(snapshot, options, dam, ways, present)
    parameters = _search(evidence, options, present, run)
    best, every = parameters["fitted"].to_numpy(), max(1, round(24 / evidence.catchment.step_hours))
    flow, states = evidence.catchment.run(best[:, None], every)
    report = compare(evidence, flow[:, 0])
    model = evidence.catchment.model(best[:-1, None])
    values = {"model": model.NAME} | {each.name: model[each.name].item() for each in model.PARAMETERS}
    seasons, unseen = _seasons(evidence, model, states[..., 0], every, present)

    records = [each for each in (options.flow, options.rain, options.evaporation) if each]
    assumed = snapshot.assumed(("records", each) for each in records)
    if model.SEASONAL and present.assumed and not options.evaporation:
        assumed.append("the monthly evaporation")
    if present.assumed and unseen:
        assumed.append(f"the seasons of months {listing(unseen)}")
    scores = [
        f"{row['period'].title()}, {row['first_step'][:10]} to {row['last_step'][:10]}: Nash-Sutcliffe "
        f"{row['nash_sutcliffe']:.2f}, Kling-Gupta {row['kling_gupta']:.2f}, bias {row['bias_percent']:+.0f} %, "
        f"largest peak {row['largest_peak_error_percent']:+.0f} %."
        for row in report["scores"].to_dict("records")
    ]
    source = {"assumed": bool(assumed), "note": " ".join([f"Calibrated to {options.flow}.", *scores])}
    runoff = Runoff.parse(values | source | {"seasons": seasons})
    after, others = _with_runoff(snapshot, name, runoff, list(ways))
    stretch = best[-1]
    if stretch != 1:
        for part in evidence.catchment.parts:
            after = _with_response(after, part, float(stretch), source)

    warnings = evidence.warnings + _warnings(report["scores"], parameters)
    if stretch != 1 and (lag := max(part.lag for part in evidence.catchment.parts) * stretch) < evidence.step_hours / 2:
        warnings.append(
            f"Steps of {evidence.step_hours:g} h cannot fix a lag as short as the fitted {lag:.2g} h, yet flood peaks "
            "depend on it. Use finer records, or give the lags yourself and add lag to hold."
        )
    if unseen:
        warnings.append(f"The record has no month {listing(unseen)}: those keep their seasons.")
    if others:
        warnings.append(f"The set '{name}' was replaced, which also changes {listing(others)}.")
    done = f"Gave {listing(ways)} the runoff parameters '{name}', and lags {stretch:.2f} times the former."
    columns = ["month", "pet_mmd", "tension_dry", "tension_wet", "free_dry", "free_wet"]
    tables = {
        **report.tables,
        "parameters": parameters,
        "seasons": pd.DataFrame(seasons, columns=columns).astype({"month": int}),
    }
    return after, replace(
        report, tables=tables, findings=(*scores, done), warnings=tuple(warnings), assumed=tuple(assumed)
    )


def _basin(snapshot: Snapshot, name: str) -> BasinFeature:
    return cast(BasinFeature, snapshot.layers.feature(name))


def _search(evidence: Evidence, options: Calibrate, present: Runoff, run: Run) -> pd.DataFrame:
    """Return a table of the parameters before and after a search by differential evolution (Storn and Price 1997).

    The search is in the unit cube, and a generation's trials run side by side as lanes.
    """
    model, held = evidence.catchment.model, options.hold.lower().replace(",", " ").split()
    parameters = [*model.PARAMETERS, _LAG]
    names = [each.name for each in parameters]
    held_by_default = Calibrate().hold.split(", ")  # these are SAC-SMA's, and are no mistake with another model
    for name in (name for name in held if name not in (*names, *held_by_default)):
        raise InputError(f"hold: there is no parameter '{name}'. {suggestion(name, names)}")
    free = np.array([name not in held for name in names])
    if not free.any():
        raise InputError("hold names every parameter. Leave one to be fitted.")
    before = np.append(present.as_model(model.NAME).values, _LAG.default)
    low, high = np.array([each.search for each in parameters], np.float64).T[..., None]
    scored, score, quiet = evidence.periods["calibration"], OBJECTIVES[options.objective], replace(run, progress=None)
    steps = np.flatnonzero(scored)[-1] + 1
    whole, done = evidence.catchment, 0
    catchment = replace(whole, rain=whole.rain[: steps * whole.group], pet=whole.pet[: steps * whole.group])

    def trials(unit: Floats) -> Floats:
        """Return parameter sets for points of the unit cube. A range above zero is scaled logarithmically."""
        found, a, b = np.tile(before[:, None], unit.shape[1]), low[free], high[free]
        found[free] = np.where(a > 0, a * (b.clip(0) / a.clip(1e-9)) ** unit, a + (b - a) * unit)
        return found

    def miss(_shared: None, block: Floats) -> Floats:
        """Return 1 less each trial's score, or a huge number for a trial that breaks the model's rules."""
        found = 1 - score(catchment.run(block)[0][scored[:steps]], evidence.observed[scored])
        for kept, _ in model(block[:-1]).rules():
            found = np.where(kept, found, 1e9)
        return found

    def generation(unit: Floats) -> Floats:
        nonlocal done
        if run.progress:
            run.progress("Calibrating", done, options.generations + 1)
        done += 1
        return np.concatenate(quiet.map("", miss, None, np.array_split(trials(unit), _POPULATION // LANES, axis=1)))

    random = np.random.default_rng(run.seed)
    method: dict[str, Any] = {"strategy": "randtobest1bin", "mutation": (0.4, 0.9), "recombination": 0.9, "tol": 0}
    method |= {"polish": False, "vectorized": True, "updating": "deferred", "rng": random}
    first = qmc.LatinHypercube(int(free.sum()), rng=random).random(_POPULATION)
    unit = differential_evolution(
        generation, [(0, 1)] * free.sum(), maxiter=options.generations, init=first, **method
    ).x
    status = np.full(len(names), "held", object)
    status[free] = np.select([unit < _NEAR_BOUND, unit > 1 - _NEAR_BOUND], ["at lowest", "at highest"], "fitted")
    fitted = np.where(free, [float(f"{value:.5g}") for value in trials(unit[:, None])[:, 0]], before)
    units = [*(each.quantity.unit().symbol if each.quantity else "" for each in model.PARAMETERS), "times"]
    columns = {"before": before, "fitted": fitted, "lowest": low[:, 0], "highest": high[:, 0], "status": status}
    return pd.DataFrame({"parameter": names, "unit": units} | columns)


def _seasons(
    evidence: Evidence, model: RunoffModel, states: Floats, every: int, present: Runoff
) -> tuple[Floats, list[str]]:
    """Return the table of seasons that the fitted run gives, and the months that the record lacks.

    A month's row holds its mean evaporative demand in mm a day, and the 5th and 95th percentiles of how full its stores
    are. `states` were kept at intervals of `every` steps, about a day. Months that are lacking keep their `present`
    rows.
    """
    catchment, seasons, unseen = evidence.catchment, present.seasons.values.copy(), []
    months = np.repeat(evidence.times.month, catchment.group)
    months = np.where(np.arange(len(months)) >= evidence.first * catchment.group, months, 0)
    pet = np.average(catchment.pet, axis=1, weights=[part.area_km2 for part in catchment.parts])
    fullness = model.fullness(states)
    for month in range(1, 13) if model.SEASONAL else ():
        if not (days := months[::every] == month).any():
            unseen.append(str(month))
            continue
        seasons[month - 1, 1] = np.round(pet[months == month].mean() * 24 / catchment.step_hours, 3)
        if fullness:
            seasons[month - 1, 2:] = (
                np.percentile([each[days] for each in fullness], [5, 95], axis=1).T.ravel().round(3)
            )
    return seasons, unseen


def _with_runoff(snapshot: Snapshot, name: str, runoff: Runoff, basins: list[str]) -> tuple[Snapshot, list[str]]:
    """Give `basins` the parameter set `name`, and return the study and the other basins that use a set of that name.

    Other basins keep the set that they had, so those that are returned change with it.
    """
    sets, others = snapshot.settings.runoff, [each for each in snapshot.layers.names("basins") if each not in basins]
    blank, usual = [each for each in others if not _basin(snapshot, each).runoff], "default"
    if blank and not sets:
        snapshot = replace(snapshot, settings=snapshot.settings.changed(("runoff", usual), Runoff()))
    elif blank and usual not in sets:
        snapshot = with_attribute(snapshot, "basins", blank, "runoff", next(iter(sets)))
    snapshot = replace(snapshot, settings=snapshot.settings.changed(("runoff", name), runoff))
    sharing = [each for each in others if (_basin(snapshot, each).runoff or usual) == name]
    return with_attribute(snapshot, "basins", basins, "runoff", name), sharing


def _with_response(snapshot: Snapshot, part: Part, stretch: float, source: dict[str, Any]) -> Snapshot:
    """Stretch a basin's lag or unit hydrograph. A table may serve other basins too, so a stretched copy is made."""
    if not isinstance(part.response, np.ndarray):
        return with_attribute(snapshot, "basins", [part.name], "lag_h", float(f"{part.response * stretch:.5g}"))
    name = unique_name(f"{part.name} calibrated", snapshot.settings.unit_hydrographs)
    entry = source | {"ordinates": part.response * [stretch, 1]}
    snapshot = replace(snapshot, settings=snapshot.settings.changed(("unit_hydrographs", name), entry))
    return with_attribute(snapshot, "basins", [part.name], "unit_hydrograph", name)


def _warnings(scores: pd.DataFrame, parameters: pd.DataFrame) -> list[str]:
    found = ["No period was kept for validation, so the scores flatter the fit."] if len(scores) == 1 else []
    for row in scores.to_dict("records"):
        if row["nash_sutcliffe"] < _POOR:
            found.append(f"The fit is poor in the {row['period']} period. Check the records, their units and the area.")
        if row["mean_peak_error_percent"] < -20:
            shortfall = -row["mean_peak_error_percent"]
            found.append(f"The largest {row['period']} peaks are {shortfall:.0f} % too low: floods may be understated.")
    if bound := parameters["parameter"][parameters["status"].str.startswith("at ")].tolist():
        found.append(f"At a bound of the search: {', '.join(bound)}. The record may not determine them.")
    return found

"""Running overtopping and gathering its result."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from damrisk.core.errors import InputError, listing, percent
from damrisk.core.units import LENGTH, VOLUME, System, Unit
from damrisk.study.analyses.overtopping import danger
from damrisk.study.analyses.overtopping.checks import routed
from damrisk.study.analyses.overtopping.floods import Floods, flood_size
from damrisk.study.analyses.overtopping.levels import candidates
from damrisk.study.analyses.overtopping.rates import Crest, plain_rates, stratified_rates, streams, typed_rates
from damrisk.study.analyses.overtopping.schemes import Schemes, level_column
from damrisk.study.analyses.overtopping.tables import PRESENT, RECOMMENDED, Tables, dam_tables, stacked
from damrisk.study.analyses.overtopping.views import THEMES, charts
from damrisk.study.base.results import Result
from damrisk.study.base.running import Run
from damrisk.study.dam.wind.setup_and_runup import wind_model
from damrisk.study.model.analyses.overtopping import MOST_FLOODS, SeasonalDam
from damrisk.study.model.snapshot import Snapshot
from damrisk.study.watershed.reservoirs import pool_of, substeps_needed

_FEWEST_FLOODS = 200


def overtopping_result(snapshot: Snapshot, run: Run) -> Result:
    """Return the danger of overtopping and the recommended limit levels of every dam that has seasons."""
    settings, count = snapshot.settings.overtopping, _floods_each(snapshot, run)
    parts, all_findings, warnings, shortfalls = dict[str, Tables](), list[str](), list[str](), list[str]()
    for name, site in settings.dams.items():
        rates, rate_warnings = _rates(snapshot, name, count, run)
        parts[name] = own = dam_tables(Schemes(site, snapshot.settings.dams[name], rates), settings.most_schemes)
        all_findings += findings(name, site, own, snapshot.settings.units)
        warnings += [*decision_warnings(name, site, own), *rate_warnings]
        shortfalls += _shortfall(name, own["rates"], site.danger.acceptable, settings.tolerance)
    tables = {
        name: stacked({dam: part[name] for dam, part in parts.items()}, "dam") for name in next(iter(parts.values()))
    }
    first = ["dam", "scheme", *dict.fromkeys(level_column(k) for site in settings.dams.values() for k in site.seasons)]
    tables["schemes"] = tables["schemes"][first + [each for each in tables["schemes"] if each not in first]]
    return Result(
        tables,
        findings=tuple(all_findings),
        warnings=tuple(warnings),
        charts=tuple(charts(settings.dams)),
        themes=THEMES,
        unconverged=f"{'; '.join(shortfalls)}. Route more floods." if shortfalls else "",
    )


def _floods_each(snapshot: Snapshot, run: Run) -> int:
    """Return the number of floods to route for each season and level.

    A number of events given for the run is shared evenly between all seasons and levels.
    """
    settings, dams = snapshot.settings.overtopping, snapshot.settings.dams
    cases = sum(len(candidates(each, dams[k])) for k, site in settings.dams.items() for each in routed(site).values())
    count = max(run.events // cases, _FEWEST_FLOODS) if run.events and cases else settings.floods
    if count > MOST_FLOODS:
        raise InputError(f"{run.events:,} events are too many: a season and level takes at most {MOST_FLOODS:,}.")
    return count


def _rates(snapshot: Snapshot, name: str, count: int, run: Run) -> tuple[Tables, list[str]]:
    """Return the table of rates of each season at the dam `name`, and the warnings that go with them."""
    settings, dam = snapshot.settings.overtopping, snapshot.settings.dams[name]
    site = settings.dams[name]
    levels = {part: candidates(season, dam) for part, season in site.seasons.items()}
    rates = {part: typed_rates(season, levels[part]) for part, season in site.seasons.items() if season.typed}
    if not (seasons := routed(site)):
        return rates, []
    wind = wind_model(snapshot, name) if name in snapshot.settings.winds else None
    crest = Crest.of(dam, wind, min(levels[part][0] for part in seasons))
    estimate = plain_rates if settings.sampling == "plain" else stratified_rates
    warnings = list(wind.warnings(crest.levels)) if wind else []
    warnings.append(
        f"The intervals at {name} take its flood distributions as exact. Another family, or a longer record, "
        "can change rare rates many times over: try the others before relying on a level."
    )
    for part, season in seasons.items():
        found = estimate(
            Floods.of(snapshot, name, season), crest, levels[part], count, streams(run.seed, name, part), run
        )

        rates[part] = found.assign(**found[["probability", "lower", "upper"]].cummax())
        if (rates[part]["probability"] > 1.01 * found["probability"]).any():
            cause = f"In the season {part} at {name}, a higher limit level gave a lower rate"
            warnings.append(f"{cause}. The greater rate is kept. Check the operating rules, or shorten the step.")
        if flood_size(season, np.array(0.95)) < 0:
            cause = f"Over 5 % of the floods of the season {part} at {name} are negative by its distribution"
            warnings.append(f"{cause}, and are taken as 0. Check its parameters.")
        if crest.tables_end < crest.level and (beyond := found["beyond_tables"].max()):
            cause = f"In the season {part}, the pool of {name} passes the end of its storage curve or rating"
            warnings.append(f"{cause} with a probability of up to {beyond:.2g}. Those levels are extrapolated.")
    if (needed := substeps_needed(dam, settings.step)) > (given := pool_of(dam, settings.step).substeps):
        cause = f"The reservoir of {name} needs {needed:,} sub-steps and gets {given}"
        warnings.append(f"{cause}, so its peaks may overshoot where outflow rises steeply.")
    return {part: rates[part] for part in site.seasons}, warnings


def _shortfall(dam: str, rates: pd.DataFrame, acceptable: float, tolerance: float) -> Iterator[str]:
    """Yield a clause about the dam's widest interval, if that is wider than the `tolerance`.

    Rates that are surely below a tenth of the `acceptable` probability need not be precise.
    """
    rates = rates[rates["upper"] >= acceptable / 10]
    widths = (rates["upper"] - rates["lower"]) / 2 / rates["probability"]
    if widths.max() > tolerance:
        where = f"in the season {rates['season'][widths.idxmax()]} at {dam}"
        if np.isinf(widths.max()):
            yield f"no flood overtopped at some level {where}"
        else:
            yield f"a 90 % interval {where} is ±{percent(widths.max())}, not ±{percent(tolerance)}"


def findings(dam: str, site: SeasonalDam, tables: Tables, system: System) -> Iterator[str]:
    """Yield the findings on one dam's present and recommended limit levels, in the units of `system`."""
    rows, limits, length = tables["dams"].set_index("levels"), tables["limits"], LENGTH.unit(system)
    present = rows.loc[PRESENT]
    yield f"{dam} at its present limit levels: {_danger(site, present)} {present['guidance']}"
    if RECOMMENDED not in rows.index:
        yield f"No scheme that was tried keeps the danger at {dam} {site.allowed_danger} or less. Try lower levels."
    else:
        best, volume, gain = rows.loc[RECOMMENDED], VOLUME.unit(system), ""
        if np.isfinite(stored := best["storage_gained_m3"]) and stored:
            amount = f"{abs(stored) / volume.size:,.0f} {volume.symbol} {'more' if stored > 0 else 'less'}"
            gain = f" That stores {amount}, on average over the seasons."
        yield f"Recommended for {dam}: {_levels(limits, 'recommended_level_m', length)}.{gain}"
        yield f"{dam} at the recommended levels: {_danger(site, best)}"
    alone = limits.dropna(subset="highest_acceptable_level_m")
    if (alone["highest_acceptable_level_m"] != alone["recommended_level_m"]).any():
        highest = _levels(alone, "highest_acceptable_level_m", length)
        yield f"Highest acceptable at {dam} if one season alone is changed: {highest}."
    if counts := [count for count in tables["rates"]["floods"] if count]:
        yield f"{dam}: from {sum(counts):,} routed floods, up to {max(counts):,} for each season and level."


def decision_warnings(dam: str, site: SeasonalDam, tables: Tables) -> Iterator[str]:
    """Yield the reasons for caution in adopting the dam's recommended limit levels."""
    rows, limits, allowed = tables["dams"].set_index("levels"), tables["limits"], danger.most_allowed(site)
    if RECOMMENDED not in rows.index:
        return
    best = rows.loc[RECOMMENDED]
    if (annual := best["annual_probability"]) > allowed:
        yield (
            f"At its recommended levels {dam} is overtopped in some season with an annual probability of {annual:.2e}, "
            f"which is {danger.level(site.danger, annual)[0]} danger. The weighted probability passes because it "
            "counts each season only in the years when it has the largest flood. To be safe, grade the annual one."
        )
    if best["upper"] > allowed:
        yield f"The recommended levels of {dam} are acceptable by less than the sampling error."
    topped = limits["recommended_level_m"].eq(limits["highest_tried_level_m"])
    if names := list(limits["season"][topped & (limits["recommended_level_m"] > limits["present_level_m"])]):
        yield f"In {listing(names)}, {dam} is recommended the highest level that was tried. A higher one may pass too."


def _danger(site: SeasonalDam, row: "pd.Series[float] | pd.DataFrame") -> str:
    """Return in words the danger level, degree and probabilities of one row of the table `dams`."""
    other = "annual" if site.graded == "weighted" else "weighted"
    interval = f"90 % interval {row['lower']:.2e} to {row['upper']:.2e}; " if np.isfinite(row["upper"]) else ""
    risk = "" if site.vulnerability is None else f", risk degree {row['risk_degree']:.3f}"
    beside = f"{interval}{other} {row[f'{other}_probability']:.2e}"
    chances = f"{site.graded} probability {row['graded_probability']:.3e} ({beside})"
    return f"{row['danger_level']} danger, degree {row['danger_degree']:.3f}{risk}; {chances}."


def _levels(limits: pd.DataFrame, column: str, unit: Unit) -> str:
    pairs = zip(limits["season"], limits[column], strict=True)
    return ", ".join(f"{season} {level / unit.size:.2f} {unit.symbol}" for season, level in pairs)

"""Influence coefficients by Monte Carlo over pool levels, after Wang and others (2022), section 3.1."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from damrisk.core.arrays import Flags, Floats, Ints
from damrisk.core.errors import percent
from damrisk.core.estimates import Estimate
from damrisk.core.limits import MOST_SAMPLES, refuse_over
from damrisk.core.units import LENGTH, System
from damrisk.study.base.display import quantity_text
from damrisk.study.base.results import Axis, Chart, Marks, Result
from damrisk.study.base.running import Run
from damrisk.study.dam_break.breaching_dam import BreachingDam
from damrisk.study.dam_break.chain import Chain
from damrisk.study.dam_break.checks import influence_inputs, influence_problems, path_from
from damrisk.study.dam_break.pools import Pools
from damrisk.study.dam_break.sampling import Outcomes, Plan, Sampler
from damrisk.study.dam_break.valley import river_below
from damrisk.study.framework.problem import refuse_errors
from damrisk.study.model.breach import Influence
from damrisk.study.model.snapshot import Snapshot

_CHUNK = {"fast": 256, "full": 4}
"""The samples in one worker's chunk, by the kind of routing."""
_BINS = 30
"""The bars in a histogram of peak levels."""
_NOTABLE_ERROR = 0.1
"""The relative error in the fast routing's peak flow above which a warning is given."""
_COLUMNS = ["broken", "dam", "ic", "lower", "upper", "samples", "breaks", "undecided"]
CHARTS = (
    Chart(
        "break-hydrographs",
        "Outflow after a break of {first_break}, at median pools",
        Axis("Time since the break"),
        Axis("Outflow"),
        (Marks("line", "break_hydrographs", "time_h", "outflow_m3s", by="dam"),),
        choose=("first_break",),
    ),
    Chart(
        "peak-levels",
        "Peak pool if the dam stood: {case}",
        Axis("Peak level"),
        Axis("Share of samples"),
        (Marks("line", "peak_levels", "level_m", "share", by="line"),),
        choose=("case",),
    ),
)


class Case(NamedTuple):
    """The samples in which exactly the dams in `broken`, joined by +, failed above `dam`.

    Each array has a value for each of those samples. `level` is the peak pool in m if the dam were to stand.
    """

    broken: str
    dam: BreachingDam
    broke: Flags
    level: Floats
    undecided: Flags


def influence_coefficients(snapshot: Snapshot, options: Influence, run: Run) -> Result:
    """Sample the failure of each dam, and return the influence coefficients with their hydrographs and peak levels.

    The table `influence` has the probability that `dam` fails, given that exactly the dams in `broken` failed above it.
    """
    warnings, units = refuse_errors(influence_problems(snapshot)), snapshot.settings.units
    firsts = [name for name in snapshot.layers.drainage.elements if name in snapshot.settings.breaches]
    pools, count = Pools(snapshot, firsts), run.events or options.samples
    refuse_over(MOST_SAMPLES, count, "Each dam's break", "samples", "Ask for fewer events.")
    rivers = {name: river_below(snapshot, name) for name in firsts if len(path_from(snapshot, name)) > 1}
    if not rivers:
        return Result(
            {"influence": pd.DataFrame(columns=_COLUMNS)}, ("No modelled dam lies below another.",), tuple(warnings)
        )
    samplers = {name: Sampler(Chain.of(snapshot, name, rivers, options), pools, options, run.seed) for name in rivers}
    plans = run.gather("Trying each dam's break", {name: each.plan for name, each in samplers.items()})
    chunks = chunks_of(count, options)
    cases: list[Case] = []
    for name, sampler in samplers.items():
        parts = run.map(f"Breaks of {name}", sampler.simulate, plans[name], chunks)
        outcomes = Outcomes(*(np.hstack(each) for each in zip(*parts, strict=True)))
        cases += cases_of(sampler.chain, outcomes)
        warnings += _chain_warnings(sampler.chain, plans[name], outcomes)
    for dam in {each.name: each for sampler in samplers.values() for each in sampler.chain.dams}.values():
        highest = max((case.level.max() for case in cases if case.dam.name == dam.name), default=-np.inf)
        warnings += dam.warnings(min(highest, dam.limit), units)
    waves = pd.concat({name: plan.hydrographs for name, plan in plans.items()}, names=["first_break"])
    tables = {
        "influence": pd.DataFrame(map(_coefficient, cases), columns=_COLUMNS),
        "break_hydrographs": waves.reset_index(level=0).reset_index(drop=True),
        "peak_levels": pd.concat(map(_histogram, cases), ignore_index=True),
    }
    findings = [
        f"Influence coefficients are from {count:,} breaks of each dam, with {options.routing} routing and spillways "
        f"{'open' if options.spillways else 'shut'}. Their 90 % intervals cover sampling alone."
    ]
    if errors := [row for plan in plans.values() for row in plan.errors]:
        tables["routing_error"] = pd.DataFrame(errors)
        findings.append(_routing_finding(tables["routing_error"], units))
        warnings += routing_warnings(tables["routing_error"])
    warnings += [*pools.warnings(), *(note for river in rivers.values() for note in river.notes)]
    assumed = tuple(snapshot.assumed(influence_inputs(snapshot)))
    return Result(tables, tuple(findings), tuple(dict.fromkeys(warnings)), CHARTS, assumed=assumed)


def chunks_of(count: int, options: Influence) -> list[Ints]:
    """Split the sample numbers from 0 up to `count` into chunks for the workers."""
    return np.split(np.arange(count), range(_CHUNK[options.routing], count, _CHUNK[options.routing]))


def cases_of(chain: Chain, outcomes: Outcomes) -> Iterator[Case]:
    """Yield a case for each dam below the first, and each set of failures above it that some sample has."""
    histories = {chain.names[0]: np.ones(outcomes.broke.shape[1], bool)}
    for dam, broke, level, undecided, _ in list(zip(chain.dams, *outcomes, strict=True))[1:]:
        following: dict[str, Flags] = {}
        for broken, among in histories.items():
            yield Case(broken, dam, broke[among], level[among], undecided[among])
            following |= {f"{broken}+{dam.name}": among & broke, broken: among & ~broke}
        histories = {broken: among for broken, among in following.items() if among.any()}


def _coefficient(case: Case) -> tuple[object, ...]:
    """Return a case's row of the table `influence`.

    The upper limit counts undecided samples as failures. A dam that cannot fail has no sampling error.
    """
    count, breaks, undecided = len(case.broke), int(case.broke.sum()), int(case.undecided.sum())
    shares = np.array([breaks, breaks + undecided]) / count
    lower, upper = Estimate(shares, np.zeros(2), count).interval()
    most = 0.0 if case.dam.breach.stands else upper[1]
    return case.broken, case.dam.name, shares[0], lower[0], most, count, breaks, undecided


def _histogram(case: Case) -> pd.DataFrame:
    """Return the outline of the histogram of a case's peak levels, and a vertical line at the crest."""
    low, high = case.level.min(), case.level.max()
    counts, edges = np.histogram(case.level, _BINS, (low, max(high, low + 0.1)))
    shares = np.pad(np.repeat(counts / len(case.level), 2), 1)
    return pd.DataFrame(
        {
            "case": f"{case.dam.name} after {case.broken}",
            "line": ["Peak level"] * len(shares) + ["Crest"] * 2,
            "level_m": [*np.repeat(edges, 2), case.dam.crest, case.dam.crest],
            "share": [*shares, 0, shares.max()],
        }
    )


def _chain_warnings(chain: Chain, plan: Plan, outcomes: Outcomes) -> Iterator[str]:
    yield from chain.step_warnings(plan.clock)
    after = f"{plan.clock.hours:.3g} h after a break of {chain.names[0]}"
    for name, undecided, unsettled in zip(chain.names, outcomes.undecided, outcomes.unsettled, strict=True):
        if undecided.any():
            yield (
                f"{after}, the water still to come could yet break {name} in {undecided.sum():,} of {len(undecided):,} "
                "samples. They count as standing, but as breaks in the upper limit. Give a longer duration."
            )
        elif unsettled.mean() > 0.05:
            share = percent(unsettled.mean())
            yield f"{after}, the pool of {name} has yet to peak in {share} of samples. Give a longer duration."


def _routing_finding(errors: pd.DataFrame, units: System) -> str:
    level = quantity_text(round(errors["pool_error_m"].abs().max(), 2), LENGTH, units)
    return (
        f"On {len(errors)} waves in these valleys, the fast routing differs from the full solver by up to "
        f"{percent(errors['peak_error'].abs().max())} in peak flow and {level} in the next pool's peak."
    )


def routing_warnings(errors: pd.DataFrame) -> Iterator[str]:
    """Yield a warning for each valley in which the fast routing differs notably from the full solver.

    `errors` is a table of the rows in `Plan.errors`.
    """
    for valley, rows in errors.groupby("valley", sort=False):
        if not rows["same_outcome"].all():
            yield f"Below {valley}, the fast and full routing disagree on whether the next dam breaks. Try the full."
        elif (worst := rows["peak_error"].abs().max()) > _NOTABLE_ERROR:
            yield f"Below {valley}, the fast routing's peak flow is up to {percent(worst)} off. Try the full routing."

"""One dam's result in words."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from damrisk.core.errors import listing
from damrisk.core.units import LENGTH, VOLUME, System, Unit
from damrisk.study.analyses.overtopping import danger
from damrisk.study.analyses.overtopping.tables import PRESENT, RECOMMENDED, Tables
from damrisk.study.model.analyses.overtopping import SeasonalDam


def findings(dam: str, site: SeasonalDam, tables: Tables, system: System) -> Iterator[str]:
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
    other = "annual" if site.graded == "weighted" else "weighted"
    interval = f"90 % interval {row['lower']:.2e} to {row['upper']:.2e}; " if np.isfinite(row["upper"]) else ""
    risk = "" if site.vulnerability is None else f", risk degree {row['risk_degree']:.3f}"
    beside = f"{interval}{other} {row[f'{other}_probability']:.2e}"
    chances = f"{site.graded} probability {row['graded_probability']:.3e} ({beside})"
    return f"{row['danger_level']} danger, degree {row['danger_degree']:.3f}{risk}; {chances}."


def _levels(limits: pd.DataFrame, column: str, unit: Unit) -> str:
    pairs = zip(limits["season"], limits[column], strict=True)
    return ", ".join(f"{season} {level / unit.size:.2f} {unit.symbol}" for season, level in pairs)

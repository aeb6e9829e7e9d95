"""Running the ranking for each scenario, and gathering its tables and findings."""

import numpy as np
import pandas as pd

from damrisk.core.errors import listing
from damrisk.study.analyses.ranking import views
from damrisk.study.analyses.ranking.rules import CLASSES, KEY_LEVELS, scoring_table
from damrisk.study.analyses.ranking.scores import fact_warnings, ranked
from damrisk.study.base.results import Result
from damrisk.study.base.running import Run
from damrisk.study.hydrology.pmf.floods import highest_levels
from damrisk.study.model.features import INVENTORY
from damrisk.study.model.snapshot import Snapshot

NO_SCENARIO = "none"


def ranking_result(snapshot: Snapshot, run: Run) -> Result:
    """Rank the dams under each flood scenario, or once with no highest levels if there is no scenario."""
    ranking, facts = snapshot.settings.ranking, _facts(snapshot)
    floods = highest_levels(snapshot, run) if ranking.scenarios else Result({})
    highest = {name: _highest(floods, name) for name in ranking.scenarios}
    tables, warnings = {}, list[str]()
    for name, levels in (highest or {NO_SCENARIO: {}}).items():
        known = facts.assign(highest_level_m=facts["name"].map(levels).astype(float))
        tables[name] = ranked(known, ranking)
        warnings += fact_warnings(known, ranking)
    dams = pd.concat(tables, names=["scenario"]).reset_index("scenario").reset_index(drop=True)
    changes, levels_table = _class_changes(dams), _levels(snapshot, highest)
    own = {"dams": dams, "classes": _classes(dams), "class_changes": changes, "levels": levels_table}
    findings = [
        line for name, table in tables.items() for line in _findings(table, f"Scenario {name}: " if highest else "")
    ]
    if len(tables) > 1:
        moved = [f"{row.dam} ({row.mildest_risk_class} to {row.gravest_risk_class})" for row in changes.itertuples()]
        findings.append(f"The class depends on the scenario at {listing(moved) or 'no dam'}.")
    if not highest:
        findings.append("There is no scenario, so no highest level is known and FZF spans its whole range.")
    return Result(
        own | {"scoring": scoring_table(ranking.scoring)} | dict(floods.tables),
        (*findings, *floods.findings),
        tuple(dict.fromkeys([*warnings, *floods.warnings])),
        (*views.charts(ranking.scoring, not levels_table.empty), *floods.charts),
        (views.RISK_CLASS, *floods.themes),
        tuple(filter(None, (ranking.assumed_facts, stand_ins(dams), *floods.assumed))),
        links=floods.links,
    )


def stand_ins(dams: pd.DataFrame) -> str:
    """Return the assumption that hazard ratings replaced densities at some of the ranked `dams`, or else ""."""
    count = dams.loc[dams["by_hazard_rating"], "dam"].nunique()
    return f"hazard ratings in place of downstream densities ({_dams(count)})" if count else ""


def _dams(count: int) -> str:
    return f"{count:,} dam{'' if count == 1 else 's'}"


def _facts(snapshot: Snapshot) -> pd.DataFrame:
    """Return the inventory, a row for each dam, with the dam's key levels in m."""
    facts, dams = pd.DataFrame(snapshot.layers["dams"][["name", *INVENTORY]]), snapshot.settings.dams
    for level in KEY_LEVELS:
        facts[f"{level}_m"] = facts["name"].map({name: getattr(dam, level) for name, dam in dams.items()}).astype(float)
    return facts


def _highest(floods: Result, scenario: str) -> dict[str, float]:
    """Return each dam's highest level, in m, in this scenario."""
    rows = floods.rows("pmf", {"scenario": scenario})
    return dict(zip(rows["dam"], rows["highest_level_m"], strict=True))


def _ends(classes: pd.Series) -> pd.DataFrame:
    """Return the `low` and `high` end of each class or range of classes, such as "II-III", counted from 0."""
    codes, texts = pd.factorize(classes)
    ends = np.array([[CLASSES.index(text.split("-")[end]) for end in (0, -1)] for text in texts])
    return pd.DataFrame(ends[codes], classes.index, ["low", "high"])


def _classes(dams: pd.DataFrame) -> pd.DataFrame:
    """Count the dams in each class, for each scenario, with the gravest class first."""
    ordered = dams.loc[_ends(dams["risk_class"]).sort_values(["high", "low"], ascending=False).index]
    counts = ordered.groupby(["scenario", "risk_class"], sort=False, observed=True).size().reset_index(name="count")
    return pd.concat([counts[counts["scenario"] == name] for name in dams["scenario"].unique()], ignore_index=True)


def _class_changes(dams: pd.DataFrame) -> pd.DataFrame:
    """Return the dams whose class depends on the scenario, each with its mildest and gravest class.

    A change is `certain` if the two ranges of classes do not overlap.
    """
    rows = dams[["dam", "scenario", "risk_class", "trf_min", "trf_max"]].join(_ends(dams["risk_class"]))
    rows = rows.sort_values(["high", "low", "trf_max", "trf_min"], ascending=False, kind="stable")
    gravest = rows.drop_duplicates("dam").set_index("dam")
    mildest = rows.drop_duplicates("dam", keep="last").set_index("dam").reindex(gravest.index)
    table = pd.DataFrame(
        {
            f"{end}_{column}": each[column].astype("str")
            for end, each in (("mildest", mildest), ("gravest", gravest))
            for column in ("scenario", "risk_class")
        }
        | {"certain": mildest["high"] < gravest["low"]}
    )
    return table[table["mildest_risk_class"] != table["gravest_risk_class"]].reset_index()


def _levels(snapshot: Snapshot, highest: dict[str, dict[str, float]]) -> pd.DataFrame:
    """Return each dam's key levels and its `highest` level in each scenario, in m, for the chart of levels."""
    rows = [
        (name, f"{words.capitalize()} level", getattr(dam, level), "crest" if level == "crest_level" else "key")
        for name, dam in snapshot.settings.dams.items()
        for level, words in KEY_LEVELS.items()
    ]
    for scenario, levels in highest.items():
        rows += [(name, f"Highest level, {scenario}", level, "water") for name, level in levels.items()]
    table = pd.DataFrame(rows, columns=["dam", "level", "level_m", "role"]).astype({"level_m": float}).dropna()
    return table.sort_values(["dam", "level_m"], ascending=[True, False], ignore_index=True)


def _findings(table: pd.DataFrame, about: str) -> list[str]:
    """Return the findings of one scenario's ranked `table`, each beginning with `about`."""
    counts = _classes(table.assign(scenario=""))
    shares = ", ".join(f"{count:,} in class {name}" for _, name, count in counts.itertuples(index=False))
    first = table[table["rank"] == 1]
    total = " to ".join(map(str, dict.fromkeys(first.iloc[0][["trf_min", "trf_max"]])))
    lines = [f"{about}{_dams(len(table))}: {shares}. First, with a TRF of {total}: {listing(first['dam'], 4)}."]
    if len(undecided := table[~table["risk_class"].isin(CLASSES)]):
        useful = undecided["most_useful_fact"].astype("str").value_counts()
        facts = "; ".join(f"{fact} ({_dams(count)})" for fact, count in useful.items())
        lines.append(
            f"{about}Missing facts leave the class of {_dams(len(undecided))} open. Most useful to learn: {facts}."
        )
    return lines

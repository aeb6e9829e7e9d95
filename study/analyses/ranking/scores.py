"""Scoring all dams at once: from their facts to their factors, Total Risk Factors and classes."""

from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd

from damrisk.core import risk_factor
from damrisk.core.arrays import Flags, Floats, Ints
from damrisk.core.errors import listing
from damrisk.core.risk_factor import Span
from damrisk.study.analyses.ranking.rules import BANDED, CLASSES, HAZARDS, KEY_LEVELS, zone_rule
from damrisk.study.model.analyses.ranking import Ranking, Scoring
from damrisk.study.model.features import DAM_TYPES

LEVELS = [f"{name}_m" for name in ("highest_level", *KEY_LEVELS)]
"""The columns of levels, in m: the highest level of the flood, then the key levels from normal to crest."""
_DENSITIES = "pd", "gd"


class Factor(NamedTuple):
    """One factor of the Total Risk Factor, for every dam.

    `points` are each dam's least and most points, and `rule` is the rule that gave them, in words. `missing` is the
    fact that would settle a range of points. `possible` are all the points that the factor can give.
    """

    points: Span
    rule: pd.Categorical
    missing: str | pd.Categorical
    possible: Sequence[int]


def ranked(facts: pd.DataFrame, ranking: Ranking) -> pd.DataFrame:
    """Return each dam's factors, Total Risk Factor (TRF), class and rank, after Chen and Lin (2018).

    `facts` has a row for each dam, with `name`, the inventory's columns and the `LEVELS`, and NaN for what is not
    known. An unknown fact leaves its factor blank and widens the TRF to a range. The rows are ordered by falling
    `trf_max`, and then by falling `trf_min`.
    """
    scoring, facts = ranking.scoring, facts.reset_index(drop=True)
    facts["gdp_1e4_yuan_per_km2"] = facts["gdp_per_km2"] * ranking.currency_factor / 1e4
    factors = {name: _banded(name, facts, ranking) for name in BANDED}
    factors |= {"drf": _by_type(facts["dam_type"], scoring), "fzf": _by_level(facts[LEVELS].to_numpy(float), scoring)}
    points = {name: each.points for name, each in factors.items()}
    total = risk_factor.total_risk_factor(points)
    classes = risk_factor.risk_classes(total, scoring.class_edges)
    names = ["-".join(dict.fromkeys(pair)) for pair in product(CLASSES, repeat=2)]
    columns = {
        "dam": facts["name"],
        **{name: pd.arrays.IntegerArray(span.low, span.low != span.high) for name, span in points.items()},
        "trf_min": total.low,
        "trf_max": total.high,
        "risk_class": _words(names, classes.low * len(CLASSES) + classes.high),
        "rank": pd.Series(total.high * (total.high.max() + 1) + total.low).rank(method="min", ascending=False),
        **_most_useful(factors, scoring),
        "by_hazard_rating": np.any([_stood_in(name, facts, ranking) for name in _DENSITIES], axis=0),
    }
    values = {name: each.column for name, each in BANDED.items()} | {"drf": "dam_type", "fzf": "highest_level_m"}
    for name, factor in factors.items():
        columns |= {values[name]: facts[values[name]], f"{name}_rule": factor.rule}
    table = pd.DataFrame(columns).astype({"rank": "int64", "year": "Int64"})
    return table.sort_values("rank", kind="stable", ignore_index=True)


def fact_warnings(facts: pd.DataFrame, ranking: Ranking) -> list[str]:
    """Return warnings about `facts`, as `ranked` takes them, that can be scored but look like mistakes."""
    levels = facts[LEVELS].to_numpy(float)
    highest, keys, crest = levels[:, 0], levels[:, 1:], levels[:, -1]
    height = facts["height_m"].to_numpy(float)
    suspects = {
        "Key levels do not rise from normal to flood storage, design, check and crest. The last passed sets FZF": (
            keys < np.fmax.accumulate(keys, axis=1)
        ).any(axis=1),
        "The highest level is more than the dam's height from its crest. Check its unit and datum": (
            np.abs(highest - crest) > height
        ),
        "GDP is under 10 yuan a person. Give it in single units of currency, and check the currency factor": (
            (facts["gdp_per_km2"] * ranking.currency_factor < 10 * facts["population_per_km2"]).to_numpy()
        ),
    }
    return [f"{text}: {listing(facts['name'][which].tolist())}." for text, which in suspects.items() if which.any()]


def _words(texts: Sequence[str], codes: Ints) -> pd.Categorical:
    """Return the text that each dam's code picks from `texts`, without making a string for each dam."""
    return pd.Categorical(texts).take(codes).remove_unused_categories()


def _ranged(rule: str, points: Sequence[int]) -> str:
    """Return `rule`, followed by the range of its `points` if they differ."""
    return rule if min(points) == max(points) else f"{rule}: {min(points)} to {max(points)} points"


def _stood_in(name: str, facts: pd.DataFrame, ranking: Ranking) -> Flags:
    """Return whether each dam's hazard rating takes the place of a missing density in the factor `name`."""
    wanted = facts[BANDED[name].column].isna() & facts["hazard"].isin(HAZARDS)
    return np.asarray(wanted & (ranking.hazard_stands_in and name in _DENSITIES))


def _banded(name: str, facts: pd.DataFrame, ranking: Ranking) -> Factor:
    """Score the factor `name` of `BANDED`. An unfinished dam counts as the newest."""
    banded, scoring = BANDED[name], ranking.scoring
    edges, points = banded.table(scoring)
    unfinished = np.asarray((facts["construction"] == "unfinished") & (name == "arf"))
    values = np.where(unfinished, np.inf, facts[banded.column].to_numpy(float) / banded.size)
    found = risk_factor.bands(values, edges, scoring.on_an_edge)
    scored = risk_factor.points_of(found, points)
    rules = [*banded.rules(scoring), _ranged("not known", points), "unfinished"]
    rule = np.select([np.isnan(values), unfinished], [len(points), len(points) + 1], found.low)
    if (stood_in := _stood_in(name, facts, ranking)).any():
        rating = pd.Index(HAZARDS).get_indexer(facts["hazard"])
        scored = Span(*np.where(stood_in, np.take(scoring.hazard_points, rating), scored))
        rule = np.where(stood_in, len(rules) + rating, rule)
        rules += [f"a {hazard} hazard rating stands in" for hazard in HAZARDS]
    return Factor(scored, _words(rules, rule), banded.fact, points)


def _by_type(types: pd.Series, scoring: Scoring) -> Factor:
    """Score the type of dam (DRF).

    A blank type takes the table's row "unknown". One that may be any of several, separated by "|", takes their range.
    """
    codes, texts = pd.factorize(types.fillna("unknown"))
    table = dict(scoring.dam_types)
    kinds = [[word.strip().lower() for word in text.split("|")] for text in texts]
    points = [[table[word] for word in words] for words in kinds]
    rules = [
        _ranged(" or ".join(DAM_TYPES[word].lower() for word in words), each)
        for words, each in zip(kinds, points, strict=True)
    ]
    span = Span(*(np.array([end(each) for each in points], np.int64)[codes] for end in (min, max)))
    return Factor(span, _words(rules, codes), "type", list(table.values()))


def _by_level(levels: Floats, scoring: Scoring) -> Factor:
    """Score the flood level (FZF) from `levels` (dams, `LEVELS`), in m."""
    points, names = scoring.flood_points, list(KEY_LEVELS.values())
    found = risk_factor.flood_zones(levels[:, 0], levels[:, 1:])
    spans = [sorted(pair) for pair in product(range(len(points)), repeat=2)]
    rules = [_ranged(zone_rule(low, high), points[low : high + 1]) for low, high in spans]
    missing = [f"{', '.join(names[low:high])} level{'s' if high - low > 1 else ''}" for low, high in spans]
    rules += [_ranged("no highest level", points)] * 2
    missing += ["highest level", "highest level and key levels"]
    unknown = np.isnan(levels)
    codes = np.where(unknown[:, 0], len(spans) + unknown[:, 1:].all(axis=1), found.low * len(points) + found.high)
    return Factor(risk_factor.points_of(found, points), _words(rules, codes), _words(missing, codes), points)


def _most_useful(factors: dict[str, Factor], scoring: Scoring) -> dict[str, pd.Categorical | Floats]:
    """Return the columns that name each dam's most useful missing fact, and how many classes it rules out.

    That is the fact that rules out the most classes or, among equals, the one that shortens the total's range most.
    """
    ends = pd.DataFrame(np.concatenate([each.points for each in factors.values()]).T)
    group = ends.groupby(list(ends), sort=False).ngroup().to_numpy()
    first = np.unique(group, return_index=True)[1]  # dams with the same points share the answer
    spans = {name: Span(each.points.low[first], each.points.high[first]) for name, each in factors.items()}
    gains = [risk_factor.narrowing(spans, name, each.possible, scoring.class_edges) for name, each in factors.items()]
    fewer, shorter = np.array(gains).transpose(1, 0, 2)
    best = np.where(fewer == fewer.max(axis=0), shorter, -1).argmax(axis=0)
    best = np.where(shorter.max(axis=0) > 0, best, -1)[group]
    missing = [np.asarray(each.missing, object) for each in factors.values()]
    facts = np.select([best == k for k in range(len(factors))], missing, "")
    return {
        "most_useful_fact": pd.Categorical(pd.Series(facts, dtype="str").mask(best < 0)),
        "classes_it_rules_out": np.where(best < 0, np.nan, fewer.max(axis=0)[group]),
    }

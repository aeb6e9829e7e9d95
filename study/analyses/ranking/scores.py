"""From the dams' facts to their factors, totals and classes, all dams at once."""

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
_DENSITIES = "pd", "gd"


class Factor(NamedTuple):
    """`rule` gave the points, and `missing` is the fact that would settle them. `possible` are all that it has."""

    points: Span
    rule: pd.Categorical
    missing: str | pd.Categorical
    possible: Sequence[int]


def ranked(facts: pd.DataFrame, ranking: Ranking) -> pd.DataFrame:
    """A row for each dam, by falling `trf_max` and then `trf_min`. `facts` has `name`, the inventory's columns and
    the LEVELS, with NaN for what is not known."""
    scoring, facts = ranking.scoring, facts.reset_index(drop=True)
    facts["gdp_1e4_yuan_per_km2"] = facts["gdp_per_km2"] * ranking.currency_factor / 1e4
    factors = {name: _banded(name, facts, ranking) for name in BANDED}
    factors |= {"drf": _by_type(facts["dam_type"], scoring), "fzf": _by_level(facts[LEVELS].to_numpy(float), scoring)}
    total = risk_factor.total_risk_factor({name: each.points for name, each in factors.items()})
    classes = risk_factor.risk_classes(total, scoring.class_edges)
    names = ["-".join(dict.fromkeys(pair)) for pair in product(CLASSES, repeat=2)]
    columns = {
        "dam": facts["name"],
        **{name: pd.arrays.IntegerArray(low, low != high) for name, ((low, high), *_) in factors.items()},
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
    """What was scored, but may not be what was meant."""
    levels = facts[LEVELS].to_numpy(float)
    keys, height = levels[:, 1:], facts["height_m"].to_numpy(float)
    doubts = {
        "Key levels do not rise from normal to flood storage, design, check and crest. The last passed sets FZF": (
            keys < np.fmax.accumulate(keys, axis=1)
        ).any(axis=1),
        "The highest level is more than the dam's height from its crest. Check its unit and datum": (
            np.abs(levels[:, 0] - levels[:, -1]) > height
        ),
        "GDP is under 10 yuan a person. Give it in single units of currency, and check the currency factor": (
            (facts["gdp_per_km2"] * ranking.currency_factor < 10 * facts["population_per_km2"]).to_numpy()
        ),
    }
    return [f"{text}: {listing(facts['name'][which].tolist())}." for text, which in doubts.items() if which.any()]


def _words(texts: Sequence[str], codes: Ints) -> pd.Categorical:
    """Each dam's text, without making a string for each."""
    return pd.Categorical(texts).take(codes).remove_unused_categories()


def _ranged(rule: str, points: Sequence[int]) -> str:
    return rule if min(points) == max(points) else f"{rule}: {min(points)} to {max(points)} points"


def _stood_in(name: str, facts: pd.DataFrame, ranking: Ranking) -> Flags:
    wanted = facts[BANDED[name].column].isna() & facts["hazard"].isin(HAZARDS)
    return np.asarray(wanted & (ranking.hazard_stands_in and name in _DENSITIES))


def _banded(name: str, facts: pd.DataFrame, ranking: Ranking) -> Factor:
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
    """A blank type has the table's own row for it. One that may be any of several gives their range."""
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
    points, names = scoring.flood_points, list(KEY_LEVELS.values())
    found = risk_factor.flood_zones(levels[:, 0], levels[:, 1:])
    spans = [sorted(pair) for pair in product(range(len(points)), repeat=2)]
    rules = [_ranged(zone_rule(low, high), points[low : high + 1]) for low, high in spans]
    missing = [f"{', '.join(names[low:high])} level{'s' * (high - low > 1)}" for low, high in spans]
    rules += [_ranged("no highest level", points)] * 2
    missing += ["highest level", "highest level and key levels"]
    unknown = np.isnan(levels)
    codes = np.where(unknown[:, 0], len(spans) + unknown[:, 1:].all(axis=1), found.low * len(points) + found.high)
    return Factor(risk_factor.points_of(found, points), _words(rules, codes), _words(missing, codes), points)


def _most_useful(factors: dict[str, Factor], scoring: Scoring) -> dict[str, pd.Categorical | Floats]:
    """The missing fact that rules out the most classes; among equals, the one that shortens the total's range most."""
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

"""The sets of dams that fail together in one event."""

from collections.abc import Mapping, Sequence
from functools import partial
from itertools import combinations

import numpy as np
import pandas as pd

from damrisk.core.arrays import Floats
from damrisk.study.analyses.system_risk.tables import CHANCE
from damrisk.study.system.failures import Source, chance_of, ranked

REST = "all other sets"
_EVERY_SET_UP_TO = 6
_MOST_PAIRS = 45
_BLOCK = 50_000
_EXACTLY = "exactly", "exactly_lower", "exactly_upper"

Members = tuple[int, ...]


def sets_table(sources: Mapping[str, Source], dams: Sequence[str], most: int) -> tuple[pd.DataFrame, float]:
    """`annual_probability` is that at least these dams fail, and `exactly` that no other does. With the table comes
    the floor: the probability of the likeliest exact set that it may leave to its last row."""
    wanted, floor = _wanted(sources, len(dams), most)
    rows, listed = [], {name: np.zeros(len(each.annual), bool) for name, each in sources.items()}
    uppers: dict[Members, float] = {}
    for members in wanted:
        at_least = {name: each.at_least(members) for name, each in sources.items()}
        exact = {name: some[sources[name].size[some] == len(members)] for name, some in at_least.items()}
        found, only = chance_of(sources, at_least), chance_of(sources, exact)
        # What no event hit is no likelier than any smaller set within it.
        within = (uppers[each] for each in uppers if set(each) < set(members))
        uppers[members] = found[2] if found[0] else min([found[2], *within])
        chances = *found[:2], uppers[members], *only[:2], only[2] if only[0] else min(only[2], uppers[members])
        rows.append(("+".join(dams[k] for k in members), len(members), *chances))
        for name, some in exact.items():
            listed[name][some] = True
    rows.sort(key=lambda row: -row[2])
    if not all(each.all() for each in listed.values()):
        rest = chance_of(sources, {name: np.flatnonzero(~each) for name, each in listed.items()})
        rows.append((REST, None, np.nan, np.nan, np.nan, *rest))  # type: ignore[arg-type]
    return pd.DataFrame(rows, columns=["dams", "failed_dams", *CHANCE, *_EXACTLY]).astype(
        {"failed_dams": "Int64"}
    ), floor


def _wanted(sources: Mapping[str, Source], dams: int, most: int) -> tuple[list[Members], float]:
    """Every set of a few dams. Of many: each dam, the likeliest pairs, and the likeliest exact sets."""
    if dams <= _EVERY_SET_UP_TO:
        return [each for size in range(1, dams + 1) for each in combinations(range(dams), size)], 0.0
    groups, annual = ranked(sources, "group")
    found: list[Members] = [(k,) for k in range(dams)]
    for each in sources.values():
        rows = np.flatnonzero(np.isin(each.failures.group, groups[:most]))
        failed = each.failures.failed[:, rows[np.unique(each.failures.group[rows], return_index=True)[1]]]
        found += [tuple(np.flatnonzero(np.unpackbits(bits)).tolist()) for bits in failed.T]
    both = np.triu(np.sum(list(map(partial(_pairs, dams), sources.values())), axis=0), 1).ravel()
    found += [divmod(int(k), dams) for k in np.argsort(-both, kind="stable")[:_MOST_PAIRS] if both[k] > 0]
    return sorted(set(found), key=lambda each: (len(each), each)), float(annual[most:].max(initial=0.0))


def _pairs(dams: int, source: Source) -> Floats:
    both = np.zeros((dams, dams))
    for k in range(0, len(source.annual), _BLOCK):
        failed = np.unpackbits(source.failures.failed[:, k : k + _BLOCK], axis=0, count=dams).astype(np.float64)
        both += (failed * source.annual[k : k + _BLOCK]) @ failed.T
    return both


def links_table(dams: pd.DataFrame, sets: pd.DataFrame) -> pd.DataFrame:
    """For the map: each dam, and each pair that has failed together."""
    pairs = sets[(sets["failed_dams"] == 2).fillna(False) & (sets["annual_probability"] > 0)]
    return pd.concat([dams.rename(columns={"dam": "dams"}), pairs], ignore_index=True)[["dams", *CHANCE]]

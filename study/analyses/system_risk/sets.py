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
"""The most dams for which every set is listed."""
_MOST_PAIRS = 45
_BLOCK = 50_000
"""The rows of failures that are unpacked at a time, to bound the memory used."""
_EXACTLY = "exactly", "exactly_lower", "exactly_upper"

Members = tuple[int, ...]
"""The indices of the dams in a set."""


def sets_table(sources: Mapping[str, Source], dams: Sequence[str], most: int) -> tuple[pd.DataFrame, float]:
    """Return the table `sets`, and the annual probability above which every exact set is listed in it.

    `annual_probability` is the probability that at least these dams fail in one event, and `exactly` that they and no
    others do. With many dams, the `most` likeliest exact sets are listed, and those not listed share the last row.
    """
    wanted, floor = _wanted(sources, len(dams), most)
    rows, listed = [], {name: np.zeros(len(each.annual), bool) for name, each in sources.items()}
    uppers: dict[Members, float] = {}
    for members in wanted:
        at_least = {name: each.at_least(members) for name, each in sources.items()}
        exact = {name: some[sources[name].size[some] == len(members)] for name, some in at_least.items()}
        chance, lower, upper = chance_of(sources, at_least)
        exactly, exactly_lower, exactly_upper = chance_of(sources, exact)
        # A set that failed in no event is no likelier than any smaller set within it.
        within = (uppers[each] for each in uppers if set(each) < set(members))
        if not chance:
            upper = min([upper, *within])
        if not exactly:
            exactly_upper = min(exactly_upper, upper)
        uppers[members] = upper
        chances = chance, lower, upper, exactly, exactly_lower, exactly_upper
        rows.append(("+".join(dams[k] for k in members), len(members), *chances))
        for name, some in exact.items():
            listed[name][some] = True
    rows.sort(key=lambda row: -row[2])  # by annual_probability, likeliest first
    if not all(each.all() for each in listed.values()):
        rest = chance_of(sources, {name: np.flatnonzero(~each) for name, each in listed.items()})
        rows.append((REST, None, np.nan, np.nan, np.nan, *rest))  # type: ignore[arg-type]
    return pd.DataFrame(rows, columns=["dams", "failed_dams", *CHANCE, *_EXACTLY]).astype(
        {"failed_dams": "Int64"}
    ), floor


def _wanted(sources: Mapping[str, Source], dams: int, most: int) -> tuple[list[Members], float]:
    """Return the sets to list, and the annual probability of the likeliest exact set that may be left out.

    With few dams, every set is listed. With many: each dam, the likeliest pairs, and the `most` likeliest exact sets.
    """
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
    """Return the annual probability (dams, dams) that each two dams fail in one event of this source."""
    both = np.zeros((dams, dams))
    for k in range(0, len(source.annual), _BLOCK):
        failed = np.unpackbits(source.failures.failed[:, k : k + _BLOCK], axis=0, count=dams).astype(np.float64)
        both += (failed * source.annual[k : k + _BLOCK]) @ failed.T
    return both


def links_table(dams: pd.DataFrame, sets: pd.DataFrame) -> pd.DataFrame:
    """Return the table that the map draws: each dam, and each pair of dams that has failed together."""
    pairs = sets[(sets["failed_dams"] == 2).fillna(False) & (sets["annual_probability"] > 0)]
    return pd.concat([dams.rename(columns={"dam": "dams"}), pairs], ignore_index=True)[["dams", *CHANCE]]

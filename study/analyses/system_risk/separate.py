"""Comparing the sum of the separate analyses, from their latest results, with the answer of `system_risk`."""

from collections import ChainMap
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from damrisk.core.errors import InputError, listing
from damrisk.study.analyses.cascade.analysis import CASCADE
from damrisk.study.analyses.flow_control.analysis import FLOW_CONTROL
from damrisk.study.analyses.overtopping.analysis import OVERTOPPING
from damrisk.study.analyses.pfha.analysis import PFHA
from damrisk.study.base.display import figures_text, probability_text
from damrisk.study.base.results import ALL, Result
from damrisk.study.base.running import Earlier
from damrisk.study.framework.analysis import Analysis
from damrisk.study.model.snapshot import Snapshot

_READ: tuple[tuple[Analysis, str, dict[str, str], str, str], ...] = (
    (PFHA, "joint_failure", {"storm_type": ALL}, "dams", "annual_probability"),
    (CASCADE, "dams", {}, "dam", "total_risk"),
    (OVERTOPPING, "dams", {"levels": "present"}, "dam", "annual_probability"),
    (FLOW_CONTROL, "dams", {}, "dam", "annual_probability"),
)
"""Each analysis, with the table to read, the rows to take, and the columns of the dam and of its annual probability."""
_OPENING = "Separate analyses: "
_WHY = (
    "their sum counts a flood over the crest once in each analysis that has it, and takes every overtopping for a "
    "failure. It leaves out what needs two of them at once: a fault or a wind in a rare storm, and a wave that meets a "
    "flood."
)


def compared(snapshot: Snapshot, result: Result, earlier: Earlier) -> Result:
    """Return the result with its table `separate`, and the findings and warning about it, made afresh.

    A damaged result is returned unchanged, and reports the damage when it is read.
    """
    try:
        table, missing = _table(snapshot, result["dams"], earlier)
        findings = (*_others(result.findings), *(_OPENING + line for line in _findings(table)))
        warnings = tuple(_others(result.warnings))
        if missing:
            remedy = "Run what is missing, and the comparison follows."
            warnings += (f"{_OPENING}the sum leaves out {listing(missing)}. {remedy}",)
        same = sorted(findings + warnings) == sorted(result.findings + result.warnings)
        if same and "separate" in result and table.equals(result["separate"]):
            return result
    except InputError:
        return result
    tables = ChainMap({"separate": table}, result.tables)  # type: ignore[arg-type]
    return replace(result, tables=tables, findings=findings, warnings=warnings)


def _others(lines: tuple[str, ...]) -> list[str]:
    """Return the lines that this comparison did not write."""
    return [line for line in lines if not line.startswith(_OPENING)]


def _table(snapshot: Snapshot, dams: pd.DataFrame, earlier: Earlier) -> tuple[pd.DataFrame, list[str]]:
    """Return the table `separate`, and a list of what its sums leave out.

    A blank means that an analysis gives the dam no probability. `left_out` names the analyses that should have.
    """
    table, missing, own = dams[["dam"]].copy(), [], dict[str, list[str]]()
    for analysis, name, where, key, column in _READ:
        table[analysis.name] = np.nan
        try:
            if (result := earlier(analysis.name)) is None or result.out_of_date:
                if analysis.wanted(snapshot):
                    missing.append(f"{analysis.name} ({'not run' if result is None else 'out of date'})")
                continue
            values = result.rows(name, where).set_index(key)[column]
        except InputError:
            missing.append(f"{analysis.name} (damaged)")
            continue
        table[analysis.name] = table["dam"].map(values).astype(float)
        for dam in values.index[values.isna()]:
            own.setdefault(dam, []).append(f"{analysis.name} (no probability)")
    added, whole = table.drop(columns="dam").sum(axis=1, min_count=1), dams["annual_probability"]
    table = table.assign(separate_sum=added, annual_probability=whole, lower=dams["lower"], upper=dams["upper"])
    table = table.assign(difference=added - whole, ratio=added / whole.where(whole > 0))
    table["left_out"] = [", ".join([*missing, *own.get(dam, ())]) for dam in table["dam"]]
    return table, missing + [f"{each} at {dam}" for dam, names in own.items() for each in names]


def _findings(table: pd.DataFrame) -> Iterator[str]:
    rows = table[table["ratio"].notna()].sort_values("ratio", kind="stable")
    for row in rows.iloc[sorted({0, len(rows) - 1})].itertuples() if len(rows) else ():
        without = f", without {row.left_out}," if row.left_out else ""
        yield (
            f"simply added{without} they give {row.dam} {probability_text(row.separate_sum)} a year, "
            f"{figures_text(row.ratio, 2)} times the {probability_text(row.annual_probability)} found here."
        )
    if table[[analysis.name for analysis, *_ in _READ]].notna().any().sum() > 1:
        yield _WHY

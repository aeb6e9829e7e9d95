"""The cost of each alternative per unit of risk removed, and the findings. Nothing is simulated here."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from damrisk.core.errors import listing, percent
from damrisk.study.analyses.alternatives.views import DAMAGE, FAILURE, FALLS, LIFE_LOSS, RISES, UNCHANGED, UNCLEAR
from damrisk.study.base.display import amount_text
from damrisk.study.base.results import Result
from damrisk.study.model.snapshot import Snapshot

Row = Mapping[Any, Any]
_WHY_BLANK = {RISES: "the risk rises", UNCHANGED: "no risk is removed", UNCLEAR: "the change is within its noise"}
_UNITS = {FAILURE: "failure", LIFE_LOSS: "statistical life", DAMAGE: "{} of damage"}


def priced(snapshot: Snapshot, result: Result) -> Result:
    """Return the result with each alternative's annualised cost, its cost per unit of risk removed, and findings."""
    settings, table = snapshot.settings.alternatives, result["summary"]
    cost = table["alternative"].map(
        {n: each.annualised(settings.discount_rate) for n, each in settings.variants.items()}
    )
    why = table["effect"].map(_WHY_BLANK).fillna(pd.Series(np.where(cost > 0, "", "no cost is given"), table.index))
    removed = {"cost_per_unit": "change", "cost_lower": "lower", "cost_upper": "upper"}
    ratios = {name: (cost / -table[column]).where(why == "") for name, column in removed.items()}
    table = table.assign(annualised_cost=cost, **ratios, why_blank=why)
    storms = int(result["bins"]["events"].sum())
    how = (
        f"The study and each alternative had the same {f'{storms:,} storms' if storms else 'random numbers'}. "
        f"Capital costs are annualised at {percent(settings.discount_rate)}."
    )
    findings = *_findings(table, result["dams"], snapshot.settings.system_risk.currency), how
    return replace(result, tables={**result.tables, "summary": table}, findings=findings)


def _findings(summary: pd.DataFrame, dams: pd.DataFrame, currency: str) -> Iterator[str]:
    for name, rows in summary.groupby("alternative", sort=False):
        cost = rows["annualised_cost"].iloc[0]
        text = (
            _sentence(row, currency)
            for row in rows.to_dict("records")
            if row["measure"] in _UNITS or row["effect"] == RISES
        )
        yield " ".join(
            [f"{name} costs {amount_text(cost)} {currency} a year." if cost else f"{name} has no cost.", *text]
        )
        own = dams[(dams["alternative"] == name) & (dams["measure"] == FAILURE)]
        fixed = own.loc[own["altered"] & (own["effect"] == FALLS), "dam"].tolist()
        moved = f"{name} moves risk: {listing(fixed)} gets safer, but" if fixed else f"{name} adds risk:"
        for row in own[own["effect"] == RISES].to_dict("records"):
            span = f"{row['lower']:+.2g} to {row['upper']:+.2g}"
            yield f"{moved} the annual probability of failure of {row['dam']} {row['change_text']} ({span})."


def _sentence(row: Row, currency: str) -> str:
    """Return a sentence on how one measure of the system's risk changes, and at what cost."""
    measure = f"The system's annual {row['measure']}"
    if row["effect"] in (UNCHANGED, UNCLEAR):
        return f"{measure} is unchanged." if row["effect"] == UNCHANGED else f"{measure} changes within its noise."
    share = "" if pd.isna(row["relative_change"]) else f" by {percent(abs(row['relative_change']))}"
    text = f"{measure} {row['effect']}{share} to {amount_text(row['with_alternative'])}"
    if row["why_blank"]:
        return f"{text}."
    return f"{text}, at {amount_text(row['cost_per_unit'])} {currency} per {_UNITS[row['measure']].format(currency)}."

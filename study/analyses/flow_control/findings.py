"""A dam's tables in words."""

from collections.abc import Iterator, Mapping

import pandas as pd

from damrisk.core.errors import listing, percent
from damrisk.study.base.display import probability_text

OVERSTATED = (
    "As in the paper, the faults of one year are placed close together. Unrelated faults seldom are, so the "
    "probability overstates what their combinations add."
)
ON_COLUMNS = (
    "In the table scenarios, failure_frequency is over the iterations in which all of a scenario's faults interacted. "
    "Probabilities and rankings use own_frequency, the share of all its iterations in which the dam fails at any time.",
    "The pooled columns add the episodes credited from larger scenarios. They can be many times too high, since a "
    "larger scenario credits its first faults mainly when they fail the dam before the next begins.",
)
_MUCH = 0.1
_NOTICEABLE = 0.01


def findings(dam: str, tables: Mapping[str, pd.DataFrame]) -> Iterator[str]:
    row, text = tables["dams"].iloc[0], probability_text
    yield f"{dam}: {row['scenarios']:,} scenarios × {row['iterations_each']:,} iterations."
    if row["annual_probability"] > 0:
        yield (
            f"{dam} fails with an annual probability of {text(row['at_lower_rates'])} at the lower rates and "
            f"{text(row['annual_probability'])} at the upper; with 90 % sampling intervals, from {text(row['lower'])} "
            f"to {text(row['upper'])}."
        )
        best = tables["components"].head(1)
        yield f"The scenario that adds most to it is {row['likeliest_combination']}."
        for each in best[best["removed"] > 0].to_dict("records"):
            yield f"Making {each['component']} perfect would remove the most: {percent(each['removed_share'])}."
    elif row["annual_probability"] == 0:
        yield f"{dam} failed in no scenario that can occur. The sample allows up to {text(row['upper'])} a year."
    if row["left_out"] > 0:
        yield f"The scenarios left out could add up to {text(row['left_out'])}, which is their own probability."
    if row["worst_combination"]:
        worst, often = row["worst_combination"], percent(row["worst_frequency"])
        yield f"The worst combination is {worst}, which fails in {often} of its years."
    dangerous, often = tables["dangerous"], f"more than {percent(row['dangerous_above'])} of their years"
    if names := dangerous["states"][dangerous["each_fault_matters"]].tolist():
        yield f"Smallest combinations that credibly fail in {often}: {listing((f'[{name}]' for name in names), 3)}."
    elif dangerous.empty:
        yield f"At {dam}, no combinations credibly fail in {often}."


def warnings(dam: str, tables: Mapping[str, pd.DataFrame]) -> Iterator[str]:
    row, simulation, text = tables["dams"].iloc[0], tables["simulation"].iloc[0], probability_text
    if row["left_out"] > _MUCH * row["annual_probability"]:
        yield (
            f"At {dam} the scenarios left out could add up to {text(row['left_out'])} to the "
            f"{text(row['annual_probability'])} found. Allow more faults or components to narrow that."
        )
    if unsettled := int((~tables["dangerous"]["each_fault_matters"]).sum()):
        yield (
            f"At {dam}, {unsettled:,} dangerous combinations may have a fault that does not matter. They are in the "
            "table dangerous, but not on its chart. More iterations would settle them."
        )
    if days := int(simulation["days_failed_with_no_fault"]):
        yield (
            f"{dam} passes its failure level with no fault, on {days:,} days of its inflow. Those floods count in "
            "every scenario's own failures and in the probability, so do not add a flood hazard to it."
        )
    elif row["annual_probability"] >= 0:
        yield (
            f"No flood in the {simulation['record_years']:,.0f} years of inflow fails {dam} without a fault. Rarer "
            "floods are in neither its probability nor its intervals."
        )
    for column, what in (
        ("squeezed", "had their faults moved closer together to fit into the year"),
        ("cut_short", "ended in an episode, so that a later failure would be missed"),
    ):
        if (share := simulation[column] / simulation["years"]) > _NOTICEABLE:
            yield f"At {dam}, {percent(share)} of the iterations {what}."

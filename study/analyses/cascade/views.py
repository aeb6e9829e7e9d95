"""How the cascade's tables are drawn."""

from damrisk.study.base.results import Axis, Chart, Marks, Theme
from damrisk.study.failure.event_tree import ROLES

_ANNUAL = Axis("Annual probability of a break")

THEMES = (
    Theme(
        "cascade-risk",
        "Total and transmitted risk",
        "transmitted",
        "dams",
        "annual_probability",
        "Total risk a year",
        directed=True,
        link_legend="Transmitted risk",
    ),
    Theme("cascade-role", "Role in the cascade", "dams", "dam", "role", "Role", classes=ROLES),
)
RISKS = Chart(
    "risks",
    "Own and additional risk",
    Axis("Dam"),
    _ANNUAL,
    (
        Marks("columns", "dams", "dam", "own_risk", label="Own risk", stacked=True),
        Marks("columns", "dams", "dam", "additional_risk", label="Additional risk", stacked=True),
    ),
)
"""Figure 10 of Wang and others (2022)."""
SOURCES = Chart(
    "sources",
    "Additional risk, by the dam that breaks first",
    Axis("Dam at risk"),
    _ANNUAL,
    (Marks("columns", "sources", "dam", "transmitted_risk", "source", stacked=True),),
)
PROFILE = Chart(
    "long-profile",
    "The cascade from {top_dam} down, with each dam's total risk",
    Axis("Distance downstream"),
    Axis("Level"),
    (Marks("posts", "profile", "distance_km", "crest_level_m", "role", z="label", foot="foot_level_m"),),
    ("top_dam",),
)


def network_chart(name: str, title: str, column: str) -> Chart:
    """Return a chart of a dam's Bayesian network, whose nodes show this `column` of the table `network`."""
    marks = Marks("network", "network", "node", column, z="parents")
    return Chart(name, title, Axis(""), Axis(""), (marks,), ("dam",))


NETWORKS = (
    network_chart("network", "Own risk of {dam}: annual probabilities", "probability"),
    network_chart("causes", "Given that {dam} breaks by itself", "given_break"),
)

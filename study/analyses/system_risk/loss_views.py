"""How losses are drawn."""

from collections.abc import Iterator, Mapping

from damrisk.study.base.results import Axis, Chart, Marks, Theme
from damrisk.study.consequences.life_loss import RISKS
from damrisk.study.consequences.tolerable_risk import F_N, MEAN

_INTERVAL = "lower", "upper"


def _limit(chart: str) -> Marks:
    return Marks("line", "limits", "life_loss", "annual_probability", where={"chart": chart}, label="Limit for a dam")


AGAINST_LIMITS = (
    Chart(
        "life-loss-exceedance",
        "F-N curve of incremental life loss",
        Axis("N, lives lost in one event because of failure", "log"),
        Axis("F, annual probability of N or more", "log"),
        (Marks("line", "exceedance", "life_loss", "annual_probability", interval=_INTERVAL, label="Risk"), _limit(F_N)),
        choose=("dam",),
    ),
    Chart(
        "mean-life-loss",
        "f-N chart: each dam's probability of failure and mean life loss",
        Axis("N, mean incremental lives lost if it fails", "log"),
        Axis("f, annual probability of failure", "log"),
        (
            Marks(
                "named",
                "dam_losses",
                "mean_life_loss",
                "annual_probability",
                z="dam",
                interval=_INTERVAL,
                label="Dam, with the 90 % interval of f",
            ),
            _limit(MEAN),
        ),
    ),
)


def charts(units: Mapping[str, str]) -> Iterator[Chart]:
    """`units` has those of the kinds of loss that are given."""
    for kind, unit in units.items():
        words, name = kind.replace("_", " "), kind.replace("_", "-")
        annual = Axis(
            f"{unit[:1].upper()}{unit[1:]} a year, with the 90 % interval".replace("{", "{{").replace("}", "}}"), "log"
        )
        risks = (
            Marks(
                "dots",
                "risk",
                "annual_mean",
                "centre",
                None,
                {"loss": kind, "risk": risk},
                _INTERVAL,
                label=risk.replace("_", "-").capitalize(),
            )
            for risk in RISKS
        )
        yield Chart(f"annual-{name}", f"Annual {words} at each damage centre", annual, Axis("Centre"), tuple(risks))
        parts = (
            Marks("dots", "dam_losses", each, "dam", interval=(f"{each}_lower", f"{each}_upper"), label=label)
            for each, label in ((kind, "Its share"), (f"whole_{kind}", "All that it has a share in"))
        )
        yield Chart(f"{name}-by-dam", f"Incremental {words}, by dam", annual, Axis("Dam"), tuple(parts))


def themes(units: Mapping[str, str], placed: bool) -> tuple[Theme, ...]:
    """`placed` is whether any centre has a river on the map."""
    found = []
    for kind, unit in units.items():
        title, name, legend = (
            f"Incremental {kind.replace('_', ' ')}",
            kind.replace("_", "-"),
            f"Incremental {unit} a year",
        )
        found.append(Theme(f"dam-{name}", f"{title}: each dam's share", "dam_losses", "dam", kind, legend))
        along, title = ("longitude", "latitude"), f"{title} on each damage centre's river"
        found += [
            Theme(f"centre-{name}", title, "centre_map", "centre", kind, legend, along=along, label="centre")
        ] * placed
    return tuple(found)

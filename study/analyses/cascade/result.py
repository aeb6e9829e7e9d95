"""Own risks, influence coefficients and totals, as one result."""

from collections.abc import Iterator, Mapping

import pandas as pd

from damrisk.core.errors import InputError, listing, percent
from damrisk.study.analyses.cascade import views
from damrisk.study.analyses.cascade.own_risk import own_risks
from damrisk.study.analyses.cascade.profile import long_profile
from damrisk.study.base.display import probability_text
from damrisk.study.base.results import Result
from damrisk.study.base.running import Run
from damrisk.study.failure.cascade_checks import downstream_of, river_of, typed_coefficients
from damrisk.study.failure.event_tree import ROLES, any_of, overcounts, system, totals
from damrisk.study.model.snapshot import Snapshot

_SOURCES = ["dam", "source", "transmission", "transmitted_risk", "share"]


def cascade_result(snapshot: Snapshot, run: Run) -> Result:
    settings, downstream = snapshot.settings.cascade, downstream_of(snapshot)
    waves = _waves(snapshot, run)
    influence = _coefficients(snapshot, waves)
    chains = [tuple(each.split("+")) for each in influence["broken"]]
    river = river_of(snapshot, dict(zip(zip(chains, influence["dam"], strict=True), influence["ic"], strict=True)))
    if river.gaps:
        raise InputError(f"cascade.coefficients: {river.gaps} Or describe the breach of the dam that breaks first.")
    own, networks = own_risks(snapshot, run)
    sources = river.sources(own)
    dams = totals(own, sources, settings.controlling_share)
    dams["own_risk_source"] = ["network" if settings.dams[name].own_risk is None else "typed" for name in own]
    profile, notes = long_profile(snapshot, downstream, dams)
    tables = {"dams": dams, "system": system(dams), "sources": sources[_SOURCES], "influence": influence}
    tables |= {"transmitted": _transmitted(dams, sources), "profile": profile, **networks.tables}
    tables |= {name: table for name, table in waves.items() if name != "influence"}
    charts = [views.RISKS, *[views.SOURCES] * bool(len(sources)), *[views.PROFILE] * bool(len(profile))]
    return Result(
        tables=tables,
        findings=(*_findings(dams, sources), *networks.findings, *waves.findings, *notes),
        warnings=(*overcounts(dams), *networks.warnings, *waves.warnings),
        charts=(*charts, *networks.charts, *waves.charts),
        themes=(*views.THEMES, *waves.themes),
    )


def _waves(snapshot: Snapshot, run: Run) -> Result:
    if not snapshot.settings.breaches:
        return Result({})
    from damrisk.study.dam_break.influence import influence_coefficients

    return influence_coefficients(snapshot, snapshot.settings.cascade.influence, run)


def _coefficients(snapshot: Snapshot, waves: Result) -> pd.DataFrame:
    """Those that are typed in, and the computed ones that they do not replace."""
    rows = [("+".join(broken), dam, ic, "typed") for (broken, dam), ic in typed_coefficients(snapshot).items()]
    table = pd.DataFrame(rows, columns=["broken", "dam", "ic", "source"]).astype({"ic": float})
    if "influence" in waves:
        counts = dict.fromkeys(waves["influence"].select_dtypes("integer"), "Int64")
        table = pd.concat([waves["influence"].astype(counts).assign(source="computed"), table])
    return table.drop_duplicates(["broken", "dam"], keep="last", ignore_index=True)


def _transmitted(dams: pd.DataFrame, sources: pd.DataFrame) -> pd.DataFrame:
    """For the map: each dam's total risk, and as 'A+B' the chance that a wave from A or above it breaks B."""
    risks: Mapping[str, float] = dict(zip(dams["dam"], dams["total_risk"], strict=True)) | {
        f"{above}+{dam}": any_of(rows["transmitted_risk"].tolist())
        for (above, dam), rows in sources.groupby(["above", "dam"], sort=False)
    }
    return pd.DataFrame(risks.items(), columns=["dams", "annual_probability"])


def _findings(dams: pd.DataFrame, sources: pd.DataFrame) -> Iterator[str]:
    whole, worst = system(dams).iloc[0], dams.loc[dams["total_risk"].idxmax()]
    yield (
        f"The chance of at least one break is {whole.chance_of_any_break:.3g} a year. "
        f"The expected number of breaks is {whole.expected_breaks:.3g} a year."
    )
    words = f"{worst.dam} has the highest total risk, {probability_text(worst.total_risk)} a year"
    if worst.additional_risk:
        chief = sources.loc[sources["transmitted_risk"][sources["dam"] == worst.dam].idxmax(), "source"]
        words += f". It inherits {percent(worst.additional_risk / worst.total_risk)} of that, most of all from {chief}"
    yield f"{words}."
    roles = {role: dams["dam"][dams["role"] == role].tolist() for role in ROLES[::-1]}
    yield " ".join(f"{role.capitalize()}: {listing(names)}." for role, names in roles.items() if names)

"""How sure the sample is of each target, and how it got there."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from damrisk.core.errors import listing, percent
from damrisk.core.estimates import Estimate, Sample, combine
from damrisk.study.analyses.pfha.sampling import Sampled, share_near_breakpoint, skipped_bins
from damrisk.study.analyses.pfha.targets import Target
from damrisk.study.hydrology.storm_sampler import FLOOR
from damrisk.study.model.analyses.pfha import Pfha

_SHARES = 1 / 64, 1 / 32, 1 / 16, 1 / 8, 1 / 4, 1 / 2, 1


def _columns(estimate: Estimate, target: Target) -> dict[str, float]:
    lower, upper = map(float, estimate.interval())
    found = {"annual_probability": min(float(estimate.probability), 1.0), "lower": lower, "upper": upper}
    return found | {"half_width": float(estimate.half_width()), "tolerance": target.tolerance}


def convergence(sampled: Sampled, targets: list[Target]) -> pd.DataFrame:
    """Each target from the first 64th of every bin's events, the first 32nd, and so on to all of them."""
    rows = {}
    for share in _SHARES:
        parts = {}
        for name, each in sampled.floods.items():
            counts = each.sample.counts
            fewer = Sample(each.bins.probability, np.maximum(np.ceil(counts * share), FLOOR).astype(np.int64))
            left_out = np.cumsum(counts - fewer.counts) - (counts - fewer.counts)
            parts[name] = fewer, np.arange(fewer.counts.sum()) + left_out[fewer.stratum]
        events = sum(len(kept) for _, kept in parts.values())
        for k, (target, chances) in enumerate(zip(targets, sampled.chances, strict=True)):
            estimate = combine([fewer.mean(chances.values[name][kept]) for name, (fewer, kept) in parts.items()])
            rows[k, events] = {"target": target.name, "events": events} | _columns(estimate, target)
    return pd.DataFrame([rows[key] for key in sorted(rows)])


def targets_table(sampled: Sampled, targets: list[Target], dams: list[str], settings: Pfha) -> pd.DataFrame:
    rows = []
    for target, chances in zip(targets, sampled.chances, strict=True):
        of = target.load.peak if target.load else "failure"
        row: dict[str, object] = {"target": target.name, "dams": "+".join(dams[k] for k in target.rows), "of": of}
        row["level_m"], row["flow_m3s"] = (chances.peak, np.nan) if of == "level" else (np.nan, chances.peak)
        found = _columns(chances.estimate(sampled.floods), target)
        row |= found | {"converged": found["half_width"] <= target.tolerance}
        if settings.breakpoint_aep:
            row["share_near_breakpoint"] = share_near_breakpoint(sampled.floods, chances, settings)
        rows.append(row)
    return pd.DataFrame(rows)


def sampling_warnings(sampled: Sampled, settings: Pfha, targets: pd.DataFrame) -> Iterator[str]:
    bins = next(iter(sampled.floods.values())).bins
    if len(bins.probability) < settings.bins:
        yield f"There were too few events for {settings.bins} bins, so {len(bins.probability)} were used."
    chance, failure = targets["annual_probability"], targets["of"] == "failure"
    excused = failure & ~targets["converged"] & (chance > 0) & (chance < settings.smallest_probability)
    if names := targets["target"][excused].tolist():
        rule = f"Probabilities below {settings.smallest_probability:g} need not converge"
        yield f"{rule}, and those of {listing(names)} did not: see their intervals."
    if names := targets["target"][~failure & (chance == 0)].tolist():
        yield f"No simulated flood reaches {listing(names)}. Check the threshold, or make the rarest AEP rarer."
    if sampled.lifted:
        yield f"The breakpoint at {settings.breakpoint_aep:g} does not hold: {sampled.lifted}."
    elif count := skipped_bins(bins, settings).sum():
        share = percent(targets["share_near_breakpoint"].max())
        shown = f"Those and the bins next to them carry {share} of any target at most"
        rough = f"Hazard curves are rough where they are commoner than {settings.breakpoint_aep:g}"
        yield f"The breakpoint skips {count} bins of each storm type, but for {FLOOR} events each. {shown}. {rough}."

"""Each event's life loss and damage at the damage centres. docs/methods/consequences.md describes the method.

An event can end in several ways, with different gate faults and failed dams. Each way is one row of its `Outcomes`.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from damrisk.core.arrays import Flags, Floats, Ints
from damrisk.core.outcomes import UPSTREAM, Outcomes
from damrisk.study.consequences.damage_centres import dams_above, dams_of
from damrisk.study.model.consequences import KINDS, Centre, Loss
from damrisk.study.model.snapshot import Snapshot

RISKS = "failure", "non_failure", "incremental", "total"
LOSS_CAVEATS = "above", "below", "unknown", "lessened"
"""The reasons to doubt a loss.

Its peak was above its curve, below it, or unknown; or the loss was less than it would have been with no failure.
"""
_LEAST_LIVES, _PER_DECADE = 0.1, 10
"""The least N of the F-N curves, and their number of points in each power of ten."""
_WITH_FAILURE = 2
"""The column of a loss curve that has the loss with failure."""


class Exposed(NamedTuple):
    """A damage centre, with the `dams` whose failure floods it and the dams `above` whose waves may fail those."""

    centre: Centre
    dams: tuple[str, ...]
    above: tuple[str, ...]


class _Rows(NamedTuple):
    """One kind of loss at one centre, in each row of the outcomes.

    `risks` has a row for each of `RISKS`. `doubts` has the loss to which each of `LOSS_CAVEATS` applies.
    """

    risks: Floats
    doubts: Floats


@dataclass(frozen=True, eq=False)
class Losses:
    """The `Measure` of life loss and damage at the damage centres.

    For each KIND in `KINDS`, in lives or in the study's currency, it gives each event's mean of:

    - `KIND_failure`, `KIND_non_failure`, `KIND_incremental` and `KIND_total`, (events): over all centres;
    - `KIND_by_dam`, (dams, events): the incremental loss, shared so that the dams add up to `KIND_incremental`.

    If `detailed`, also:

    - `centres`, (kinds, centres, risks, events), and `doubts`, (kinds, centres, doubts, events);
    - `involved`, (kinds, dams, events): the whole of each incremental loss in which the dam has a share;
    - `reached`, (1 + dams, lives, events): the ordinates of the F-N curves, which are the chances that the incremental
      life loss is at least each of `lives`. The system's curve is first, and then each dam's.
    """

    exposed: Mapping[str, Exposed]
    detailed: bool = False

    @property
    def lives(self) -> Floats:
        """Return the values of N for the F-N curves, up to the most lives that can be lost in one event."""
        most = sum(_greatest(each.centre.life_loss) for each in self.exposed.values())
        steps = np.arange(np.log10(_LEAST_LIVES) * _PER_DECADE, np.log10(max(most, _LEAST_LIVES)) * _PER_DECADE)
        return np.unique([*(float(f"{each:.2g}") for each in 10 ** (steps / _PER_DECADE)), max(most, _LEAST_LIVES)])

    def __call__(self, outcomes: Outcomes) -> dict[str, np.ndarray]:
        failed, count = outcomes.cause > 0, len(outcomes.event)
        shared, involved = np.zeros((2, len(KINDS), *failed.shape))
        added, centres, doubts = np.zeros((len(KINDS), count)), [], []
        for each in self.exposed.values():
            own, above = (np.flatnonzero(np.isin(outcomes.dams, names)) for names in (each.dams, each.above))
            passed_on = (outcomes.cause[own] == UPSTREAM).any(axis=0)
            dams, blamed = np.concatenate([own, above]), np.vstack([failed[own], failed[above] & passed_on])
            hit = np.asarray(blamed.any(axis=0))
            rows = [_rows(loss, each.centre.place, outcomes, hit) for loss in each.centre.losses]
            incremental = np.array([kind.risks[RISKS.index("incremental")] for kind in rows])
            added += incremental
            involved[:, dams] += incremental[:, None] * blamed
            shared[:, dams] += incremental[:, None] * (blamed / np.maximum(blamed.sum(axis=0), 1))
            centres.append(_means(outcomes, np.array([kind.risks for kind in rows])))
            doubts.append(_means(outcomes, np.array([kind.doubts for kind in rows])))
        found = dict(_by_kind(np.sum(centres, axis=0), _means(outcomes, shared)))
        if self.detailed:
            found |= {"centres": np.stack(centres, axis=1), "doubts": np.stack(doubts, axis=1)}
            life_loss = KINDS.index("life_loss")
            reached = _reached(outcomes, np.vstack([added[life_loss], involved[life_loss]]), self.lives)
            found |= {"involved": _means(outcomes, involved), "reached": reached}
        return found


def losses_of(snapshot: Snapshot, detailed: bool = False) -> tuple[Losses | None, tuple[str, ...]]:
    """Return the measure of losses, or None if there is no damage centre, and the places whose flows it needs."""
    centres, exposed = snapshot.settings.system_risk.centres, {}
    for name, centre in centres.items():
        dams = dams_of(snapshot, centre)
        exposed[name] = Exposed(centre, tuple(dams), tuple(d for d in dams_above(snapshot, dams) if d not in dams))
    places = (each.place for each in centres.values() if each.place and any(loss.by_flow for loss in each.losses))
    return Losses(exposed, detailed) if exposed else None, tuple(dict.fromkeys(places))


def _greatest(loss: Loss) -> float:
    """Return the greatest loss that a failure can cause."""
    return max(loss.with_failure or 0.0, float(loss.curve.values[:, _WITH_FAILURE].max()) if loss.curve else 0.0)


def _rows(loss: Loss, place: str | None, outcomes: Outcomes, hit: Flags) -> _Rows:
    """Return one kind of loss at one centre, for each row of the outcomes.

    `hit` (rows) marks where a dam that floods the centre fails. A sunny-day event, which starts with a failure at hour
    0, has no flood of its own.
    """
    storm, doubts = ~(outcomes.hour == 0).any(axis=0), np.zeros((len(LOSS_CAVEATS), len(hit)))
    if loss.curve and place:
        (x, without, with_), (peak, intact) = loss.curve.values.T, _peaks(loss, place, outcomes, hit)
        unknown = _greatest(loss) if loss.with_failure is None else loss.with_failure
        failure: Floats = np.where(hit, np.where(np.isnan(peak), unknown, np.interp(peak, x, with_)), 0.0)
        standing, anyway = (storm * np.nan_to_num(np.interp(each, x, without)) for each in (peak, intact))
        standing *= ~hit
        off_curve = {"above": peak > x[-1], "below": peak < x[0], "unknown": np.isnan(peak)}
        for reason, where in off_curve.items():
            doubts[LOSS_CAVEATS.index(reason)] = where * (failure + standing)
    else:
        failure, standing = np.where(hit, loss.with_failure or 0.0, 0.0), np.zeros(len(hit))
        anyway = storm * (loss.without_failure or 0.0)
    doubts[LOSS_CAVEATS.index("lessened")] = hit * np.maximum(anyway - failure, 0.0)
    return _Rows(np.array([failure, standing, hit * np.maximum(failure - anyway, 0.0), failure + standing]), doubts)


def _peaks(loss: Loss, place: str, outcomes: Outcomes, hit: Flags) -> tuple[Floats, Floats]:
    """Return the peak flow or level of each row, and that of the same event if no gate and no dam had failed.

    A failure cuts the pool's rise short, so the level with failure is taken as at least that which the storm would have
    brought.
    """
    if loss.by_flow:
        k = outcomes.places.index(place)
        return outcomes.flow[k], outcomes.intact_flow[k, outcomes.event]
    k = outcomes.dams.index(place)
    level, intact = outcomes.level[k], outcomes.intact_level[k, outcomes.event]
    return np.where(hit, np.maximum(level, intact), level), intact


def _means(outcomes: Outcomes, values: Floats) -> Floats:
    """Return each event's mean (..., events) of `values` (..., rows)."""
    means = [outcomes.mean(each) for each in values.reshape(-1, values.shape[-1])]
    return np.reshape(means, (*values.shape[:-1], outcomes.events))


def _by_kind(risks: Floats, by_dam: Floats) -> Iterator[tuple[str, Floats]]:
    for kind, of_kind, shares in zip(KINDS, risks, by_dam, strict=True):
        yield from ((f"{kind}_{risk}", each) for risk, each in zip(RISKS, of_kind, strict=True))
        yield f"{kind}_by_dam", shares


def _reached(outcomes: Outcomes, lost: Floats, lives: Floats) -> Floats:
    """Return the probability (curves, lives, events) that the lives `lost` (curves, rows) reach each of `lives`."""
    curve, row = np.nonzero(lost >= lives[0])
    last: Ints = np.searchsorted(lives, lost[curve, row] * (1 + 1e-9), "right") - 1
    chances = np.zeros((len(lost), len(lives), outcomes.events))
    np.add.at(chances, (curve, last, outcomes.event[row]), outcomes.chance[row])
    return chances[:, ::-1].cumsum(axis=1)[:, ::-1]

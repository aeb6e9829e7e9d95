"""One dam's own break as weighted outcomes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from damrisk.core.arrays import Flags, Floats, Ints
from damrisk.core.outcomes import STANDS, UPSTREAM, Outcomes
from damrisk.study.failure.event_tree import Chain
from damrisk.study.system.sunny_day.waves import Sampled, Waves


class Frame(NamedTuple):
    """What the outcomes of every break share. `levels` are the dams' normal ones."""

    dams: tuple[str, ...]
    places: tuple[str, ...]
    causes: tuple[str, ...]
    levels: np.ndarray


@dataclass(frozen=True, eq=False)
class Break:
    """`shares` divide it among its causes, and `endings` among the chains of breaks that follow. `path` and `watched`
    are the dams and places on the wave's way. With no breach described, it has no `waves` and is one event."""

    frame: Frame
    shares: Mapping[str, float]
    endings: Mapping[Chain, float]
    path: Sequence[str]
    watched: Sequence[str]
    waves: Waves | None
    sampled: Sampled | None

    def outcomes(self) -> Outcomes:
        frame, events = self.frame, self.sampled.broke.shape[1] if self.sampled else 1
        event, chance, broke, known = self._rows(events)
        on_path = [frame.dams.index(name) for name in self.path]
        watched = [frame.places.index(place) for place in self.watched]
        intact = np.repeat(frame.levels[:, None], events, axis=1)
        hour, level = np.full(broke.shape, np.nan, np.float32), intact[:, event]
        outflow, flow = np.zeros(broke.shape, np.float32), np.zeros((len(frame.places), len(event)), np.float32)
        unsettled, cut_short = np.zeros(intact.shape, np.float32), np.zeros((len(frame.places), events), np.float32)
        level[on_path] = outflow[on_path] = flow[watched] = np.nan
        if self.waves and (sampled := self.sampled):
            barriers = self.waves.sampler.chain.barriers
            chain = [frame.dams.index(each.name) for each in barriers]
            peak = np.minimum(sampled.level, np.array([[np.inf], *([each.limit] for each in barriers[1:])]))
            for table, values in (level, peak), (hour, sampled.hour), (outflow, sampled.outflow):
                table[chain] = np.where(known, values[:, event], np.nan)
            flow[watched] = np.where(known, sampled.flow[:, event], np.nan)
            intact[chain], unsettled[chain], cut_short[watched] = sampled.start, sampled.undecided, sampled.cut_short
        hour[on_path[0]] = 0.0

        row = np.arange(len(event)).repeat(len(self.shares))
        chance = np.outer(chance, list(self.shares.values())).ravel()
        cause = np.where(broke[:, row], UPSTREAM, STANDS).astype(np.int16)
        cause[on_path[0]] = np.tile([frame.causes.index(each) for each in self.shares], len(event))
        by_cause = np.zeros((len(frame.dams), len(frame.causes), events), np.float32)
        by_cause[:, STANDS] = 1.0
        for dam in on_path:
            cells = np.bincount(cause[dam].astype(np.int64) * events + event[row], chance, by_cause[dam].size)
            by_cause[dam] = cells.reshape(-1, events)
        return Outcomes._make(
            [
                *(*frame[:3], event[row], chance, cause, hour[:, row], np.zeros_like(cause)),
                *(level[:, row], outflow[:, row], flow[:, row]),
                *(intact, np.zeros_like(intact), np.zeros_like(cut_short), by_cause, unsettled, cut_short),
            ]
        )

    def _rows(self, events: int) -> tuple[Ints, Floats, Flags, Flags]:
        """Each row's event, chance, broken dams (dams, rows), and whether its event's levels and flows are its own.

        The samples that end in a chain share its chance, which a typed coefficient may have changed. A chain in which
        none ends has a row in every event.
        """
        names, parts = self.waves.sampler.chain.names if self.waves else [], []
        for chain, chance in self.endings.items():
            alike = np.zeros(events, bool)
            if self.sampled and set(chain) <= set(names):
                alike = np.asarray((self.sampled.broke == np.isin(names, chain)[:, None]).all(axis=0))
            event = np.flatnonzero(alike) if alike.any() else np.arange(events)
            broke = np.isin(self.frame.dams, chain)[:, None].repeat(len(event), axis=1)
            parts.append((event, np.full(len(event), chance * events / len(event)), broke, alike[event]))
        event, chances, broke, known = (np.concatenate(each, axis=-1) for each in zip(*parts, strict=True))
        order = event.argsort(kind="stable")
        return event[order], chances[order], broke[:, order], known[order]

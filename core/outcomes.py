"""The weighted ways in which events end."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from damrisk.core.arrays import Floats, Ints

CAUSES = "none", "overtopping", "wind", "fault", "spillway", "upstream"
"""The first causes of every `Outcomes`. A dam's further failure modes follow, by name.

A failure is put down to `wind`, a `fault` or a wave from `upstream` only where its mode would not have struck without.
"""
STANDS, OVERTOPPING, WIND, FAULT, SPILLWAY, UPSTREAM = range(len(CAUSES))


class Outcomes(NamedTuple):
    """Each event ends in one or more rows, which are in order of event. Rows and events are the last axis.

    Σ chance × value over an event's rows is an unbiased estimate of the value's mean in that event. The chances carry
    the weight of the event's wind, so with wind they add up to 1 only on average. So do `by_cause` and what follows it.
    """

    dams: tuple[str, ...]
    places: tuple[str, ...]
    causes: tuple[str, ...]
    event: Ints
    """(rows): an index of the events."""
    chance: Floats
    """(rows), above 0."""
    cause: np.ndarray
    """(dams, rows): an index of `causes`, 0 where the dam stands."""
    hour: np.ndarray
    """(dams, rows): of the failure, from the event's start. NaN where the dam stands."""
    fault: np.ndarray
    """(dams, rows): the code of its fault state, 0 for none."""
    level: np.ndarray
    """(dams, rows): the still pool's peak, up to the failure if there is one."""
    outflow: np.ndarray
    """(dams, rows): the peak, with the breach's flow."""
    flow: np.ndarray
    """(places, rows): the peak."""
    intact_level: np.ndarray
    """(dams, events): in the same event with no fault and no failure, as are the next two."""
    intact_outflow: np.ndarray
    intact_flow: np.ndarray
    """(places, events)."""
    by_cause: np.ndarray
    """(dams, causes, events): each dam's chance of standing and of failing by each cause. Less noisy than the rows."""
    unsettled: np.ndarray
    """(dams, events): the chance that it stands only so far: the event ends with a wave on its way, or with its pool
    rising under a wave or within reach of a fragility."""
    cut_short: np.ndarray
    """(places, events): the chance that the event ends before a wave has peaked there."""

    @property
    def events(self) -> int:
        return int(self.by_cause.shape[-1])

    def mean(self, values: np.ndarray) -> Floats:
        """Each event's mean of a value that each row has."""
        return np.asarray(np.bincount(self.event, self.chance * values, self.events), np.float64)

    @classmethod
    def joined(cls, parts: Sequence["Outcomes"]) -> "Outcomes":
        """The events of each part, one after another."""
        firsts = np.cumsum([0, *(part.events for part in parts[:-1])])
        event = np.concatenate([part.event + first for part, first in zip(parts, firsts, strict=True)])
        rest = (np.concatenate(column, axis=-1) for column in zip(*(part[4:] for part in parts), strict=True))
        return cls._make([*parts[0][:3], event, *rest])

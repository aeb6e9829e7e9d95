"""What every format's reader gives: a description of the file, and a way to read part of it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from damrisk.gis.grid import Lattice


@dataclass(frozen=True)
class GridOptions:
    """The user's answers to what a grid file leaves open. Each one overrides what the file states."""

    grid_units: str | None = None
    step_hours: float | None = None
    crs: str | None = None
    variable: str | None = None
    """The variable, series or archive member to read, if the file has several."""
    storm: int | None = None
    """The storm to read from a catalogue, counted from 0."""
    coordinates: Literal["centre", "corner"] | None = None
    """Whether a NetCDF file's coordinates are the centres of cells or their north-west corners."""
    start: str | None = None
    end: str | None = None
    """With `start`, the first and last times to keep, such as 2018-09-13 19:00. A date alone is that whole day."""
    all_storms: bool = False
    """Whether to import each storm of a catalogue, or each file of a folder, as a storm of its own."""


@dataclass(frozen=True)
class Source:
    """A grid as its file stores it: rows may run north, and longitudes up to 360.

    `stamps` are the times that the file gives its steps, if any, and `notes` are for the user.
    """

    lattice: Lattice
    steps: int
    read: Callable[[Sequence[int], slice, slice], NDArray[np.float32]]
    """The function that reads the given steps, rows and columns, unpacked, with NaN for declared missing values."""
    unit: str = ""
    stamps: Sequence[datetime] = ()
    step_hours: float | None = None
    notes: Sequence[str] = ()

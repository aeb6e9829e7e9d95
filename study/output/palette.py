"""Colours that people with any common colour blindness can tell apart."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

SERIES = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#8c6d31", "#7f7f7f")
"""Okabe and Ito's colours, with brown and grey for their yellow and black so that all show on white and on black."""

RIVER = "#2f7fc1"
BASIN_EDGE = "#6f7378"
DAM = "#22262a"
SMALL_PRINT = "#4a4f55"
NO_VALUE = "#d4d4d4"
TINTS = ("#b9d7ea", "#c5e3bd", "#f1e3b0", "#d6c8e6", "#b5e0d9", "#ecc9cf", "#dcd2bd", "#c3cbee")

RAMPS: dict[str, tuple[str, ...]] = {
    "rain": ("#ffffd9", "#c7e9b4", "#41b6c4", "#225ea8", "#081d58"),
    "terrain": ("#5f8f6b", "#a9bf8b", "#e6dfae", "#c8a678", "#f6f1ea"),
    "viridis": ("#440154", "#472d7b", "#3b528b", "#2c728e", "#21918c", "#28ae80", "#5ec962", "#addc30", "#fde725"),
    "risk": ("#fff3b0", "#fdc55b", "#f68a35", "#dc4430", "#9c1245", "#48094f"),
    "grey": ("#000000", "#ffffff"),
}


def ramp_rgba(values: ArrayLike, low: float, high: float, ramp_name: str) -> NDArray[np.uint8]:
    """Return the RGBA colour of each value, on a new last axis, along a ramp that runs from `low` to `high`.

    Values beyond the ends take the ends' colours, and NaN is transparent.
    """
    stops = np.array([list(bytes.fromhex(colour[1:] + "ff")) for colour in RAMPS[ramp_name]])
    steps = [np.interp(np.linspace(0, 1, 256), np.linspace(0, 1, len(stops)), channel) for channel in stops.T]
    colours = np.vstack([np.column_stack(steps).round(), np.zeros(4)]).astype(np.uint8)
    share = np.clip((np.asarray(values) - low) / ((high - low) or 1.0), 0, 1)
    return np.asarray(colours[np.where(np.isnan(share), 256, np.round(share * 255)).astype(np.intp)])


def class_colours(count: int) -> list[str]:
    """Return `count` colours for classes from the mildest to the gravest, each darker than the last even in grey."""
    return [f"#{bytes(rgba[:3]).hex()}" for rgba in ramp_rgba(np.arange(count), 0, count - 1, "risk")]

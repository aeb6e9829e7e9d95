"""Linear, logarithmic, probability and date axes."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.ticker import FixedLocator, FuncFormatter, LogLocator, NullFormatter, NullLocator
from scipy.special import ndtr, ndtri

from damrisk.core.arrays import Flags, Floats
from damrisk.study.base.display import power_text, probability_text

COMMONEST = 0.99
_EDGE = 1e-15
_TICK_INCHES = 0.36
_PAPER = [COMMONEST, 0.9, 0.5, 0.1, *(10.0**-power for power in range(2, 16))]
_PAPER_MINOR = [
    0.98,
    0.95,
    0.8,
    0.7,
    0.6,
    0.4,
    0.3,
    *(step * 10.0**-power for power in range(1, 16) for step in (2, 5)),
]


class _Uncrowded(FixedLocator):
    """A locator that keeps only the ticks whose labels have room, at whatever size the axis is drawn."""

    def __call__(self) -> list[float]:
        assert isinstance(self.axis, Axis)
        axes, ticks = self.axis.axes, np.asarray(super().__call__())
        inches = np.ptp(axes.bbox.intervalx if self.axis is axes.xaxis else axes.bbox.intervaly) / axes.figure.dpi
        scale = self.axis.get_transform().transform
        places = scale(ticks) / np.ptp(scale(self.axis.get_view_interval())) * inches
        kept = [0]
        for tick, place in enumerate(places):
            if abs(place - places[kept[-1]]) >= _TICK_INCHES:
                kept.append(tick)
        return list(ticks[kept])


def fits(values: Floats, scale: str) -> Flags:
    """Return which `values` can be drawn on an axis of this `scale`. Log and probability axes need positive values."""
    return np.isfinite(values) & ((values > 0) | (scale in ("linear", "date")))


def tick_text(value: float, _: object = None) -> str:
    """Return the label of a tick on a log or probability axis."""
    if 0 < value < 0.01:
        power = math.log10(value)
        return power_text(round(power)) if math.isclose(power, round(power)) else probability_text(value)
    return _plain(value)


def set_scale(axes: Axes, which: str, scale: str, values: Floats) -> None:
    """Scale the x or y axis for these `values`, which all fit it."""
    axis = axes.xaxis if which == "x" else axes.yaxis
    set_kind, set_limits = (axes.set_xscale, axes.set_xlim) if which == "x" else (axes.set_yscale, axes.set_ylim)
    low, high = (values.min(), values.max()) if len(values) else (1e-7, 0.1)
    if scale == "date":
        axis.set_major_locator(dates := AutoDateLocator())
        axis.set_major_formatter(ConciseDateFormatter(dates))
        return
    if scale == "probability":
        set_kind("function", functions=(lambda p: ndtri(np.clip(p, _EDGE, 1 - _EDGE)), ndtr))
        set_limits(COMMONEST, 10.0 ** math.floor(math.log10(min(low, 0.01)) + 1e-9))
        axis.set_major_locator(_Uncrowded(_PAPER))
        axis.set_minor_locator(FixedLocator(_PAPER + _PAPER_MINOR))
    elif scale == "log":
        first, last = math.floor(math.log10(low) - 0.1), math.ceil(math.log10(high) + 0.1)
        set_kind("log")
        set_limits(10.0**first, 10.0**last)
        axis.set_major_locator(LogLocator(subs=(1, 2, 5) if last - first == 1 else (1,)))
        axis.set_minor_locator(LogLocator(subs=range(2, 10), numticks=16) if last - first < 13 else NullLocator())
    axis.set_major_formatter(FuncFormatter(tick_text if scale != "linear" else _plain))
    axis.set_minor_formatter(NullFormatter())


def _plain(value: float, _: object = None) -> str:
    """Return a tick's label, with all small values in one notation. Python's changes at 0.0001, in mid-axis."""
    if 1e-12 < value < 0.01:
        figures, exponent = f"{value:.6e}".split("e")
        return f"{float(figures):g}×{power_text(int(exponent))}"
    return f"{round(value, 12) + 0.0:,.10g}".replace("-", "−")


def contour_levels(values: Floats) -> Floats:
    """Return up to nine round levels, evenly spaced in logarithm, that reach the greatest of the positive `values`."""
    top = math.ceil(math.log10(values.max()))
    bottom = max(min(math.floor(math.log10(values.min())), top - 1), top - 8)
    steps = (1, 2, 5) if top - bottom < 3 else (1,)
    return np.array([step * 10.0**power for power in range(bottom, top) for step in steps] + [10.0**top])

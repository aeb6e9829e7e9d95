"""The coordinates around a printed map."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, MaxNLocator
from pyproj import CRS

from damrisk.gis.projections import LON_LAT, transformer
from damrisk.study.output.palette import SMALL_PRINT

_STEPS = np.outer((1 / 3600, 1 / 60, 1), (1, 2, 5, 10, 15, 30)).ravel()
_APART_INCHES, _CORNER_INCHES = 1.1, 0.25
_SAMPLES = 61


def degrees_text(degrees: float, sides: str) -> str:
    """Return an angle as degrees, minutes and seconds. `sides` holds the letters for positive and negative, as "NS"."""
    seconds = round(((degrees + 180) % 360 - 180) * 3600)
    whole, minutes, rest = abs(seconds) // 3600, abs(seconds) // 60 % 60, abs(seconds) % 60
    text = f"{whole}°"
    if minutes or rest:
        text += f"{minutes:02}\N{PRIME}"
    if rest:
        text += f"{rest:02}\N{DOUBLE PRIME}"
    if seconds % (180 * 3600):  # 0° and 180° are on neither side
        text += sides[1] if seconds < 0 else sides[0]
    return text


def kilometres(axes: Axes) -> None:
    """Mark the frame with the map's own coordinates, in km."""
    for axis in axes.xaxis, axes.yaxis:
        axis.set_major_locator(MaxNLocator(7, steps=[1, 2, 5, 10]))
        axis.set_major_formatter(FuncFormatter(lambda metres, _: f"{metres / 1000:.10g}"))
    _letter(axes)


def graticule(axes: Axes, crs: CRS, middle_lon: float) -> None:
    """Draw meridians and parallels, labelled where they cross the bottom and the left of the frame."""
    xs, ys = np.linspace(*axes.get_xlim(), _SAMPLES), np.linspace(*axes.get_ylim(), _SAMPLES)
    lon, lat = np.ma.masked_invalid(transformer(crs, LON_LAT).transform(*np.meshgrid(xs, ys)))
    lon = middle_lon + (lon - middle_lon + 180) % 360 - 180
    width, height = np.divide(axes.bbox.size, axes.figure.dpi)
    for axis, field, edge, along, inches, sides in (
        (axes.xaxis, lon, lon[0], xs, width, "EW"),
        (axes.yaxis, lat, lat[:, 0], ys, height, "NS"),
    ):
        low, high = field.min(), field.max()
        step = _STEPS[min(np.searchsorted(_STEPS, (high - low) * _APART_INCHES / inches), len(_STEPS) - 1)]
        levels = step * np.arange(np.ceil(low / step), np.floor(high / step) + 1)
        axes.contour(
            xs, ys, field, levels, colors="#5b6f82", linewidths=0.35, linestyles="solid", alpha=0.6, zorder=1.5
        )
        off = edge.filled(np.nan) - levels[:, None]
        crossings = {
            along[k] + (along[1] - along[0]) * off[row, k] / (off[row, k] - off[row, k + 1]): levels[row]
            for row, k in np.argwhere((off[:, :-1] * off[:, 1:] <= 0) & (off[:, :-1] != 0))
        }
        clear = _CORNER_INCHES / inches * np.ptp(along)
        ticks = [at for at in crossings if along[0] + clear < at < along[-1] - clear]
        axis.set_ticks(ticks, [degrees_text(crossings[at], sides) for at in ticks])
    _letter(axes)


def _letter(axes: Axes) -> None:
    axes.tick_params(labelsize=7, length=3, colors=SMALL_PRINT)
    axes.tick_params("y", labelrotation=90)
    for label in axes.get_yticklabels():
        label.set_verticalalignment("center")

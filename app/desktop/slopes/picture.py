"""A cross-section drawn to scale."""

from typing import TYPE_CHECKING, Any

import numpy as np

from damrisk.study.dam.slopes.geometry import GROUND, PIEZOMETRIC, SURFACE, lines
from damrisk.study.model.slopes import Slope
from damrisk.study.output.palette import DAM, RIVER, SERIES

if TYPE_CHECKING:
    from damrisk.core.bishop import Slip

_SOILS = "#f1e3b0", "#dcd2bd", "#c5e3bd", "#ecc9cf", "#d6c8e6", "#c8a678"


def draw_section(axes: Any, slope: Slope, level: float | None, size: float) -> None:
    """Draw the soils, the ground and the water, with the reservoir at `level` in m.

    `size` is the length in metres of the unit shown.
    """
    if not slope.ground or slope.base_level is None:
        return
    x, levels = (each / size for each in lines(slope, level))
    base, ground = slope.base_level / size, levels[GROUND]
    tops = [*levels[GROUND:], base]
    for k, name in enumerate(slope.soils):
        axes.fill_between(x, tops[k], tops[k + 1], color=_SOILS[k % len(_SOILS)], lw=0, label=name.replace("$", r"\$"))
    axes.fill_between(x, ground, np.maximum(levels[SURFACE], ground), color=RIVER, alpha=0.25, lw=0)
    if levels[PIEZOMETRIC].max() > base:
        axes.plot(x, levels[PIEZOMETRIC], "--", color=RIVER, lw=1.2, label="Piezometric line")
    axes.plot(x, ground, color=DAM, lw=1.2)
    axes.plot(x[[0, -1]], [base, base], color=DAM, lw=2.5)


def draw_slip(axes: Any, slip: "Slip", size: float, stale: bool) -> None:
    """Draw a slip circle, in units of `size` metres. A `stale` one, found before the last edit, is faint."""
    from damrisk.study.dam.slopes.stability import arc

    x = np.linspace(slip.left, slip.right, 121)
    axes.plot(
        x / size, arc(slip, x) / size, color=SERIES[1], lw=2.2, alpha=0.3 if stale else 1, label="Critical circle"
    )

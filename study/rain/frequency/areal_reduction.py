"""Areal reduction, from depths at a point to mean depths over the dams' watersheds.

Each method returns an array of equally likely reduction factors, and a report.
"""

from dataclasses import replace

import numpy as np
import pandas as pd
import shapely

from damrisk.core.arrays import Floats
from damrisk.core.errors import InputError
from damrisk.gis.depth_area import depth_area
from damrisk.gis.projections import Geometry
from damrisk.study.base.results import Axis, Chart, Marks, Result
from damrisk.study.model.snapshot import Snapshot
from damrisk.study.rain.frequency.maxima import annual_maxima
from damrisk.study.rain.frequency.options import FromPoints, Regional
from damrisk.study.rain.gauges.thiessen import basin_series
from damrisk.study.watershed.scope import Scope

_REGRESSION = Chart(
    "point_to_basin",
    "Annual maxima of equal rank",
    Axis("At a point"),
    Axis("Thiessen mean over the watersheds"),
    (
        Marks("points", "point_to_basin", "point_mm", "basin_mm", label="Years"),
        Marks("line", "point_to_basin", "point_mm", "fitted_mm", label="Regression"),
    ),
)


def watersheds(snapshot: Snapshot) -> tuple[Geometry, dict[str, float]]:
    """Return the joint outline of the basins above the modelled dams, and each one's area in km².

    If no basin lies above a modelled dam, all the basins are taken.
    """
    layers = snapshot.layers
    if not layers.names("basins"):
        raise InputError("The study has no basins to average the rain over. Import or draw them.")
    names = list(Scope.of(snapshot).basins) or layers.names("basins")
    return shapely.union_all([layers.geometry(name) for name in names]), {name: layers.areas[name] for name in names}


def given_reduction(snapshot: Snapshot, options: FromPoints, duration: float) -> tuple[Floats, Result] | None:
    """Return the reduction factor (1) that was entered or that the chosen storms give, and its report.

    A storm's factor is its greatest mean depth in `duration` hours over an area the size of the watersheds, divided by
    the depth in its wettest cell. The storms' factors are averaged. The result is None if the options give neither a
    factor nor storms.
    """
    if options.areal_reduction and options.storms:
        raise InputError("Give an areal reduction or storms to derive one from, not both.")
    if factor := options.areal_reduction:
        return np.array([factor]), Result({}, (f"Point depths are multiplied by the typed factor of {factor:g}.",))
    if not options.storms:
        return None
    area, rows = sum(watersheds(snapshot)[1].values()), []
    for name in options.storms:
        storm = snapshot.grids[name]
        steps = duration / (storm.step_hours or np.inf)
        if steps < 1 or abs(steps - round(steps)) > 1e-6:
            raise InputError(f"{duration:g} h is no whole number of the steps of '{name}'. Leave that storm out.")
        point, mean = depth_area(storm, min(round(steps), len(storm.values)), [0, area])
        if not mean > 0:
            raise InputError(f"'{name}' is dry, or covers less than the watersheds' {area:,.0f} km². Leave it out.")
        rows.append((name, point, mean, mean / point))
    table = pd.DataFrame(rows, columns=["storm", "point_mm", "basin_mm", "factor"])
    factor = float(table["factor"].mean())
    return np.array([factor]), Result(
        {"areal_reduction": table},
        (f"Point depths are multiplied by {factor:.3f}, the storms' mean reduction over {area:,.0f} km².",),
        ("A storm-centred reduction tends to be stronger than that of a fixed area, and so to understate depths.",),
        assumed=tuple(snapshot.assumed(("grids", name) for name in options.storms)),
    )


def by_regression(
    snapshot: Snapshot,
    options: Regional,
    duration: float,
    gauges: Floats,
    correction: float,
    point_mean: float,
    random: np.random.Generator,
) -> tuple[Floats, Result]:
    """Return 500 equally likely reduction factors, by regression of basin maxima on point maxima, and their report.

    The line passes through the origin, and relates the watersheds' annual maxima over `duration` hours to the gauges'
    of equal rank. Pairing by year would pull the slope towards zero, since one storm seldom gives both maxima. The
    factors are the slopes of bootstrap samples of whole years, scaled so that their mean is the fitted slope.

    `gauges` (gauges, years) holds annual maxima in mm, and each gauge's are scaled to a mean of `point_mean` mm. They
    already include the `correction` for fixed steps, which is applied here to the watersheds' maxima too.
    """
    areas, means = watersheds(snapshot)[1], basin_series(snapshot, options.record)
    mean = means.frame().reindex(columns=list(areas)).to_numpy() @ list(areas.values()) / sum(areas.values())
    basin = correction * annual_maxima(replace(means, values=mean[:, None]), duration, options).depth[0]
    both = np.isfinite(basin) & np.isfinite(gauges).any(axis=0)
    if both.sum() < options.fewest_years:
        raise InputError(f"Only {both.sum()} years have Thiessen means of every basin. Type an areal reduction.")
    basin, points = basin[both], (point_mean * gauges / np.nanmean(gauges, axis=1, keepdims=True))[:, both]
    count = len(basin)

    def ranked(years: np.ndarray) -> tuple[Floats, Floats]:
        pooled = points[:, years]
        chances = (np.arange(count) + 0.5) / count
        return np.quantile(pooled[np.isfinite(pooled)], chances, method="hazen"), np.sort(basin[years])

    x, y = ranked(np.arange(count))
    slope = float(x @ y / (x @ x))
    slopes = np.array([a @ b / (a @ a) for a, b in map(ranked, random.integers(count, size=(500, count)))])
    finding = (
        f"Point depths are multiplied by {slope:.3f} ± {slopes.std():.3f}, by regression on {count} Thiessen maxima."
    )
    warning = "The factor is above 1: the watersheds are wetter than the region's gauges, or have too few of their own."
    table = pd.DataFrame({"point_mm": x, "basin_mm": y, "fitted_mm": slope * x})
    warnings = (warning,) if slope > 1 + 2 * float(slopes.std()) else ()
    report = Result({"point_to_basin": table}, (finding,), warnings, (_REGRESSION,))
    return slopes * slope / slopes.mean(), report

"""A storm type's curves and seasonality by regional L-moment analysis of a rain record."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd

from damrisk.core import regional
from damrisk.core.arrays import Floats
from damrisk.core.errors import InputError, listing, percent
from damrisk.core.frequency_curves import AEPS
from damrisk.core.lmoments import fit
from damrisk.study.base.results import Axis, Chart, Marks, Result
from damrisk.study.base.running import Run
from damrisk.study.framework.operation import Outcome
from damrisk.study.model.snapshot import Snapshot
from damrisk.study.rain.frequency.areal_reduction import by_regression, given_reduction
from damrisk.study.rain.frequency.curves import AEP_AXIS, joined, with_curves
from damrisk.study.rain.frequency.maxima import Maxima, annual_maxima
from damrisk.study.rain.frequency.options import Regional

_NAMES = {"gev": "GEV", "generalised-logistic": "Generalised logistic", "pearson3": "Pearson III", "kappa": "Kappa"}
_ACCEPTABLE_Z = 1.64
_CHARTS = (
    Chart(
        "ratio_diagram",
        "L-moment ratio diagram",
        Axis("L-skewness"),
        Axis("L-kurtosis"),
        (
            Marks("points", "gauges", "l_skewness", "l_kurtosis", label="Gauges"),
            Marks("line", "region", "l_skewness", "l_kurtosis", label="Region"),
            Marks("line", "ratio_curves", "l_skewness", "l_kurtosis", by="distribution"),
        ),
    ),
    Chart(
        "growth",
        "Regional growth curves",
        AEP_AXIS,
        Axis("Maximum over the gauge's mean"),
        (
            Marks("points", "maxima", "plotting_aep", "growth", label="Gauges"),
            Marks("line", "growth_curves", "aep", "growth", by="distribution", dashed="extrapolated"),
        ),
    ),
    Chart(
        "seasonality",
        "Months of the annual maxima",
        Axis("Month"),
        Axis("Share"),
        (Marks("line", "seasonality", "month", "share"),),
    ),
)


def analyse(snapshot: Snapshot, options: Regional, run: Run) -> Outcome:
    """Give a storm type its curves and seasonality by regional L-moment analysis (Hosking and Wallis 1997)."""
    kind, series = snapshot.settings.storm_types[options.storm_type], snapshot.series(options.record)
    duration, random = options.duration or kind.key_duration, np.random.default_rng(run.seed)
    found, names = annual_maxima(series, duration, options), np.array(series.names)
    correction = options.interval_correction or 1 / (1 - series.step_hours / duration / 8)
    found = found._replace(depth=found.depth * correction)
    varied = np.array([len(np.unique(row[np.isfinite(row)])) > 2 for row in found.depth])
    enough = varied & (np.isfinite(found.depth).sum(axis=1) >= options.fewest_years)
    if not (used := enough & ~np.isin(names, options.leave_out)).any():
        cause = f"{options.fewest_years} differing annual maxima with at most {percent(options.most_missing)} missing"
        raise InputError(f"No gauge of '{options.record}' has {cause}. Use a longer record, or ease those limits.")
    gauges = Maxima(found.years, found.stormy, found.depth[used], found.month[used], found.missing[used])
    recorded = (gauges.missing <= options.most_missing).any(axis=0)
    stormy = float(gauges.stormy[recorded].mean())
    report = _region(gauges, names[used], options, random)
    point_mean = options.point_mean or float(regional.regional_ratios(gauges.depth)[0])
    factors, reduction = given_reduction(snapshot, options, duration) or by_regression(
        snapshot, options, duration, gauges.depth, correction, point_mean, random
    )
    ratios = regional.plausible_ratios(gauges.depth, options.family, options.simulations, random)
    curves = run.map("Fitting", _curves, options, np.array_split(ratios, 20))
    growth = np.vstack(curves)
    depths = growth * point_mean * np.resize(factors, len(growth))[:, None]
    warnings = []
    if not enough.all():
        warnings.append(f"{listing(names[~enough])}: too few differing annual maxima, so left out.")
    if len(growth) < len(ratios):
        warnings.append(f"{len(ratios) - len(growth)} simulated regions fit no such distribution, and are left out.")
    findings = [
        f"Maxima of {duration:g} h are multiplied by {correction:.3f} for the record's fixed steps.",
        f"The mean annual maximum at a point is {point_mean:.4g} mm"
        + ("." if options.point_mean else ", the mean of the region's gauges."),
    ]
    if stormy < 1:
        findings.append(f"{percent(stormy)} of years have a listed storm, and AEPs are multiplied by that share.")
    sources = [("records", options.record), *(("grids", name) for name in options.storms)]
    after, result = with_curves(
        snapshot,
        options,
        AEPS * stormy,
        depths,
        np.percentile(depths, [5, 50, 95], axis=0),
        key_duration=duration,
        data_reach=1 / float(recorded.sum()),
        seasonality=report["seasonality"][["month", "maxima"]].to_numpy(float),
        assumed=kind.assumed or bool(snapshot.assumed(sources)),
        note=f"Curves by regional analysis of '{options.record}' ({_NAMES[options.family]}).",
    )
    notes = Result({}, tuple(findings), tuple(warnings))
    result = joined(joined(result, report), joined(notes, reduction))
    return after, replace(result, assumed=tuple(after.assumed([*sources, ("storm_types", options.storm_type)])))


def _curves(options: Regional, ratios: Floats) -> Floats:
    """Return growth curves (regions, AEPs) for simulated regions' `ratios` (regions, 4), each times its relative mean.

    A region that the distribution cannot be fitted to is left out.
    """
    curves = []
    for each in ratios:
        with suppress(InputError):
            curves.append(each[0] * regional.growth_curve(options.family, each).quantile(AEPS))
    return np.reshape(curves, (-1, len(AEPS)))


def _region(gauges: Maxima, names: np.ndarray, options: Regional, random: np.random.Generator) -> Result:
    """Report the region's L-moment ratios, discordancy, heterogeneity, fitted distributions and seasonality."""
    depth, known = gauges.depth, np.isfinite(gauges.depth)
    sites, ratios = regional.site_ratios(depth), regional.regional_ratios(depth)
    (d, critical), measures = regional.discordancy(depth), regional.measures(depth, options.simulations, random)
    columns = ["mean_mm", "l_cv", "l_skewness", "l_kurtosis"]
    about = {"gauge": names, "years": known.sum(axis=1), **dict(zip(columns, sites.T, strict=True))}
    pairs = regional.correlation(depth)[~np.eye(len(depth), dtype=bool)]
    region = {"gauges": len(names), "gauge_years": known.sum(), **dict(zip(columns, ratios, strict=True))}
    region |= dict(zip(("h1", "h2", "h3"), measures.heterogeneity, strict=True))
    fits = {family: regional.growth_curve(family, ratios) for family in (*regional.CANDIDATES, "kappa")}
    site, year = np.indices(depth.shape)
    each_year = {"gauge": names[site], "year": gauges.years[year], "share_missing": gauges.missing}
    rank = pd.DataFrame(depth).rank(axis=1, ascending=False, method="first").to_numpy()
    plotted = {"growth": depth / sites[:, :1], "plotting_aep": (rank - 0.44) / (known.sum(axis=1)[:, None] + 0.12)}
    maxima = each_year | {"month": gauges.month, "depth_mm": depth} | plotted
    gappy, months = gauges.missing > options.most_missing, np.bincount(gauges.month[depth > 0], minlength=13)[1:]
    site_skews = sites[:, columns.index("l_skewness")]
    skews = np.linspace(max(min(site_skews.min(), 0), -0.8), min(max(site_skews.max(), 0.4), 0.9), 25)
    tables = {
        "gauges": pd.DataFrame(about | {"discordancy": d, "discordant": d > critical}),
        "region": pd.DataFrame([region | {"mean_correlation": pairs.mean() if len(pairs) else np.nan}]),
        "fits": pd.DataFrame(
            [
                (_NAMES[k], v.location, v.scale, v.shape, v.second_shape, v.kurtosis, measures.goodness.get(k, np.nan))
                for k, v in fits.items()
            ],
            columns=["distribution", "location", "scale", "shape", "second_shape", "l_kurtosis", "z"],
        ),
        "maxima": pd.DataFrame({name: values[known] for name, values in maxima.items()}),
        "years_left_out": pd.DataFrame({name: values[gappy] for name, values in each_year.items()}),
        "seasonality": pd.DataFrame({"month": np.arange(1, 13), "maxima": months, "share": months / months.sum()}),
        "ratio_curves": pd.DataFrame(
            [(_NAMES[k], t3, fit(k, np.array([1, 0.2, t3, 0])).kurtosis) for k in regional.CANDIDATES for t3 in skews],
            columns=["distribution", "l_skewness", "l_kurtosis"],
        ),
        "growth_curves": pd.DataFrame(
            [
                (_NAMES[k], aep, float(v.quantile(aep)), aep < 1 / known.any(axis=0).sum())
                for k, v in fits.items()
                for aep in 1 / (1 + np.geomspace(0.01, 9999, 40))
            ],
            columns=["distribution", "aep", "growth", "extrapolated"],
        ),
    }
    if fits["kappa"].family != "kappa":
        row = list(fits).index("kappa")
        tables["fits"].loc[row, ["distribution", "second_shape"]] = "Kappa (at its limit, the generalised logistic)", -1
    summary = f"{len(names)} gauges, {known.sum():,} annual maxima: L-CV {ratios[1]:.3f}, L-skewness {ratios[2]:.3f}."
    return Result(tables, (summary,), tuple(_warnings(tables, measures, options)), _CHARTS)


def _warnings(tables: dict[str, pd.DataFrame], measures: regional.Measures, options: Regional) -> Iterator[str]:
    gauges = tables["gauges"]
    if count := len(tables["years_left_out"]):
        yield f"{count:,} gauge-years have over {percent(options.most_missing)} missing and are left out."
    if len(gauges) < 5:
        yield "With fewer than five gauges, discordancy cannot be judged."
    if gauges["discordant"].any():
        yield f"Discordant, but kept: {listing(gauges['gauge'][gauges['discordant']])}. Check their records."
    if (h := measures.heterogeneity[0]) >= 1:
        verdict = "definitely" if h >= 2 else "possibly"
        yield f"The region is {verdict} heterogeneous (H1 = {h:.2f}). The percentiles take it to be homogeneous."
    if abs(z := measures.goodness.get(options.family, 0.0)) > _ACCEPTABLE_Z:
        best = min(measures.goodness, key=lambda family: abs(measures.goodness[family]))
        cause = f"{_NAMES[options.family]} fits poorly (Z = {z:.2f}, beyond ±{_ACCEPTABLE_Z})"
        yield f"{cause}. The nearest with three parameters is {_NAMES[best]}; the kappa has four."

"""Making a scheme's limit levels the dam's guide curve."""

import numpy as np

from damrisk.core.errors import InputError, suggestion
from damrisk.core.units import LENGTH
from damrisk.study.analyses.overtopping.levels import daily_levels, guide_curve, level_range
from damrisk.study.analyses.overtopping.options import AdoptGuideCurve
from damrisk.study.analyses.overtopping.schemes import level_column
from damrisk.study.base.results import Result
from damrisk.study.base.running import Run
from damrisk.study.framework.operation import Outcome
from damrisk.study.model.editing import changed
from damrisk.study.model.snapshot import Snapshot


def adopt_guide_curve(snapshot: Snapshot, options: AdoptGuideCurve, run: Run) -> Outcome:
    """Return the study with a scheme's levels as the dam's guide curve and as its seasons' limit levels.

    The scheme is the recommended one unless the options give a number. The range of levels to try stays as it was.
    """
    name, settings, result = options.dam, snapshot.settings, run.result("overtopping")
    if name not in settings.overtopping.dams:
        raise InputError(f"{name} has no flood seasons. {suggestion(name, settings.overtopping.dams)}")
    site, dam, schemes = settings.overtopping.dams[name], settings.dams[name], result.rows("schemes", {"dam": name})
    if (options.scheme or 1) > len(schemes):
        raise InputError(f"{name} has no scheme {options.scheme}. Choose one from 1 to {len(schemes)}.")
    scheme = schemes.iloc[(options.scheme or 1) - 1]
    if not scheme["acceptable"] and not options.scheme:
        raise InputError(f"No scheme of {name} is acceptable. Try lower levels, or give a scheme's number.")
    limits = {part: float(scheme[level_column(part)]) for part in site.seasons}
    daily, rules = daily_levels(site, dam, limits), dam.operating_rules
    if np.isnan(daily).any():
        raise InputError(
            f"{name} has no level for the days outside its seasons. Enter its normal level, and run again."
        )
    after = changed(snapshot, ("dams", name, "operating_rules", "guide_curve"), guide_curve(daily))
    for part, season in site.seasons.items():
        low, high = level_range(season, dam)
        levels = {"limit_level": limits[part], "lowest_level": low, "highest_level": high}
        after = changed(after, ("overtopping", "dams", name, "seasons", part), levels)
    if assumed := bool(result.assumed) and not dam.assumed:
        note = f"{dam.note} Its guide curve rests on assumed data.".strip()
        after = changed(after, ("dams", name), {"assumed": True, "note": note})
    unit = LENGTH.unit(settings.units)
    held = ", ".join(f"{level / unit.size:.2f} {unit.symbol} in {part}" for part, level in limits.items())
    warnings = {
        f"This scheme's danger is {scheme['danger_level']}, graver than is allowed.": not scheme["acceptable"],
        f"{name} has no gates, so it cannot hold a level above its spillway.": not (rules and rules.gated),
        f"Other analyses start the floods of {name} at its start levels, not on this curve.": dam.start_levels,
        f"{name} is now marked as assumed, since its guide curve rests on assumed data.": assumed,
    }
    return after, Result(
        {},
        (f"The guide curve of {name} now holds {held}. Results that depend on the dam are out of date.",),
        tuple(words for words, applies in warnings.items() if applies),
        assumed=result.assumed,
        unconverged=result.unconverged,
    )

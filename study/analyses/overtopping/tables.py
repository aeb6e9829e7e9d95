"""The result tables of seasonal overtopping for one dam."""

import numpy as np
import pandas as pd

from damrisk.study.analyses.overtopping import danger
from damrisk.study.analyses.overtopping.levels import daily_levels, guide_curve
from damrisk.study.analyses.overtopping.schemes import Schemes, level_column

Tables = dict[str, pd.DataFrame]
PRESENT, RECOMMENDED = "present", "recommended"


def stacked(parts: Tables, column: str) -> pd.DataFrame:
    """Return the tables one under another, with each one's name in a new first `column`."""
    return pd.concat(parts, names=[column]).reset_index(column).reset_index(drop=True)


def dam_tables(schemes: Schemes, most: int) -> Tables:
    """Return one dam's tables by name. `most` limits the list of schemes, as in `Schemes.ranked`.

    A dam with no acceptable scheme has no recommended levels.
    """
    site, ranked = schemes.site, schemes.ranked(most)
    columns = {name: level_column(name) for name in site.seasons}
    chosen = {PRESENT: ranked[ranked["present"]], RECOMMENDED: ranked[ranked["acceptable"]][:1]}
    limits = {
        which: {name: float(rows[column].iloc[0]) for name, column in columns.items()}
        for which, rows in chosen.items()
        if len(rows)
    }
    curves = {name: _curve(schemes, name) for name in site.seasons}
    dams = stacked(chosen, "levels").drop(columns=[*columns.values(), "present"])
    guides = {
        which: pd.DataFrame(guide_curve(daily_levels(site, schemes.dam, each)), columns=["day", "level_m"])
        for which, each in limits.items()
    }
    ends = np.array([site.danger.acceptable, *danger.bounds(site.danger), 1.0])
    degrees = danger.degree(site.danger, ends)
    return {
        "limits": pd.DataFrame(_limits(schemes, name, curves[name], limits) for name in site.seasons),
        "dams": dams.assign(guidance=dams["danger_level"].map(danger.GUIDANCE)),
        "schemes": ranked,
        "curves": stacked(curves, "season"),
        "rates": stacked(schemes.rates, "season"),
        "guide_curve": stacked(guides, "levels").astype({"day": int}),
        "danger_levels": pd.DataFrame(
            {
                "danger_level": danger.LEVELS,
                "highest_probability": ends[1:],
                "lowest_degree": degrees[:-1],
                "highest_degree": degrees[1:],
                "guidance": danger.GUIDANCE.values(),
            }
        ),
    }


def _curve(schemes: Schemes, season: str) -> pd.DataFrame:
    """Return the table of the schemes in which only this season's limit level differs from the present one."""
    table = schemes.table(schemes.varying(season))
    table.insert(0, "limit_level_m", table[level_column(season)].copy())
    return table.drop(columns=list(map(level_column, schemes.rates)))


def _limits(schemes: Schemes, name: str, curve: pd.DataFrame, limits: dict[str, dict[str, float]]) -> dict[str, object]:
    """Return the row of the table `limits` for the season `name`."""
    season, levels = schemes.site.seasons[name], curve["limit_level_m"]
    recommended = limits.get(RECOMMENDED, {}).get(name, np.nan)
    gained = schemes.gains(stored=True)[list(schemes.rates).index(name)][levels == recommended]
    return {
        "season": name,
        "start": season.start,
        "end": season.end,
        "share": season.share,
        "present_level_m": limits[PRESENT][name],
        "highest_acceptable_level_m": levels[curve["acceptable"]].max(),
        "recommended_level_m": recommended,
        "storage_gained_m3": gained[0] if len(gained) else np.nan,
        "highest_tried_level_m": levels.max(),
    }

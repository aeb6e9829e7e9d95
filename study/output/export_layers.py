"""A study's layers and its results' themes, as tables with shapes and styles."""

from collections.abc import Iterator

import geopandas as gpd
import pandas as pd
import shapely

from damrisk.study.base.display import in_units
from damrisk.study.base.results import Result
from damrisk.study.model.features import LAYERS
from damrisk.study.model.fields import describe
from damrisk.study.model.snapshot import Snapshot
from damrisk.study.output.palette import DAM, NO_VALUE, RIVER
from damrisk.study.output.provenance import assumed_caveats
from damrisk.study.output.qgis_styles import Style
from damrisk.study.output.symbols import Symbol, Thematic, basin_colours, projected_lines, thematic
from damrisk.study.output.workbook import Sheet, short_names

_PLAIN_DAM = Symbol(DAM, 5.5)
_STYLES = {
    "rivers": Style("line", [("", Symbol(RIVER, 1.2))]),
    "dams": Style("circle", [("", _PLAIN_DAM)]),
    "gauges": Style("triangle", [("", Symbol(RIVER, 7))]),
}


def study_layers(snapshot: Snapshot) -> Iterator[Sheet]:
    """With the sizes and links that the study found, and the columns that they were imported with."""
    layers = snapshot.layers
    for layer, frame in ((layer, frame) for layer, frame in layers.frames.items() if len(frame)):
        names, own = frame["name"], list(describe(LAYERS[layer].attributes))
        found = {}
        if layer == "basins":
            found["area_km2"] = names.map(layers.areas)
        if layer == "rivers":
            found["length_km"] = names.map(layers.lengths)
        if layer == "dams":
            found["watershed_km2"] = names.map(layers.drainage_area).astype(float)
        if layer in ("basins", "dams"):
            found["next_dam"] = names.map(layers.drainage.next_dam).astype("str")
        ours, theirs = frame[own].assign(**found), frame.drop(columns=[*own, frame.geometry.name])
        taken = dict.fromkeys([*ours.columns, *in_units(ours, "us").columns])
        theirs.columns = short_names([*taken, *theirs.columns], 200)[len(taken) :]
        whole = gpd.GeoDataFrame(pd.concat([ours, theirs], axis=1), geometry=frame.geometry)
        caveats = assumed_caveats(snapshot, [("dams",)]) if layer == "dams" else []
        yield Sheet(layer, whole, caveats, list(theirs.columns), style=_STYLES.get(layer) or _tinted(snapshot))


def theme_layers(snapshot: Snapshot, result: Result) -> Iterator[Sheet]:
    """Each theme as it is first shown: a point for each dam and a line for each pair, with the map's colours."""
    layers = snapshot.layers
    dams = zip(layers.names("dams"), layers.shapes("dams"), layers.placed("dams"), strict=True)
    places = {dam: shape for dam, shape, placed in dams if placed}
    for theme in result.themes:
        drawn, stem = thematic(result, theme, {}, snapshot.settings.units), theme.name.replace("-", "_")
        if lines := projected_lines(drawn, layers):
            names = {symbol: name for name, symbol in drawn.line_legend}
            stretches = [(names[symbol], symbol.colour, shapely.LineString(line)) for line, symbol in lines]
            frame = gpd.GeoDataFrame(stretches, columns=["class", "colour", "geometry"], crs=layers.crs)
            yield Sheet(f"{stem}_lines", frame, result.caveats, style=Style("cased line", drawn.line_legend, "class"))
        if theme.along:
            continue
        rows = _coloured(result.rows(theme.table, result.chosen(theme.table, theme.choose, {})), theme.key, drawn)
        styles = {
            "dams": Style("circle", [*drawn.legend, ("", Symbol(NO_VALUE, _PLAIN_DAM.size))], "legend", theme.key),
            "links": Style("arrow" if theme.directed else "cased line", drawn.link_legend, "legend"),
        }
        groups = [[places.get(dam) for dam in str(key).split("+")] for key in rows[theme.key]]
        for size, kind in (1, "dams"), (2, "links"):
            if kept := [
                row
                for row, group in enumerate(groups)
                if len(group) == size and all(each is not None for each in group)
            ]:
                shapes = [shapely.LineString(groups[row]) if size == 2 else groups[row][0] for row in kept]
                frame = gpd.GeoDataFrame(rows.iloc[kept], geometry=shapes, crs=snapshot.layers.crs)
                yield Sheet(f"{stem}_{kind}", frame, result.caveats, style=styles[kind])


def _tinted(snapshot: Snapshot) -> Style:
    next_dam = snapshot.layers.drainage.next_dam
    tints = {next_dam.get(basin) or "": Symbol(tint, 0) for basin, tint in basin_colours(snapshot).items()}
    return Style("fill", list(tints.items()), "next_dam")


def _coloured(rows: pd.DataFrame, key: str, drawn: Thematic) -> pd.DataFrame:
    """With each row's colour on the map, and the line of the legend that it falls under."""
    symbols = drawn.points | {f"{first}+{second}": symbol for first, second, symbol in drawn.links}
    names = {symbol: name for name, symbol in (*drawn.legend, *drawn.link_legend)}
    columns = {
        "colour": {dams: symbol.colour for dams, symbol in symbols.items()},
        "colour_to": {dams: symbol.graver for dams, symbol in symbols.items() if symbol.graver},
        "legend": {dams: names.get(symbol) for dams, symbol in symbols.items()},
    }
    keys = rows[key].astype(str)
    return rows.assign(
        **{name: keys.map(each).astype("str") for name, each in columns.items() if each or name != "colour_to"}
    )

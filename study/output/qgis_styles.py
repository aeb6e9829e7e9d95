"""The `layer_styles` table, from which QGIS colours a GeoPackage's layers as it opens them."""

from collections.abc import Mapping, Sequence
from typing import Literal, NamedTuple
from xml.etree.ElementTree import Element, SubElement, tostring

import pandas as pd

from damrisk.study.output.palette import BASIN_EDGE, DAM
from damrisk.study.output.symbols import Symbol

_FILL_ALPHA = 160
_MARKERS = {"circle": ("circle", 0), "triangle": ("triangle", 0), "head": ("triangle", 90)}
"""QGIS's name for each shape of marker, and its angle in degrees."""


class Style(NamedTuple):
    """The look of one layer in QGIS.

    `symbols` pairs the values of `column` with their symbols, in the legend's order. The symbol of '' takes every other
    value, and with no column there is only one symbol. `labels` is the column whose text is written beside each
    feature.
    """

    shape: Literal["circle", "triangle", "line", "cased line", "arrow", "fill"]
    symbols: Sequence[tuple[str, Symbol]]
    column: str = ""
    labels: str = ""


def styles_table(styles: Mapping[str, Style]) -> pd.DataFrame:
    """Return the `layer_styles` table for `styles`, by layer name. Geometry columns must have GDAL's default name."""
    fixed = {"f_table_catalog": "", "f_table_schema": "", "f_geometry_column": "geom", "useAsDefault": True}
    blank = dict.fromkeys(("styleSLD", "description", "owner", "ui", "update_time"), "")
    return pd.DataFrame(
        {"f_table_name": layer, "styleName": layer, "styleQML": _qml(style)} | fixed | blank
        for layer, style in styles.items()
    )


def _qml(style: Style) -> str:
    root = Element("qgis", version="3.22", styleCategories="Symbology|Labeling", labelsEnabled="1")
    kind = "categorizedSymbol" if style.column else "singleSymbol"
    renderer = SubElement(root, "renderer-v2", type=kind, attr=style.column, symbollevels="1")
    categories, symbols = SubElement(renderer, "categories"), SubElement(renderer, "symbols")
    sizes = sorted({symbol.size for _, symbol in style.symbols})
    for number, (value, symbol) in enumerate(style.symbols):
        SubElement(categories, "category", value=value, label=value or "none", symbol=str(number), render="true")
        symbols.append(_symbol(str(number), style.shape, symbol, level=3 * sizes.index(symbol.size)))
    if style.labels:
        settings = SubElement(SubElement(root, "labeling", type="simple"), "settings")
        text = SubElement(settings, "text-style", fieldName=style.labels, fontSize="9", fontWeight="50")
        SubElement(text, "text-buffer", bufferDraw="1", bufferSize="0.7", bufferColor=_rgba("#ffffff"))
        SubElement(settings, "placement", placement="0", dist="3")
    return tostring(root, "unicode")


def _symbol(name: str, shape: str, symbol: Symbol, level: int) -> Element:
    """Return the XML of one symbol. Symbols of a higher `level` are drawn on top."""
    kind = "marker" if shape in _MARKERS else "fill" if shape == "fill" else "line"
    made = Element("symbol", name=name, type=kind)
    for step, (drawer, options) in enumerate(_parts(shape, symbol)):
        layer = SubElement(made, "layer", {"class": drawer, "enabled": "1", "pass": str(level + step)})
        listed = SubElement(layer, "Option", type="Map")
        for key, value in options.items():
            SubElement(listed, "Option", name=key, value=str(value), type="QString")
        if drawer == "MarkerLine":
            layer.append(_symbol(f"@{name}@{step}", "head", symbol._replace(size=8 + 1.5 * symbol.size), 0))
    return made


def _parts(shape: str, symbol: Symbol) -> list[tuple[str, dict[str, object]]]:
    """Return QGIS's symbol layers, from the lowest up. A range of classes is a diamond of two halves."""

    def marker(colour: str, name: str, angle: int) -> tuple[str, dict[str, object]]:
        outline = {"outline_color": _rgba(DAM), "outline_width": 0.2}
        sized = {"size": symbol.size, "size_unit": "Point", "angle": angle}
        return "SimpleMarker", {"name": name, "color": _rgba(colour), **sized, **outline}

    def pen(colour: str, width: float) -> tuple[str, dict[str, object]]:
        return "SimpleLine", {"line_color": _rgba(colour), "line_width": width, "line_width_unit": "Point"}

    if shape == "fill":
        edge = {"outline_color": _rgba(BASIN_EDGE), "outline_width": 0.2}
        return [("SimpleFill", {"color": _rgba(symbol.colour, _FILL_ALPHA), **edge})]
    if symbol.graver:
        return [marker(symbol.colour, "diagonal_half_square", 45), marker(symbol.graver, "diagonal_half_square", 225)]
    if shape in _MARKERS:
        return [marker(symbol.colour, *_MARKERS[shape])]
    parts = [] if shape == "line" else [pen(DAM, symbol.size + 1.2)]
    parts.append(pen(symbol.colour, symbol.size))
    if shape == "arrow":
        parts.append(("MarkerLine", {"placement": "centralpoint", "rotate": 1}))
    return parts


def _rgba(colour: str, alpha: int = 255) -> str:
    return ",".join(map(str, [*bytes.fromhex(colour[1:]), alpha]))

"""Numbers and column names as people read them."""

import re
from collections.abc import Container
from numbers import Integral, Real

import numpy as np
import pandas as pd

from damrisk.core.units import FLOW, Quantity, System, split_column

_WORDS = {"aep": "AEP", "id": "ID", "trf": "TRF", "pmf": "PMF", "pmp": "PMP", "gdp": "GDP", "m6s2": "(m⁶/s²)"}
_IDENTIFIERS = "cause", "main_cause", "node", "loss", "risk"
_CAUSES = {"typed": "entered probability", "fault": "gate or power fault"}
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def unit_size(column: str, system: System) -> float:
    """What a column's SI values are divided by to be shown."""
    quantity = split_column(column)[1]
    return quantity.unit(system).size if quantity else 1.0


def in_units(frame: pd.DataFrame, system: System, verbatim: Container[str] = ()) -> pd.DataFrame:
    """A table of SI values in `system`'s units, each name ending in its new unit. `verbatim` columns are left."""
    shown, names = frame.copy(deep=False), {}
    for column in frame.select_dtypes("number"):
        stem, quantity = split_column(column)
        if quantity and column not in verbatim and (unit := quantity.unit(system)) != quantity.unit():
            shown[column], names[column] = frame[column] / unit.size, f"{stem}_{unit.suffix}"
    return shown.rename(columns=names)


def with_unit(label: str, column: str, system: System) -> str:
    quantity = split_column(column)[1]
    return f"{label} ({quantity.unit(system).symbol})" if quantity else label


def heading(column: str, system: System) -> str:
    """'Peak level (ft)' from the SI name 'peak_level_m'."""
    stem = split_column(column)[0].replace("p_fail", "probability_of_failure")
    words = " ".join(_WORDS.get(word, word) for word in stem.split("_"))
    return with_unit(words[:1].upper() + words[1:], column, system)


def titled(title: str, chosen: dict[str, str]) -> str:
    """Fill in a title's {column}, {first} and {second}, and add any choice that it does not mention."""
    rest = [
        f"{heading(column, 'si').lower()}: {value}" for column, value in chosen.items() if f"{{{column}}}" not in title
    ]
    return filled(title, chosen) + f" ({'; '.join(rest)})" * bool(rest)


def filled(label: str, chosen: dict[str, str]) -> str:
    first, _, second = next((value for value in chosen.values() if "+" in value), "").partition("+")
    values = {"first": first, "second": second} | chosen
    return re.sub(r"\{(\w+)\}", lambda field: values.get(field[1], field[0]), label)


def number_text(value: object) -> str:
    """For a table's cell: four figures or more, levels to a hundredth, and blank where there is no value."""
    if pd.isna(value):
        return ""
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, Integral) or not isinstance(value, Real):
        return str(value)
    number = float(value)
    size = abs(number)
    if size and not 1e-3 <= size < 1e12:
        return f"{number:.3e}"
    return f"{number:.4g}" if size < 100 else f"{number:,.2f}" if size < 1e5 else f"{number:,.0f}"


def holds_whole_numbers(values: pd.Series) -> bool:
    """Whether a column of floats has no unit and no fractions, as years, counts and IDs with blanks among them do."""
    if not pd.api.types.is_float_dtype(values) or split_column(str(values.name))[1]:
        return False
    numbers = values.dropna().to_numpy(float)
    return bool(((numbers == np.round(numbers)) & (np.abs(numbers) < 1e15)).all())


def quantity_text(value: float, quantity: Quantity | None, system: System) -> str:
    """'1,351.71 ft' from a value in metres."""
    if quantity is None or pd.isna(value):
        return number_text(value)
    unit = quantity.unit(system)
    return f"{number_text(value / unit.size)} {unit.symbol}"


def figures_text(value: float, figures: int) -> str:
    """'17,300' from 17306.57, to three."""
    return f"{float(f'{value:.{figures}g}'):,.15g}"


def flow_text(value: float, system: System) -> str:
    """To three figures, for a flow that is an estimate."""
    unit = FLOW.unit(system)
    return f"{figures_text(value / unit.size, 3)} {unit.symbol}"


def power_text(exponent: int) -> str:
    return "10" + str(exponent).translate(_SUPERSCRIPTS)


def probability_text(value: float) -> str:
    """To two figures, as in '2.4×10⁻⁵'."""
    if not 0 < value < 0.01:
        return f"{value:.2g}"
    figures, exponent = f"{value:.1e}".split("e")
    return f"{figures}×{power_text(int(exponent))}"


def amount_text(value: float) -> str:
    """To two figures."""
    return probability_text(value) if value < 10 else figures_text(value, 2)


def as_words(column: str, name: str) -> str:
    """'dam slide' from 'dam_slide', in a column of identifiers. The names of dams and the like stay as typed."""
    if column in ("cause", "main_cause") and name in _CAUSES:
        return _CAUSES[name]
    return name.replace("non_", "non-").replace("_", " ") if column in _IDENTIFIERS else name

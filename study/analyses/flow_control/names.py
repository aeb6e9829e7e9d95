"""Turning a scenario's index into the names of its states, and names back into an index."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from damrisk.core.arrays import Ints
from damrisk.core.errors import InputError, listing, suggestion
from damrisk.study.dam.controls.scenarios import Space
from damrisk.study.model.controls import Controls, Fault

NORMAL = "no faults"
_AND = " + "
_ROWS_AT_ONCE = 50_000


def faults_by_component(controls: Controls) -> list[list[Fault]]:
    """Return the faulty states of each component, in the order of the digits of a scenario's index."""
    faults = controls.faults
    return [[fault for fault in faults if fault.component == name] for name in controls.state_counts]


def states_text(controls: Controls, space: Space, indices: Ints) -> pd.Series:
    """Return each scenario of `indices` in words, such as "Gate: stuck + Grid: lost"."""
    labels = [pa.array(["", *(each.label + _AND for each in part)]) for part in faults_by_component(controls)]
    parts = []
    for some in np.split(indices, range(_ROWS_AT_ONCE, len(indices), _ROWS_AT_ONCE)):
        words = [each.take(space.digit(some, component)) for component, each in enumerate(labels)]
        text = pc.binary_join_element_wise(pa.array(np.where(some == 0, NORMAL + _AND, "")), *words, "")
        parts.append(pc.utf8_slice_codeunits(text, 0, -len(_AND)).cast(pa.large_string()))
    return pd.Series(pa.chunked_array(parts), dtype="str")


def index_of(controls: Controls, space: Space, names: Iterable[str]) -> int:
    """Return the index of the scenario whose faults have these `names`.

    A name is a state's label, or a whole cell of the column `states`. The name of a component or of a state alone will
    do where only one fault has it.
    """
    components = faults_by_component(controls)
    places = {fault.label: (c, digit) for c, part in enumerate(components) for digit, fault in enumerate(part, 1)}
    digits: dict[int, int] = {}
    for name in (part for text in names for part in ([text] if text in places else text.split(_AND))):
        if (plain := name.strip().casefold()) == NORMAL:
            continue
        found = [f.label for f in controls.faults if plain in map(str.casefold, (f.label, f.component, f.name))]
        if not found:
            raise InputError(f"There is no state '{name}'. {suggestion(name, places)}")
        if len(found) > 1:
            raise InputError(f"'{name}' could be {listing(found)}. Name one of them in full.")
        component, digit = places[found[0]]
        if digits.setdefault(component, digit) != digit:
            raise InputError(f"{components[component][0].component} is in one state at a time. Name only one.")
    return sum(digit * space.strides[component] for component, digit in digits.items())

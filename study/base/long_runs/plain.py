"""Plain values as bytes: a line of JSON, then the arrays. Unlike a pickle, reading one runs no code that it names."""

import json
import math
from collections.abc import Callable, Mapping
from dataclasses import fields, is_dataclass
from functools import cache
from inspect import isfunction
from types import NoneType, UnionType
from typing import Any, Literal, Union, get_args, get_origin, get_type_hints

import numpy as np

Records = Mapping[str, type]
"""The named tuples and dataclasses that a value may hold, by name."""

_SCALARS = NoneType, bool, int, float, str
_ARRAY_KINDS = "biufcmMU"


def records_of(work: Callable[..., object]) -> Records | None:
    """Return the named tuples and dataclasses in the return annotation of `work`.

    The result is None unless `work` is a module-level function that returns a plain value: numbers, text, arrays, and
    containers, named tuples or dataclasses of them.
    """
    return _returned(work) if isfunction(work) and work.__qualname__.isidentifier() else None


@cache
def _returned(work: Callable[..., object]) -> Records | None:
    records: dict[str, type] = {}

    def is_plain(hint: Any) -> bool:
        kind = get_origin(hint) or hint
        if kind in (*_SCALARS, range, slice, np.ndarray, Literal, ...) or kind in records.values():
            return True
        if kind in (tuple, list, dict, Union, UnionType):
            return all(map(is_plain, get_args(hint)))
        if isinstance(kind, type) and _field_names(kind) is not None:
            records[_name(kind)] = kind
            return all(map(is_plain, get_type_hints(kind).values()))
        return isinstance(kind, type) and issubclass(kind, np.generic)

    try:
        return records if is_plain(get_type_hints(work).get("return", object)) else None
    except NameError:  # an annotation names what only the type checker imports
        return None


def _name(kind: type) -> str:
    return f"{kind.__module__}.{kind.__qualname__}"


def _field_names(kind: type) -> list[str] | None:
    if is_dataclass(kind):
        return [each.name for each in fields(kind) if each.init]
    return list(kind._fields) if issubclass(kind, tuple) and hasattr(kind, "_fields") else None


def pack(value: object) -> bytes:
    """Return a plain value as bytes. Raise TypeError if it is not plain."""
    buffers: list[bytes] = []

    def tree(part: Any) -> object:
        kind = type(part)
        if kind in _SCALARS:
            return part
        if (kind is np.ndarray or isinstance(part, np.generic)) and part.dtype.kind in _ARRAY_KINDS:
            order: Literal["C", "F"] = "F" if part.flags.fnc else "C"  # the last digit of a sum depends on the order
            buffers.append(part.tobytes(order))
            return ["array" if kind is np.ndarray else "number", part.dtype.str, part.shape, order]
        if kind in (tuple, list, dict):
            return [kind.__name__, *map(tree, part.items() if kind is dict else part)]
        if kind in (range, slice):
            return [kind.__name__, *map(tree, (part.start, part.stop, part.step))]
        if (names := _field_names(kind)) is not None:
            return [_name(kind), *(tree((name, getattr(part, name))) for name in names)]
        raise TypeError(f"a {kind.__name__} is not a plain value")

    return b"".join([json.dumps(tree(value)).encode(), b"\n", *buffers])


def unpack(data: bytes, records: Records) -> Any:
    """Return the value that `pack` wrote. Raise ValueError unless `data` is a plain value made of `records`."""
    offset = data.index(b"\n") + 1

    def build(node: Any) -> Any:
        nonlocal offset
        if type(node) in _SCALARS:
            return node
        kind, *parts = node
        if kind in ("array", "number"):
            dtype, shape, order = parts
            if np.dtype(dtype).kind not in _ARRAY_KINDS:
                raise TypeError(dtype)
            flat = np.frombuffer(data, dtype, math.prod(shape), offset).copy()
            offset += flat.nbytes
            return flat.reshape(shape, order=order) if kind == "array" else flat[0]
        parts = [build(part) for part in parts]
        if kind in ("range", "slice"):
            return range(*parts) if kind == "range" else slice(*parts)
        if kind in ("tuple", "list", "dict"):
            return tuple(parts) if kind == "tuple" else dict(parts) if kind == "dict" else parts
        return records[kind](**dict(parts))

    try:
        return build(json.loads(data[:offset]))
    except (TypeError, LookupError, OverflowError, RecursionError, SyntaxError) as error:
        raise ValueError(f"These bytes are no plain value: {error!r}") from error

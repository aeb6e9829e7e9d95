"""The errors and warnings that checks find in a study."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Literal

from damrisk.core.errors import InputError
from damrisk.gis.projections import Geometry
from damrisk.study.model.fields import Key, key_text


@dataclass(frozen=True)
class Problem:
    """Something that is wrong with a study. An error stops a run, and a warning does not.

    `key` leads to the setting or feature that causes it, and `place` is where it lies, in the study's projection.
    """

    severity: Literal["error", "warning"]
    message: str
    key: Key = ()
    place: Geometry = field(default=None, compare=False, repr=False)

    def __str__(self) -> str:
        return ": ".join(filter(None, (self.severity, key_text(self.key), self.message)))


def error(key: Key, message: str, place: Geometry = None) -> Problem:
    """Return a problem that stops a run, caused by the setting or feature at `key`."""
    return Problem("error", message, key, place)


def warning(key: Key, message: str, place: Geometry = None) -> Problem:
    """Return a problem that lets a run go on, and stays with its result."""
    return Problem("warning", message, key, place)


def refuse_errors(problems: Iterable[Problem], *heading: str) -> list[str]:
    """Raise `InputError` with all the errors under `heading`; if there is none, return the warnings' messages."""
    found = list(problems)
    if errors := [str(each) for each in found if each.severity == "error"]:
        raise InputError("\n".join([*heading, *errors]))
    return [each.message for each in found]

"""The exceptions for bad input and for a cancelled run, and helpers that word their messages."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """Bad input. The message names the file, the place, the cause and the remedy."""


class NeedsChoice(InputError):
    """The input is ambiguous: repeat the call with `option` set, for instance to one of `choices`."""

    def __init__(self, question: str, option: str, choices: Iterable[str] = ()) -> None:
        self.question, self.option, self.choices = question, option, tuple(choices)
        among = f" ({listing(self.choices, 12)})" if self.choices else ""
        super().__init__(f"{question} Say which with --{option.replace('_', '-')}{among}.")


class Cancelled(Exception):
    """The user stopped a run."""


def listing(names: Iterable[object], most: int = 6) -> str:
    """Return names joined by commas for a message. Those after the first `most` are only counted."""
    items = [str(name) for name in names]
    return ", ".join(items[:most]) + (f" and {len(items) - most:,} more" if len(items) > most else "")


def suggestion(name: str, known: Iterable[str]) -> str:
    """Return a sentence that offers the known name nearest to an unknown one, or else lists the choices."""
    choices = list(known)
    if nearest := get_close_matches(name, choices, n=1):
        return f"Did you mean '{nearest[0]}'?"
    return f"Choose from: {listing(choices, 30)}." if choices else "There are none yet."


def percent(share: float) -> str:
    """Return a share as a percentage to two figures, so that a small one is not rounded to nothing."""
    return f"{float(f'{100 * share:.2g}'):g} %"

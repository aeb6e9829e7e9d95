"""Asking the user about what an operation's input file leaves open, in terms of the operation's own options."""

from collections.abc import Callable

from damrisk.core.errors import InputError, NeedsChoice, listing
from damrisk.study.base.tables.workbooks import SAVE_ALONE
from damrisk.study.model.fields import Setting, Settings, describe


def reworded(error: InputError, options: type[Settings], spelled: Callable[[Setting], str]) -> str:
    """Return the message of `error`, reworded to name the option of an operation that would resolve it.

    File readers name a flag of `damrisk import`, which an operation does not have. `options` is the operation's model,
    and `spelled` returns the name of one of its settings as the user sees it.
    """
    if not isinstance(error, NeedsChoice):
        return str(error)
    settings = describe(options)
    if setting := settings.get(error.option) or settings.get(f"file_{error.option}"):
        among = f" ({listing(error.choices, 12)})" if error.choices else ""
        return f"{error.question} Say which with {spelled(setting)}{among}."
    return f"{error.question} {SAVE_ALONE if error.option == 'layer' else 'State it in the file.'}"

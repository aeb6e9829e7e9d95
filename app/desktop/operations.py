"""A menu item and a dialog for every operation, and a button on the form of what it is about."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from damrisk.app.choices import reworded
from damrisk.app.desktop.document import Document
from damrisk.app.desktop.forms.fields import FieldsDialog
from damrisk.app.desktop.menus import Menus
from damrisk.app.desktop.qt import QtWidgets
from damrisk.app.desktop.widgets import button, tip
from damrisk.core.errors import InputError
from damrisk.study.catalog import OPERATIONS
from damrisk.study.framework.operation import Operation
from damrisk.study.model.features import LAYERS
from damrisk.study.model.fields import Key, Settings, describe


def ask_options(
    parent: QtWidgets.QWidget,
    document: Document,
    operation: Operation,
    options: Settings,
    then: Callable[[Any], object],
    fault: str = "",
) -> None:
    """Ask for an operation's options, starting from `options`, and perform it.

    `then` is given the options once the operation is done. If they are refused, the dialog opens again with the reason
    as its `fault`.
    """
    dialog = FieldsDialog(parent, document, operation.title, options, fault)

    def start() -> None:
        chosen = dialog.values

        def again(error: InputError) -> None:
            reason = reworded(error, operation.options, lambda setting: f"'{setting.label}'")
            ask_options(parent, document, operation, chosen, then, reason)

        document.do(operation, chosen, partial(then, chosen), again)

    dialog.accepted.connect(start)
    dialog.open()


def _about_selection(document: Document, operation: Operation, options: Settings) -> Settings:
    """Return `options` with those that name things in the study filled in from the selection."""
    for name, setting in describe(operation.options).items():
        known = document.snapshot.named(setting.refers.to) if setting.refers else []
        if name in operation.subjects:
            wanted = *reversed(document.selection[1:]), getattr(options, name), *known
            options = options.changed((name,), next((each for each in wanted if each in known), None))
        elif setting.refers and setting.refers.to in LAYERS and setting.info.default == ():
            options = options.changed((name,), tuple(each for each in document.features if each in known))
    return options


def add_commands(menus: Menus) -> None:
    """Add a menu item for every operation, and a button on the form of its subject."""
    document, used = menus.document, dict[str, Settings]()

    def ask(operation: Operation) -> None:
        options = _about_selection(document, operation, used.get(operation.name) or operation.options())
        ask_options(menus.window, document, operation, options, partial(used.__setitem__, operation.name))

    def buttons(key: Key) -> Iterator[QtWidgets.QWidget]:
        for operation in OPERATIONS.values() if len(key) == 2 else ():
            if document.snapshot.kind_of(key) in next(iter(operation.subjects.values()), "").split("|"):
                yield (made := button(f"{operation.title}…", partial(ask, operation)))
                made.setToolTip(tip(operation.about))

    for operation in OPERATIONS.values():
        menus.add(operation.menu, f"{operation.title}…", partial(ask, operation)).setStatusTip(operation.about)
    menus.window.form.extras.append(buttons)

"""The rows of a form, one for each setting of a model, and a dialog made of them."""

from collections.abc import Callable, Container, Mapping
from typing import Any

from damrisk.app.desktop.document import Document
from damrisk.app.desktop.forms.editors import Choices, Editor, Pick, editor_for
from damrisk.app.desktop.qt import Qt, QtCore, QtWidgets
from damrisk.app.desktop.widgets import ERROR, GREY, Notice, boxed, column, dialog_buttons, label, tip
from damrisk.core.errors import InputError
from damrisk.study.model.fields import Key, Setting, Settings, describe, key_text

_MARGIN = 10

Read = Callable[[], Settings | None]
"""A function that returns the values to show, or None to show the defaults."""
Write = Callable[[Key, object], object]
"""A function that stores a value, given its key within the model and the value."""


class Fields(QtWidgets.QWidget):
    """A form with an editor for each setting of `model`, which it shows with `read` and changes with `write`.

    Groups of settings are boxes within it, or are left out if `nested` is false. Sections of named entries are left to
    the study tree. Settings in `choices` are picked from a list, and those in `omit` are left out.
    """

    def __init__(
        self,
        document: Document,
        model: type[Settings],
        read: Read,
        write: Write,
        nested: bool = True,
        choices: Mapping[str, Choices] | None = None,
        omit: Container[str] = (),
    ) -> None:
        super().__init__()
        self._document, self._model, self._read, self._write = document, model, read, write
        self.editors: dict[str, Editor] = {}
        self._groups: dict[str, tuple[QtWidgets.QGroupBox, Fields]] = {}
        self._faults: list[Notice] = []
        form = QtWidgets.QFormLayout(self, fieldGrowthPolicy=QtWidgets.QFormLayout.AllNonFixedFieldsGrow)
        form.setContentsMargins(0, 0, 0, 0)
        form.setRowWrapPolicy(form.WrapLongRows)
        last = "assumed", "note"
        for setting in sorted(describe(model).values(), key=lambda each: each.name in last):
            if setting.group and nested:
                form.addRow(self._group(setting, setting.group))
            elif not setting.group and not setting.member and setting.name not in omit:
                offered = (choices or {}).get(setting.name)
                self._add(form, Pick(document, setting, offered) if offered else editor_for(document, setting))
        self.refresh()

    def _add(self, form: QtWidgets.QFormLayout, editor: Editor) -> None:
        setting, fault, caption = editor.setting, Notice(), QtWidgets.QLabel(editor.setting.label)
        unit = setting.quantity and setting.quantity.unit(self._document.system).symbol
        about_unit = f"\nIn {unit}, or type another unit." if unit else ""
        for widget in editor, caption:
            widget.setToolTip(tip(f"{setting.info.description}{about_unit}"))
        editor.field.setAccessibleName(setting.label)
        editor.edited.connect(lambda value: self._enter(setting, value, fault))
        stack = QtWidgets.QVBoxLayout(spacing=2)
        stack.addWidget(editor)
        stack.addWidget(fault)
        form.addRow(caption, stack)
        self.editors[setting.name] = editor
        self._faults.append(fault)

    def _group(self, setting: Setting, model: type[Settings]) -> QtWidgets.QGroupBox:
        name = setting.name
        box = QtWidgets.QGroupBox(
            setting.label, checkable=setting.optional, toolTip=tip(setting.info.description or "")
        )
        inner = Fields(
            self._document, model, lambda: getattr(self._read(), name, None), lambda k, v: self._write((name, *k), v)
        )
        QtWidgets.QVBoxLayout(box).addWidget(inner)
        box.clicked.connect(lambda ticked: self._write((name,), {} if ticked else None))
        self._groups[name] = box, inner
        return box

    def _enter(self, setting: Setting, value: Callable[[], Any], fault: Notice) -> None:
        try:
            self._write((setting.name,), value())
        except InputError as error:
            fault.say("Not changed. " + str(error).split(f"{key_text((setting.name,))}: ", 1)[-1])

    def refresh(self) -> None:
        """Show the current values, and clear the error messages."""
        values = self._read()
        for name, editor in self.editors.items():
            info = editor.setting.info
            editor.display(
                getattr(values, name) if values is not None else None if info.is_required() else info.default
            )
        for name, (box, inner) in self._groups.items():
            present = getattr(values, name, None) is not None or not box.isCheckable()
            box.setChecked(present)
            inner.setVisible(present)
            inner.refresh()
        for fault in self._faults:
            fault.say()

    def find_editor(self, key: Key) -> QtWidgets.QWidget | None:
        """Return the editor, or else the group's box, for a key within the model. It is None if there is neither."""
        if key and key[0] in self._groups:
            box, inner = self._groups[key[0]]
            return inner.find_editor(key[1:]) or box
        return self.editors.get(key[0]) if key else None


class FieldsDialog(QtWidgets.QDialog):
    """A dialog that asks for the settings of one action, and keeps them in `values`. `fault` is an error to show."""

    def __init__(
        self, parent: QtWidgets.QWidget, document: Document, title: str, values: Settings, fault: str = ""
    ) -> None:
        super().__init__(parent, windowTitle=title, minimumWidth=460)
        self.setAttribute(Qt.WA_DeleteOnClose)
        self.values: Any = values
        self.fields = Fields(document, type(values), lambda: self.values, self._change)
        about = label(" ".join((type(values).__doc__ or "").split()))
        self._body = boxed(column(about, self.fields, None))
        self._scroller = QtWidgets.QScrollArea(widgetResizable=True, frameShape=QtWidgets.QFrame.NoFrame)
        self._scroller.setFocusPolicy(Qt.NoFocus)
        self._scroller.setWidget(self._body)
        self.help = label(colour=GREY)
        self.help.setAlignment(Qt.AlignTop)
        self.help.setFixedHeight(self._help_height())
        faults = [label(fault, ERROR)] if fault else []
        self._foot = column(self.help, *faults, dialog_buttons(self, "OK"))
        QtWidgets.QApplication.instance().focusChanged.connect(self._explain)
        self.setLayout(column(self._scroller, self._foot, margin=_MARGIN))
        self.layout().setSpacing(_MARGIN)
        self._body.installEventFilter(self)
        self.resize(0, 0)
        self._grow()

    def _help_height(self) -> int:
        """Return the height in pixels of the longest help text, so that the buttons stay put as the help changes."""
        room = QtCore.QRect(0, 0, self.minimumWidth() - 2 * _MARGIN, 0)
        texts = (each.setting.info.description or "" for each in self.fields.findChildren(Editor))
        return max((self.fontMetrics().boundingRect(room, Qt.TextWordWrap, text).height() for text in texts), default=0)

    def _explain(self, _: QtWidgets.QWidget | None, focused: QtWidgets.QWidget | None) -> None:
        for editor in (each for each in self.fields.findChildren(Editor) if each.isAncestorOf(focused)):
            self.help.setText(editor.setting.info.description)

    def eventFilter(self, _: QtCore.QObject, event: QtCore.QEvent) -> bool:
        if event.type() == event.LayoutRequest:
            self._grow()
        return False

    def _grow(self) -> None:
        """Enlarge the dialog to hold its fields and their messages. What does not fit on the screen scrolls."""
        bar = self._scroller.verticalScrollBar().sizeHint().width()
        width = max(self.width(), self._body.minimumSizeHint().width() + 2 * _MARGIN + bar)
        inner = width - 2 * _MARGIN
        foot = max(self._foot.heightForWidth(inner), self._foot.minimumSize().height())
        height = self._body.heightForWidth(inner) + foot + 3 * _MARGIN
        self.resize(width, max(self.height(), min(height, self.screen().availableSize().height() - 60)))

    def _change(self, key: Key, value: object) -> None:
        self.values = self.values.changed(key, value)
        self.fields.refresh()

    def accept(self) -> None:
        self.setFocus()  # commits the field that is being typed in
        if not any(notice.isVisible() for notice in self.findChildren(Notice)):
            super().accept()

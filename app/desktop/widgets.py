"""Small pieces that every panel uses. Names from a study are always shown as plain text."""

import html
from collections.abc import Callable, Iterable
from pathlib import Path

from damrisk.app.desktop.qt import Qt, QtCore, QtGui, QtWidgets, icon
from damrisk.core.errors import InputError

ERROR, WARNING, GOOD, GREY = "#dc4a42", "#c27110", "#2e9160", "#808890"


def label(text: str = "", colour: str | None = None, bold: bool = False, size: float = 1.0) -> QtWidgets.QLabel:
    """Return a label of plain, selectable text that wraps. `size` multiplies the font's size."""
    made = QtWidgets.QLabel(text, textFormat=Qt.PlainText, wordWrap=True)
    made.setTextInteractionFlags(Qt.TextSelectableByMouse)
    made.setStyleSheet(f"color: {colour};" if colour else "")
    font = made.font()  # a style sheet would keep the text's colour when the palette changes
    font.setBold(bold)
    font.setPointSizeF(font.pointSizeF() * size)
    made.setFont(font)
    return made


class Notice(QtWidgets.QLabel):
    """Coloured text that takes no room while there is none."""

    def __init__(self, colour: str = ERROR) -> None:
        super().__init__(textFormat=Qt.PlainText, wordWrap=True, visible=False)
        self.setTextInteractionFlags(Qt.TextSelectableByMouse)
        self.setStyleSheet(f"color: {colour};")

    def say(self, *lines: str) -> None:
        """Show these lines, or hide the notice if there are none."""
        self.setText("\n".join(lines))
        self.setVisible(any(lines))


def tip(text: str) -> str:
    """Return plain text as a tool tip that wraps."""
    return f"<p>{html.escape(text)}</p>".replace("\n", "<br>") if text else ""


def guarded(parent: QtWidgets.QWidget, slot: Callable[[], object]) -> Callable[..., None]:
    """Return a slot that calls `slot` without the signal's arguments, and shows bad input as a message."""

    def call(*_: object) -> None:
        try:
            slot()
        except InputError as error:
            tell(parent, str(error))

    return call


def action(
    parent: QtWidgets.QWidget, text: str, slot: Callable[[], object], shortcut: object = None, picture: str = ""
) -> QtWidgets.QAction:
    """Return an action that calls `slot` and shows bad input as a message. `picture` names its icon."""
    made = QtWidgets.QAction(text, parent)
    made.triggered.connect(guarded(parent, slot))
    if shortcut:
        made.setShortcut(QtGui.QKeySequence(shortcut))
        made.setToolTip(f"{made.iconText()} ({made.shortcut().toString(QtGui.QKeySequence.NativeText)})")
    if picture:
        made.setIcon(icon(picture))
    return made


def button(text: str, slot: Callable[[], object], picture: str = "") -> QtWidgets.QPushButton:
    """Return a button that calls `slot` and shows bad input as a message. `picture` names its icon."""
    made = QtWidgets.QPushButton(text, autoDefault=False)
    made.clicked.connect(guarded(made, slot))
    if picture:
        made.setIcon(icon(picture))
    return made


def row(*parts: QtWidgets.QWidget | QtWidgets.QLayout | None, margin: int = 0) -> QtWidgets.QBoxLayout:
    """Return a layout of `parts` side by side, where None is a space that stretches."""
    return _filled(QtWidgets.QHBoxLayout(), parts, margin)


def column(*parts: QtWidgets.QWidget | QtWidgets.QLayout | None, margin: int = 0) -> QtWidgets.QBoxLayout:
    """Return a layout of `parts` from top to bottom, where None is a space that stretches."""
    return _filled(QtWidgets.QVBoxLayout(), parts, margin)


def _filled(layout: QtWidgets.QBoxLayout, parts: Iterable[object], margin: int) -> QtWidgets.QBoxLayout:
    layout.setContentsMargins(margin, margin, margin, margin)
    for part in parts:
        if part is None:
            layout.addStretch()
        elif isinstance(part, QtWidgets.QLayout):
            layout.addLayout(part)
        else:
            layout.addWidget(part)
    return layout


def boxed(layout: QtWidgets.QLayout) -> QtWidgets.QWidget:
    """Return a widget that holds `layout`."""
    widget = QtWidgets.QWidget()
    widget.setLayout(layout)
    return widget


def captioned(text: str, field: QtWidgets.QWidget) -> QtWidgets.QWidget:
    """Return a widget that holds `field` with `text` at its left."""
    line = row(QtWidgets.QLabel(text, textFormat=Qt.PlainText), field)
    line.setStretchFactor(field, 1)
    return boxed(line)


class Choice(QtWidgets.QComboBox):
    """A drop-down list that the wheel scrolls past, so that scrolling a form changes nothing."""

    def __init__(self, items: Iterable[tuple[str, object]] = ()) -> None:
        super().__init__(focusPolicy=Qt.StrongFocus, minimumContentsLength=8, maxVisibleItems=25)
        self.setSizeAdjustPolicy(self.AdjustToMinimumContentsLengthWithIcon)
        self.offer(items)

    def offer(self, items: Iterable[tuple[str, object]], chosen: object = ...) -> None:
        """List pairs of text and value, and pick the value `chosen`. By default the current one stays if it can."""
        chosen, entries = self.currentData() if chosen is ... else chosen, list(items)
        with QtCore.QSignalBlocker(self):
            self.clear()
            for text, value in entries:
                self.addItem(text, value)
            self.setCurrentIndex(next((k for k, (_, value) in enumerate(entries) if value == chosen), 0))

    def showPopup(self) -> None:
        self.view().setMinimumWidth(min(600, self.view().sizeHintForColumn(0) + 30))
        super().showPopup()

    def wheelEvent(self, event: QtGui.QWheelEvent) -> None:
        event.ignore()


def message(
    parent: QtWidgets.QWidget | None, text: str, kind: int = QtWidgets.QMessageBox.Warning
) -> QtWidgets.QMessageBox:
    """Return a message box of plain, selectable text, without opening it."""
    box = QtWidgets.QMessageBox(kind, "damrisk", text, parent=parent and parent.window())
    box.setTextFormat(Qt.PlainText)
    box.setTextInteractionFlags(Qt.TextSelectableByMouse)
    return box


def ask(parent: QtWidgets.QWidget, question: str, answers: dict[str, Callable[[], object] | None]) -> None:
    """Open a question with a button for each of `answers`, and call the function of the one that is clicked.

    The first answer is the default, and Escape chooses the one whose function is None.
    """
    box = message(parent, question, QtWidgets.QMessageBox.Question)
    slots = {box.addButton(text, box.AcceptRole if slot else box.RejectRole): slot for text, slot in answers.items()}
    box.setDefaultButton(next(iter(slots)))
    box.finished.connect(guarded(parent, lambda: (slot := slots.get(box.clickedButton())) and slot()))
    box.setAttribute(Qt.WA_DeleteOnClose)
    box.open()


def tell(parent: QtWidgets.QWidget, text: str, kind: int = QtWidgets.QMessageBox.Warning) -> None:
    """Open a message box. A text of more than 12 lines is cut short, and given whole in the details."""
    lines = text.splitlines()
    box = message(parent, "\n".join(lines[:12]), kind)
    box.setDetailedText(text if len(lines) > 12 else "")
    box.setAttribute(Qt.WA_DeleteOnClose)
    box.open()


def dialog_buttons(dialog: QtWidgets.QDialog, accept: str) -> QtWidgets.QDialogButtonBox:
    """Return the dialog's OK and Cancel buttons, with `accept` as the text of OK."""
    buttons = QtWidgets.QDialogButtonBox(QtWidgets.QDialogButtonBox.Ok | QtWidgets.QDialogButtonBox.Cancel)
    buttons.button(buttons.Ok).setText(accept)
    buttons.accepted.connect(dialog.accept)
    buttons.rejected.connect(dialog.reject)
    return buttons


def ask_file(parent: QtWidgets.QWidget, title: str, kinds: str = "", folder: Path | None = None) -> Path | None:
    """Ask for a file to open, and return it, or None if cancelled. `kinds` is a Qt file filter."""
    name, _ = QtWidgets.QFileDialog.getOpenFileName(
        parent, title, str(folder or _last_folder()), f"{kinds};;All files (*)".lstrip(";")
    )
    return _chosen(name)


def ask_target(
    parent: QtWidgets.QWidget, title: str, stem: str, kinds: dict[str, str], folder: Path | None = None
) -> Path | None:
    """Ask for a file to write, suggesting the name `stem`, and return it, or None if cancelled.

    `kinds` has a title for each suffix, where '' is a folder. The suffix is added before the user is asked about
    replacing an existing file.
    """
    filters = {f"{name} (*{suffix})": suffix for suffix, name in kinds.items()}
    dialog = QtWidgets.QFileDialog(parent, title, str(folder or _last_folder()), ";;".join(filters))
    dialog.setAcceptMode(dialog.AcceptSave)
    dialog.setDefaultSuffix(next(iter(kinds)))
    dialog.filterSelected.connect(lambda chosen: dialog.setDefaultSuffix(filters[chosen]))
    dialog.selectFile("".join(c if c.isalnum() or c in " -_" else "-" for c in stem))
    name = dialog.selectedFiles()[0] if dialog.exec() else ""
    dialog.deleteLater()
    return _chosen(name)


def take_typed() -> None:
    """Commit the field that is being typed in, by taking the focus from it and giving it back."""
    if focused := QtWidgets.QApplication.focusWidget():
        focused.clearFocus()
        focused.setFocus()


def user_folder() -> Path:
    """Return the folder of the user's preferences, where the window also keeps its own files."""
    return Path(QtCore.QSettings().fileName()).parent


def _last_folder() -> str:
    return str(QtCore.QSettings().value("folder", ""))


def _chosen(name: str) -> Path | None:
    if name:
        QtCore.QSettings().setValue("folder", str(Path(name).parent))
    return Path(name) if name else None

"""What the window shows before there is a map: where to begin, and what to do next."""

from collections.abc import Callable, Mapping
from functools import partial

from damrisk.app.desktop.files import Files, recent_studies
from damrisk.app.desktop.qt import Qt, QtGui, QtWidgets, icon
from damrisk.app.desktop.widgets import boxed, column, guarded, label, row, tip
from damrisk.study.examples import EXAMPLES

_STEPS = (
    "1. Put basins and dams on the map: import them, draw them, or find them from terrain.\n"
    "2. Select each dam, and enter its crest, storage curve, spillway and fragility.\n"
    "3. Import a storm, and make it a template of a storm type with a frequency curve.\n"
    "4. Press F5. Until then, Problems lists what is missing."
)


def _link(title: str, about: str, picture: str, slot: Callable[[], object]) -> QtWidgets.QCommandLinkButton:
    made = QtWidgets.QCommandLinkButton(title.replace("&", "&&"), about.replace("&", "&&"), icon=icon(picture))
    made.clicked.connect(guarded(made, slot))
    return made


class StartPage(QtWidgets.QScrollArea):
    """The page of first steps, recent studies and examples. `commands` returns the window's actions by their text."""

    def __init__(self, files: Files, commands: Callable[[], Mapping[str, QtWidgets.QAction]]) -> None:
        super().__init__(widgetResizable=True, frameShape=QtWidgets.QFrame.NoFrame)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarAlwaysOff)
        self._files, self._commands = files, commands

    def showEvent(self, event: QtGui.QShowEvent) -> None:
        def command(text: str) -> Callable[[], object]:
            return lambda: self._commands()[text].trigger()

        begin = (
            _link(
                "Import a file",
                "Basins, rivers, dams, terrain or a storm. Or drop it here.",
                "import",
                command("Import…"),
            ),
            _link(
                "Draw a basin",
                "Say where the study is, then draw on the map.",
                "vector-polygon",
                command("Draw a basin"),
            ),
            _link("Open a study", "Choose the study.toml in its folder.", "folder-open-outline", self._files.open),
        )
        recent = []
        for path in recent_studies()[:5]:
            recent.append(_link(path.name, "", "history", partial(self._files.open, path)))
            recent[-1].setToolTip(tip(str(path)))
        examples = [
            _link(name, about, "map-outline", partial(self._files.example, name)) for name, about in EXAMPLES.items()
        ]
        title = label("The flood risk of dams, alone and together", size=1.7)
        recent_heading = [label("Recent", bold=True)] if recent else []
        left = column(label("Begin", bold=True), *begin, *recent_heading, *recent, None)
        right = column(label("Examples", bold=True), *examples, None)
        page = column(title, label(_STEPS), row(left, right), None, margin=16)
        page.setSpacing(10)
        self.setWidget(boxed(page))

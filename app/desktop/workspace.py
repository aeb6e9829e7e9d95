"""The layout of the main window's panels, and what happens when a file is dropped on it or it is closed."""

from collections import deque
from pathlib import Path

from damrisk.app.desktop.activity import Activity
from damrisk.app.desktop.document import Document
from damrisk.app.desktop.files import Files
from damrisk.app.desktop.forms.form import FormPanel
from damrisk.app.desktop.importing.dialog import FILES, ImportDialog
from damrisk.app.desktop.map.layers_panel import LayersPanel
from damrisk.app.desktop.map.page import MapPage
from damrisk.app.desktop.map.readout import Readout
from damrisk.app.desktop.qt import Qt, QtCore, QtGui, QtWidgets
from damrisk.app.desktop.recovery import Recovery
from damrisk.app.desktop.results.charts import Charts
from damrisk.app.desktop.results.findings import Findings
from damrisk.app.desktop.results.tables import Tables
from damrisk.app.desktop.start_page import StartPage
from damrisk.app.desktop.tree import StudyTree
from damrisk.app.desktop.widgets import ask_file, take_typed, tell


class Workspace(QtWidgets.QMainWindow):
    """The panels of the main window. `commands` holds each menu action by its text, once the menus are made."""

    def __init__(self) -> None:
        super().__init__(acceptDrops=True)
        self.document = document = Document(self)
        self.files = Files(self, document)
        self.recovery = Recovery(self, document, self.files)
        self.map, self.findings = MapPage(document), Findings(document)
        self.charts, self.tables = Charts(document), Tables(document)
        self.canvas = self.map.canvas
        self.tabs = QtWidgets.QTabWidget(documentMode=True)
        for page, title in (
            (self.map, "Map"),
            (self.findings, "Findings"),
            (self.charts, "Charts"),
            (self.tables, "Tables"),
        ):
            self.tabs.addTab(page, title)
        self.commands: dict[str, QtWidgets.QAction] = {}
        self.start_page = StartPage(self.files, lambda: self.commands)
        self.centre = QtWidgets.QStackedWidget()
        self.centre.addWidget(self.start_page)
        self.centre.addWidget(self.tabs)
        self.setCentralWidget(self.centre)
        self.tree, self.layers = StudyTree(document), LayersPanel(self.canvas)
        self.form, self.activity = FormPanel(document), Activity(document)
        self.setCorner(Qt.BottomLeftCorner, Qt.LeftDockWidgetArea)
        self.setCorner(Qt.BottomRightCorner, Qt.RightDockWidgetArea)
        self.docks = [
            self._dock("Study", self.tree, Qt.LeftDockWidgetArea),
            self._dock("Layers", self.layers, Qt.LeftDockWidgetArea),
            self._dock("Properties", self.form, Qt.RightDockWidgetArea),
            self._dock("Activity", self.activity, Qt.BottomDockWidgetArea),
        ]
        self.docks[-1].setTitleBarWidget(QtWidgets.QWidget())
        self.readout = Readout(self.canvas)
        self.statusBar().addPermanentWidget(self.readout)
        self.canvas.said.connect(self.statusBar().showMessage)
        self._dropped: deque[Path] = deque()
        self._leaving = False
        self.form.import_asked.connect(lambda kind: self.import_file(kind=kind))
        self.layers.table_asked.connect(self.show_layer_table)
        document.tasks.refused.connect(lambda text: tell(self, text))
        document.changed.connect(self._follow)
        document.revealed.connect(lambda _: self.tabs.setCurrentWidget(self.map))
        document.reported.connect(
            lambda name: self.tabs.setCurrentWidget(self.charts if document.results[name].charts else self.tables)
        )

    def arrange(self) -> None:
        """Give the window and its panels their standard sizes, and then those that the user last chose."""
        self.resize(QtCore.QSize(1500, 900).boundedTo(self.screen().availableSize() - QtCore.QSize(0, 36)))
        study, layers, properties, activity = self.docks
        self.resizeDocks([study, properties], [300, 320], Qt.Horizontal)
        self.resizeDocks([study, layers, activity], [430, 300, 140], Qt.Vertical)
        self.standard_layout = self.saveState()
        settings = QtCore.QSettings()
        self.restoreGeometry(settings.value("geometry", b""))
        self.restoreState(settings.value("layout", b""))

    def _dock(self, title: str, panel: QtWidgets.QWidget, side: int) -> QtWidgets.QDockWidget:
        dock = QtWidgets.QDockWidget(title, self, objectName=title)
        dock.setWidget(panel)
        self.addDockWidget(side, dock)
        return dock

    def _follow(self) -> None:
        self.setWindowTitle(f"{self.document.snapshot.settings.name}[*] – damrisk")
        self.setWindowModified(self.files.unsaved)
        begun = self.document.snapshot.layers.crs or self.document.results
        self.centre.setCurrentWidget(self.tabs if begun else self.start_page)

    def show_layer_table(self, layer: str) -> None:
        """Bring a layer's attribute table to the front."""
        self.tables.show_table("", layer)
        self.tabs.setCurrentWidget(self.tables)

    def import_file(self, path: Path | None = None, kind: str = "") -> None:
        """Open the import dialog for `path`, or for a file that the user chooses. A blank `kind` is guessed."""
        if path := path or ask_file(self, f"Import {kind.replace('-', ' ')}", FILES):
            dialog = ImportDialog(self, self.document, path, kind)
            dialog.accepted.connect(self.canvas.fit)
            dialog.finished.connect(self._import_next)
            dialog.open()

    def _import_next(self) -> None:
        if self._dropped:
            self.import_file(self._dropped.popleft())

    def dragEnterEvent(self, event: QtGui.QDragEnterEvent) -> None:
        if any(url.isLocalFile() for url in event.mimeData().urls()):
            event.acceptProposedAction()

    def dropEvent(self, event: QtGui.QDropEvent) -> None:
        """Open a dropped study, or import the dropped files in turn, a shapefile once for all its parts."""
        paths = [Path(url.toLocalFile()) for url in event.mimeData().urls() if url.isLocalFile()]
        if study := next((p for p in paths if p.name == "study.toml" or (p / "study.toml").is_file()), None):
            QtCore.QTimer.singleShot(0, lambda: self.files.open(study))
            return
        parts = ".shx", ".dbf", ".prj", ".cpg", ".sbn", ".sbx", ".qix", ".hdr", ".xml", ".stx"
        whole = [path for path in paths if path.suffix.lower() not in parts]
        self._dropped.extend(whole or dict.fromkeys(path.with_suffix(".shp") for path in paths))
        QtCore.QTimer.singleShot(0, self._import_next)  # lets the program that was dragged from go on

    def closeEvent(self, event: QtGui.QCloseEvent) -> None:
        take_typed()
        if self._leaving or not (self.files.unsaved or self.files.saving):
            self.document.tasks.stop()
            self.recovery.discard()
            QtCore.QSettings().setValue("geometry", self.saveGeometry())
            QtCore.QSettings().setValue("layout", self.saveState())
        else:
            event.ignore()
            self.files.leave(self.close_now)

    def close_now(self) -> None:
        """Close the window without asking about unsaved work."""
        self._leaving = True
        self.close()

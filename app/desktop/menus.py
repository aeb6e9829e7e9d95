"""The menus and tool bars."""

from collections.abc import Callable
from functools import partial
from importlib.metadata import version

from damrisk.app.desktop.appearance import is_dark, use_palette
from damrisk.app.desktop.files import recent_studies
from damrisk.app.desktop.map.canvas import Tool
from damrisk.app.desktop.map.viewing import Pan, Select, Zoom
from damrisk.app.desktop.qt import Qt, QtCore, QtGui, QtWidgets, icon
from damrisk.app.desktop.widgets import action, take_typed, tell, tip
from damrisk.app.desktop.workspace import Workspace
from damrisk.study import catalog
from damrisk.study.examples import EXAMPLES

Keys = QtGui.QKeySequence


class Menus:
    """The window's menus and tool bars, to which each subject adds its commands.

    `actions` holds each action by its text, and `menus` holds each menu by its title.
    """

    def __init__(self, window: Workspace) -> None:
        self.window, self.document, self.canvas = window, window.document, window.canvas
        self.actions = window.commands
        titles = "&File", "&Edit", "&View", "&Tools", "R&ain", "&Run", "&Help"
        self.menus = {title.replace("&", ""): window.menuBar().addMenu(title) for title in titles}
        self.bar = self.tool_bar("Main")
        self._tools = QtWidgets.QActionGroup(window)
        for build in self._file, self._edit, self._run, self._view:
            build()
            self.bar.addSeparator()
        about = f"damrisk {version('damrisk')}\nThe flood risk of dams, alone and together.\nGPL-3.0-or-later."
        self.add("Help", "About damrisk", lambda: tell(window, about, QtWidgets.QMessageBox.Information))

    def tool_bar(self, title: str) -> QtWidgets.QToolBar:
        """Add an empty tool bar to the window, and return it."""
        bar = QtWidgets.QToolBar(title, objectName=f"{title} tools", iconSize=QtCore.QSize(20, 20))
        self.window.addToolBar(bar)
        return bar

    def add(
        self,
        menu: str,
        text: str,
        slot: Callable[[], object],
        shortcut: object = None,
        picture: str = "",
        bar: QtWidgets.QToolBar | None = None,
    ) -> QtWidgets.QAction:
        """Add an action that calls `slot` to `menu`, and to `bar` if given. `picture` names its icon."""
        self.actions[text] = made = action(self.window, text, slot, shortcut, picture)
        self.menus[menu].addAction(made)
        if bar:
            bar.addAction(made)
        return made

    def add_tool(self, menu: str, tool: Tool, bar: QtWidgets.QToolBar | None = None) -> QtWidgets.QAction:
        """Add an action that shows the map and makes `tool` its current tool."""

        def use() -> None:
            self.window.tabs.setCurrentWidget(self.window.map)
            self.canvas.use(tool)

        made = self.add(menu, tool.title, use, tool.shortcut, tool.picture, bar)
        made.setToolTip(tip(f"{made.toolTip()}\n{tool.hint}"))
        made.setCheckable(True)
        self._tools.addAction(made)
        return made

    def _file(self) -> None:
        files, menu, add = self.window.files, self.menus["File"], partial(self.add, "File")
        add("New", files.new, Keys.New, "file-outline", self.bar)
        add("Open…", files.open, Keys.Open, "folder-open-outline", self.bar)
        recent, examples = menu.addMenu("Open recent"), menu.addMenu("Open an example")
        examples.addActions([action(examples, name, partial(files.example, name)) for name in EXAMPLES])

        def list_recent() -> None:
            recent.clear()
            for path in recent_studies():
                recent.addAction(action(recent, str(path).replace("&", "&&"), partial(files.open, path)))

        recent.aboutToShow.connect(list_recent)
        add("Reload from disk", files.reload)
        menu.addSeparator()
        add("Save", files.save, Keys.Save, "content-save-outline", self.bar)
        add("Save as…", files.save_as, "Ctrl+Shift+S")
        menu.addSeparator()
        add("Import…", self.window.import_file, "Ctrl+I", "import", self.bar)
        add("Export the map…", self.window.map.export, "Ctrl+P", "printer-outline", self.bar)
        add("Export layers and results…", files.export, "Ctrl+E", "table-arrow-right", self.bar)
        add("Write the report…", files.report, "Ctrl+Shift+P", "file-document-outline")
        menu.addSeparator()
        add("Quit", self.window.close, "Ctrl+Q")

    def _edit(self) -> None:
        history = self.document.history
        for name, made, keys in (
            ("Undo", history.createUndoAction(self.window), ["Ctrl+Z"]),
            ("Redo", history.createRedoAction(self.window), ["Ctrl+Y", "Ctrl+Shift+Z"]),
        ):
            made.setShortcuts([Keys(each) for each in keys])
            made.setIcon(icon(name.lower()))
            self.actions[name] = made
            self.menus["Edit"].addAction(made)
            self.bar.addAction(made)
        self.add("Edit", "Select nothing", lambda: self.document.select(()), "Ctrl+Shift+A")

    def _run(self) -> None:
        run = self.add("Run", "Run", self._run_wanted, "F5", "play", self.bar)
        self.bar.widgetForAction(run).setToolButtonStyle(Qt.ToolButtonTextBesideIcon)
        stop = self.add("Run", "Cancel", self.document.cancel_runs, "Shift+F5", "stop", self.bar)
        self.document.runs_changed.connect(lambda: stop.setEnabled(bool(self.document.runs)))
        stop.setEnabled(False)
        self.menus["Run"].addSeparator()
        for name in catalog.ANALYSES:
            self.add("Run", catalog.title(name), partial(self.document.run, name))

    def _run_wanted(self) -> None:
        """Run the selected analysis, or else those that are set up and have no current result, or else all set up."""
        take_typed()
        document = self.document
        wanted = catalog.wanted(document.snapshot)
        selected = [name for name in document.selection[:1] if name in catalog.ANALYSES]
        if selected:
            document.run(selected[0])
        else:
            document.run_in_turn([name for name in wanted if document.status(name) != "done"] or wanted)

    def _view(self) -> None:
        canvas, menu, add = self.canvas, self.menus["View"], partial(self.add, "View")
        for tool in Pan, Select, Zoom:
            self.add_tool("View", tool(canvas), self.bar)
        menu.addSeparator()
        add("Zoom in", lambda: canvas.look(canvas.frame.zoomed(2)), Keys.ZoomIn, "magnify-plus-outline")
        add("Zoom out", lambda: canvas.look(canvas.frame.zoomed(0.5)), Keys.ZoomOut, "magnify-minus-outline")
        add("Zoom to the study", canvas.fit, "Ctrl+Shift+F", "fit-to-screen-outline", self.bar)
        add("Zoom to the selection", self._zoom_to_selection, "Ctrl+J", "crosshairs-gps")
        add("Attribute table", self._attribute_table, "F6", "table")
        menu.addSeparator()
        menu.addMenu("Panels").addActions([dock.toggleViewAction() for dock in self.window.docks])
        add("Reset the layout", lambda: self.window.restoreState(self.window.standard_layout))
        dark: QtWidgets.QAction = add("Dark palette", lambda: self._darken(dark.isChecked()))
        dark.setCheckable(True)
        dark.setChecked(is_dark())
        menu.addSeparator()

    def _darken(self, dark: bool) -> None:
        QtCore.QSettings().setValue("dark", dark)
        use_palette(dark)
        self.document.changed.emit()

    def _zoom_to_selection(self) -> None:
        if names := self.document.features:
            self.document.revealed.emit([self.document.snapshot.layers.geometry(name) for name in names])

    def _attribute_table(self) -> None:
        chosen = *self.document.selection[:1], self.window.layers.current, "basins"
        self.window.show_layer_table(next(each for each in chosen if each in self.document.snapshot.layers.frames))

"""The buttons that make a template from a storm, and that centre a template on the basins."""

from collections.abc import Iterator

from damrisk.app.desktop.document import Document
from damrisk.app.desktop.operations import ask_options
from damrisk.app.desktop.qt import QtWidgets
from damrisk.app.desktop.widgets import button
from damrisk.study.model.editing import changed
from damrisk.study.model.fields import Key
from damrisk.study.model.snapshot import Snapshot
from damrisk.study.rain.transposition.adding import first_storm_type
from damrisk.study.rain.transposition.operations import new_template
from damrisk.study.rain.transposition.options import NewTemplate
from damrisk.study.rain.transposition.templates import centred


def usual_options(snapshot: Snapshot, storm: str) -> NewTemplate:
    """Return the default options for a template of `storm`: the study's first storm type and first base grid."""
    base = next(iter(snapshot.grid_names("base-grid")), None)
    return NewTemplate(storm=storm, storm_type=first_storm_type(snapshot), base_grid=base)


def template_buttons(window: QtWidgets.QWidget, document: Document, key: Key) -> Iterator[QtWidgets.QWidget]:
    """Yield the button for the form at `key`, if that is a storm's or a template's."""
    if len(key) == 2 and key[0] == "grids" and key[1] in document.snapshot.grid_names("storm"):
        yield button(f"{new_template.title}…", lambda: _ask(window, document, key[1]), "weather-pouring")
    elif len(key) == 4 and key[2] == "templates":
        yield button("Centre on the basins", lambda: _centre(document, key), "image-filter-center-focus")


def _ask(window: QtWidgets.QWidget, document: Document, storm: str) -> None:
    def select(options: NewTemplate) -> None:
        kind = options.storm_type or first_storm_type(document.snapshot)
        document.select(
            ("storm_types", kind, "templates", [*document.snapshot.settings.storm_types[kind].templates][-1])
        )

    ask_options(window, document, new_template, usual_options(document.snapshot, storm), select)


def _centre(document: Document, key: Key) -> None:
    east, north, _ = centred(document.snapshot, document.snapshot.settings.at(key).storm or "")
    document.commit("centring", changed(document.snapshot, key, {"shift_east": east, "shift_north": north}))

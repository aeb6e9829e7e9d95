"""Importing and exporting a dam's components."""

from dataclasses import dataclass
from pathlib import Path
from typing import cast

from damrisk.core.errors import InputError, NeedsChoice, suggestion
from damrisk.core.units import System
from damrisk.study.base.running import Run
from damrisk.study.base.tables import read_sheet
from damrisk.study.dam.controls.options import ExportComponents
from damrisk.study.dam.controls.sheet import read_components, write_components
from damrisk.study.framework.operation import Outcome
from damrisk.study.model.controls import Controls
from damrisk.study.model.dam import Dam
from damrisk.study.model.editing import changed
from damrisk.study.model.snapshot import Snapshot


@dataclass(frozen=True)
class ComponentOptions:
    """The options of an import of components: the dam, the workbook's sheet (`layer`), and "si" or "us" units."""

    dam: str | None = None
    layer: str | None = None
    units: str | None = None


def import_components(snapshot: Snapshot, path: Path, options: ComponentOptions) -> tuple[Snapshot, list[str]]:
    """Return the study with a dam's components replaced by those in the spreadsheet at `path`, and notes.

    If no dam is named and several could be meant, `NeedsChoice` is raised.
    """
    settings, dams = snapshot.settings, snapshot.named("dams")
    if not dams:
        raise InputError(f"The study has no dam for the components in {path}. Draw or import one first.")
    if not options.dam and len(likely := list(settings.dams) or dams) > 1:
        raise NeedsChoice(f"The study has {len(likely):,} dams that the components could be of.", "dam", likely)
    if (dam := options.dam or likely[0]) not in dams:
        raise InputError(f"There is no dam '{dam}'. {suggestion(dam, dams)}")
    if options.units not in (None, "si", "us"):
        raise InputError(f"The units of components are si or us, not '{options.units}'.")
    before, sheet = settings.controls.get(dam, Controls()), read_sheet(path, options.layer)
    controls, notes = read_components(sheet, settings.dams.get(dam, Dam()), before, cast(System | None, options.units))
    done = f"Imported {tally(controls)} for {dam}"
    done += f", in place of its {len(before.faults):,} states." if before.components else "."
    return changed(snapshot, ("controls", dam), controls), [done, *notes]


def export_components(snapshot: Snapshot, options: ExportComponents, _: Run) -> Outcome:
    """Write a dam's components to a spreadsheet, and return the unchanged study with a note."""
    if options.file is None:
        raise InputError("Name the file to write, ending in .xlsx or .csv.")
    write_components(controls := snapshot.settings.controls[options.dam], options.file)
    return snapshot, [f"Wrote {tally(controls)} to {options.file}."]


def tally(controls: Controls) -> str:
    """Return a phrase that counts the states, components and scenarios of `controls`."""

    def counted(count: int, noun: str) -> str:
        return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"

    states, parts = counted(len(controls.faults), "state"), counted(len(controls.state_counts), "component")
    return f"{states} of {parts} ({counted(controls.scenario_count, 'scenario')})"

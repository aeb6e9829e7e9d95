"""A dam's components as a spreadsheet."""

from damrisk.study.model.snapshot import Snapshot
from damrisk.study.operations.controls_options import ExportComponents
from damrisk.study.operations.operation import Outcome, operation
from damrisk.study.running import Run


@operation("export-components", "Export components", "Tools", ExportComponents)
def export_components(snapshot: Snapshot, options: ExportComponents, run: Run) -> Outcome:
    from damrisk.study.controls.exchange import export_components

    return export_components(snapshot, options, run)


OPERATIONS = (export_components,)

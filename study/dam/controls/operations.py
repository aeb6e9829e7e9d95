"""The operation that exports a dam's components as a spreadsheet."""

from damrisk.study.base.running import Run
from damrisk.study.dam.controls.options import ExportComponents
from damrisk.study.framework.operation import Outcome, operation
from damrisk.study.model.snapshot import Snapshot


@operation("export-components", "Export components", "Tools", ExportComponents)
def export_components(snapshot: Snapshot, options: ExportComponents, run: Run) -> Outcome:
    from damrisk.study.dam.controls.exchange import export_components

    return export_components(snapshot, options, run)


OPERATIONS = (export_components,)

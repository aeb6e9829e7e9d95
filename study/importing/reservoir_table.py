"""Reading a table of stage, storage and discharge into a dam."""

import numpy as np

from damrisk.core.errors import InputError
from damrisk.study.base.running import Run
from damrisk.study.framework.operation import Outcome
from damrisk.study.importing.options import ReservoirTable
from damrisk.study.model.dam import RATING, RESERVOIR, STORAGE_CURVE
from damrisk.study.model.editing import changed
from damrisk.study.model.snapshot import Snapshot


def load(snapshot: Snapshot, options: ReservoirTable, _: Run) -> Outcome:
    """Return the study with the dam's storage curve and spillway rating replaced from `options.file`, and notes."""
    if options.file is None:
        raise InputError("Choose the file with the reservoir's stage, storage and discharge.")
    table = RESERVOIR.load(options.file, options.units)
    rows = table.values
    level, storage, discharge = rows.T
    values: dict[str, object] = {
        "storage_curve": STORAGE_CURVE.checked(np.column_stack([level, storage])),
        "spillway_rating": RATING.checked(np.column_stack([level, discharge]), [str(options.file)] * len(rows)),
    }
    notes = [f"{options.dam} has a storage curve and a rating of {len(rows):,} rows from {options.file.name}."]
    if options.includes_crest:
        values["crest_length"] = 0.0
        notes.append("Its crest length is set to 0, since the table includes the flow over the crest.")
    return changed(snapshot, ("dams", options.dam), values), [*notes, *table.notes]

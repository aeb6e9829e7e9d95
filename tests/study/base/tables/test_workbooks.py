"""A curve is found among a workbook's sheets only where there is no doubt."""

import pandas as pd
import pytest

from damrisk.study import InputError
from damrisk.study.model.dam import STORAGE_CURVE

CURVE = pd.DataFrame({"Level (m)": [100, 110], "Storage (m3)": [0, 5000]})
REMARKS = pd.DataFrame({"Surveyed": [1998], "By": ["boat"]})


def workbook(folder, **sheets):
    with pd.ExcelWriter(path := folder / "dam.xlsx", engine="xlsxwriter") as writer:
        for name, table in sheets.items():
            table.to_excel(writer, sheet_name=name, index=False)
    return path


def test_the_one_sheet_with_the_headings_is_read_and_named(tmp_path):
    table = STORAGE_CURVE.load(workbook(tmp_path, About=REMARKS, Survey=CURVE))
    assert table.values.tolist() == [[100, 0], [110, 5000]] and "sheet 'Survey' is read" in table.notes[0]


@pytest.mark.parametrize(("table", "cause"), [(CURVE, "several of its sheets"), (REMARKS, "none of its sheets")])
def test_several_such_sheets_or_none_are_refused(tmp_path, table, cause):
    with pytest.raises(InputError, match=rf"dam.xlsx: {cause} \(Old, New\)"):
        STORAGE_CURVE.load(workbook(tmp_path, Old=table, New=table))

"""Any table in any dialect reads back equal or is refused, and no bytes raise anything but InputError."""

import csv
import io
from contextlib import suppress
from datetime import datetime
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from damrisk.core.errors import InputError
from damrisk.core.units import FLOW, LENGTH
from damrisk.study.base.tables import Column, attributes, read_sheet, select
from damrisk.study.model.hydrographs import HYDROGRAPH

seeded = settings(derandomize=True, database=None, deadline=None, max_examples=100)
COLUMNS = Column("name"), Column("date"), Column("level", LENGTH), Column("flow", FLOW)
NAMES = {"cp1252": ["Peña", "Château d'Eau"], "gbk": ["大渡河", "双江口"]}
AWKWARD = ["Mill", "Oak, Upper", 'The "Pond"', "A; B", "No. 2 | East"]
DATES = "%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d %b %Y", "%B %d, %Y", "%Y/%m/%d %H:%M"
XLS = Path(__file__).with_name("curve.xls").read_bytes()


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("tables") / "table.csv"


@st.composite
def written_tables(draw):
    def one_of(*choices):
        return draw(st.sampled_from(choices))

    encoding = one_of("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252", "gbk")
    separator, (decimal, thousands) = one_of(*",;\t"), one_of(".,", ",.", ", ", ".'", (".", ""), (",", ""))
    places, date = one_of(0, 1, 2, 4, 3), one_of(*DATES)
    names = st.sampled_from(AWKWARD + NAMES.get(encoding, NAMES["cp1252"] + NAMES["gbk"]))
    numbers = st.integers(-(10**8), 10**8).map(lambda n: n / 10**places)
    days = st.dates(datetime(1900, 1, 1).date()).map(lambda day: datetime(day.year, day.month, day.day))
    rows = draw(st.lists(st.tuples(names, days, numbers, numbers), min_size=1, max_size=5))
    marks = str.maketrans({".": decimal, ",": thousands})
    cells = [
        [name, day.strftime(date), *(f"{n:,.{places}f}".translate(marks) for n in rest)] for name, day, *rest in rows
    ]
    headings = one_of(
        [["name", "date", "level_m", "flow_m3s"]],
        [["NAME", "Date", "Level (m)", "Flow [m3/s]"]],
        [["Name", "Date", "Level", "Flow"], ["", "", "m", "m3/s"]],
    )
    order, tail = draw(st.permutations(range(4))), one_of([], ["", ""])
    table = [[row[k] for k in order] + tail for row in headings + cells]
    table.insert(draw(st.integers(1, len(table))), one_of([], [""] * 4))
    writer = csv.writer(text := io.StringIO(), delimiter=separator, lineterminator=one_of("\n", "\r\n", "\r"))
    writer.writerows(one_of([], [["Survey, 1998"], []]) + table)
    # The one thing that cannot be told: 1.234 in a file of commas is taken to have a decimal point.
    return text.getvalue().encode(encoding), rows, (separator, thousands, places) == (",", ".", 0)


@seeded
@given(written_tables())
def test_a_table_reads_back_equal_unless_it_is_ambiguous(path, written):
    data, rows, points_alone = written
    path.write_bytes(data)
    found = select(read_sheet(path), COLUMNS)
    names, days, levels, flows = map(list, zip(*rows, strict=True))
    assert found.text("name") == names
    try:
        assert found.moments("date") == days
    except InputError as refusal:
        assert "could be the month" in str(refusal) and all(day.day <= 12 for day in days)
    try:
        assert points_alone or (found.numbers("level").tolist(), found.numbers("flow").tolist()) == (levels, flows)
    except InputError as refusal:
        assert "decimal or a thousands" in str(refusal)


PIECES = [
    *(bytes([byte]) for byte in b',;\t\n\r" #.-:/%0\0\xff\xd0'),
    b"sep=",
    b"1",
    b"1e999",
    b"0001-01-01T00:00+01",
    b"h",
]
damaged_text = st.lists(st.sampled_from(PIECES), max_size=30).map(b"".join)
damaged_workbook = st.builds(
    lambda at, junk: XLS[:at] + junk + XLS[at + len(junk) :], st.integers(512, 2000), st.binary(max_size=2)
)


@settings(seeded, max_examples=250)
@given(st.binary() | damaged_text | damaged_text.map(b"time,inflow_cfs\n".__add__) | damaged_workbook)
def test_any_bytes_give_a_table_or_an_input_error(path, data):
    path.write_bytes(data)
    with suppress(InputError):
        assert len(attributes(read_sheet(path)).columns)
    with suppress(InputError):
        assert len(HYDROGRAPH.load(path, "si").values) > 1

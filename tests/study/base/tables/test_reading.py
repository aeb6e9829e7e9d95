from pathlib import Path

import pytest
import xlsxwriter

from damrisk.core.errors import InputError, NeedsChoice
from damrisk.core.units import FLOW, TIME
from damrisk.study.base.tables import Column, attributes, parse_sheet, read_sheet, select
from damrisk.study.model.dam import STORAGE_CURVE
from damrisk.study.model.record import SeriesShape

ROWS = [[100.5, 0], [110, 1250.25]]
PLAIN = "level_m,storage_m3\n100.5,0\n110,1250.25\n"


def curve(tmp_path, content, system=None):
    (tmp_path / "curve.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    return STORAGE_CURVE.read(read_sheet(tmp_path / "curve.csv"), system).values.tolist()


@pytest.mark.parametrize(
    "content",
    [
        PLAIN.encode("utf-8-sig"),
        PLAIN.replace(",", "\t").encode("utf-16"),
        PLAIN.encode("utf-16-le"),
        PLAIN.replace("\n", "\r"),
        "Elevation (m);Volume (m³)\r\n100,5;0\r\n110;1.250,25\r\n".encode("cp1252"),
        "水位(m),库容(m3)\n100.5,0\n110,1250.25\n".encode("gbk"),
        'Upper Dam, 1998 survey\n\nStage,Capacity,Note\nm,m3,\n100.5,0,bed\n\n110,"1,250.25",\n',
        "# from the drawings\nstorage_m3  level_m\n1250.25   110\n0   100.5\n",
        "```\n,,level_m,storage_m3\n,,100.5,0\n,,110,\uff11\uff12\uff15\uff10\uff0e25\n```\n",
        PLAIN + "Total,1250.25\n\nSource: survey of 1998\n",
        "sep=|\nPool elevation [m NAVD88]|Storage [m3]\n100.5|0\n110|1 250.25\n",
    ],
)
def test_one_curve_as_people_save_it(tmp_path, content):
    assert curve(tmp_path, content) == ROWS


def test_units_come_from_the_headings_before_the_option(tmp_path):
    assert curve(tmp_path, PLAIN, "us") == ROWS
    assert curve(tmp_path, "level,storage\n0,0\n10,1\n", "us")[1] == pytest.approx([3.048, 1233.48183754752])
    with pytest.raises(NeedsChoice, match="--units"):
        curve(tmp_path, "level,storage\n0,0\n10,1\n")


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("", "is empty"),
        ("level_m,storage_m3\n", "no rows"),
        ("level_m,area_m2\n1,2\n", "line 1: no column for storage"),
        ("level_m,storage_gal\n1,2\n2,3\n", "'gal' is no unit of storage"),
        (PLAIN + "120,#DIV/0!\n", "line 4: storage is '#DIV/0!'"),
        ("level_m,storage_m3\nft,m3\n1,2\n2,3\n", "line 2: level is in 'ft', but its heading says 'm'"),
        (PLAIN + "120,\n", "line 4: storage is blank"),
        (PLAIN + "120,2,500\n", "line 4 has 3 cells"),
        (PLAIN + "120,900\n", "line 4: storage is out of order"),
        ("level_m;storage_m3\n100;0\n110;1,250\n", "decimal or a thousands"),
        ("level_m;storage_m3\n100,5;0\n110.5;9\n", "one decimal mark"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR\0\0\0\1", "is not text"),
    ],
)
def test_a_bad_curve_is_refused_with_its_place(tmp_path, content, words):
    with pytest.raises(InputError, match=rf"curve\.csv.*{words}"):
        curve(tmp_path, content)


def test_a_workbook(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "curve.xlsx") as book:
        sheet = book.add_worksheet()
        for row, cells in enumerate([["Level (m)", "Storage (m3)"], *ROWS], 2):
            sheet.write_row(row, 1, cells)
    assert STORAGE_CURVE.read(read_sheet(tmp_path / "curve.xlsx"), None).values.tolist() == ROWS


def test_an_excel_97_workbook():
    """Written by xlwt, with a title, a row of units and falling levels."""
    assert STORAGE_CURVE.load(Path(__file__).with_name("curve.xls")).values.tolist() == ROWS


@pytest.mark.parametrize(
    ("name", "encoding", "script"),
    [
        ("Братская ГЭС", "cp1251", "Cyrillic"),
        ("ВОЛЖСКАЯ", "cp1251", "Cyrillic"),
        ("Κρεμαστά", "cp1253", "another alphabet"),
        ("黒部ダム", "cp932", "Japanese"),
        ("宮ヶ瀬ダム", "euc-jp", "Japanese"),
        ("소양강댐", "cp949", "Korean"),
        ("石門水庫", "big5", "traditional Chinese"),
    ],
)
def test_another_encoding_is_named_and_not_read_as_gbk(tmp_path, name, encoding, script):
    with pytest.raises(InputError, match=f"{script}.*Save it as UTF-8"):
        curve(tmp_path, f"{name}\n{PLAIN}".encode(encoding))


def test_a_study_s_record_after_a_spreadsheet_has_saved_it(tmp_path):
    (path := tmp_path / "rain.csv").write_text("step_start;Peña\n13.04.2020 01:00;1,5\n13.04.2020 02:00;\n", "cp1252")
    series = SeriesShape(()).load(path)
    assert (series.names, str(series.start), series.step_hours) == (("Peña",), "2020-04-13 01:00:00", 1)
    assert series.values.ravel() == pytest.approx([1.5, float("nan")], nan_ok=True)
    path.write_text("step_start,A\n03/04/2020 01:00,1\n03/04/2020 02:00,2\n")
    with pytest.raises(InputError, match="either number could be the month"):
        SeriesShape(()).load(path)


def hours(*stamps):
    sheet = parse_sheet("time,inflow_cfs\n" + "".join(f"{stamp},1\n" for stamp in stamps), "flood")
    return select(sheet, [Column("time", TIME), Column("inflow", FLOW)]).numbers("time").tolist()


def test_dates_become_hours_unless_day_and_month_could_be_exchanged():
    assert hours("12/05/1955 18:00", "12/05/1955 24:00", "13/05/1955 06:00") == [0, 6, 12]
    with pytest.raises(InputError, match="either number could be the month"):
        hours("01/05/1955 00:00", "02/05/1955 00:00")


def test_codes_keep_their_leading_zeros_and_rows_their_lines():
    table = attributes(parse_sheet("Data Last Updated:,2026-9-23\nhuc,name,x,y\n0303,A,1.5,2\n\n1203,B,,4\n", "dams"))
    assert table["huc"].to_dict() == {3: "0303", 5: "1203"} and table["x"].sum() == 1.5


@pytest.mark.parametrize(
    ("data", "name", "note"),
    [
        ("Peña".encode(), "Peña", None),
        ("Peña".encode("cp1252"), "Peña", "Windows-1252"),
        ("MOOREÌâåâÂåã¢S".encode("cp1252"), "MOOREÌâåâÂåã¢S", "Windows-1252"),
        *((name.encode("gbk"), name, "GBK") for name in ("大渡河", "澄碧河水库", "溪洛渡", "三峡", "坝", "瀑布沟")),
        *((name.encode("cp1252"), name, "1252") for name in ("Conceição", "“Öl” à 5 °C", "Þórisvatn")),
        ("Dülä-Beçvülü".encode() + b"\xeb", "Dülä-Beçvülü?", "stray bytes"),
    ],
)
def test_a_guessed_encoding_is_stated(tmp_path, data, name, note):
    (tmp_path / "dams.csv").write_bytes(b"name,x\n" + data + b",1\n")
    sheet = read_sheet(tmp_path / "dams.csv")
    assert sheet.rows[1].cells[0] == name
    assert note in sheet.notes[0] if note else not sheet.notes


@pytest.mark.parametrize("times", [("45364", "45364.25"), ("20240313", "20240314"), ("0000", "0600")])
def test_coded_dates_and_clock_times_are_not_taken_for_hours(times):
    with pytest.raises(InputError, match=r"line 2.*may be a date"):
        select(parse_sheet("\n".join(["time", *times]), "flood"), [Column("time", TIME)]).numbers("time")


def test_day_numbers_with_their_unit_are_read():
    hours = select(parse_sheet("time_d\n45364\n45364.25", "flood"), [Column("time", TIME)]).numbers("time")
    assert hours[1] - hours[0] == 6


def test_an_accent_stored_apart_from_its_letter_gives_the_name_as_typed():
    assert parse_sheet("Pen\u0303a", "dams").rows[0].cells == ["Pe\u00f1a"]

import geopandas as gpd
import pandas as pd
import pytest
import shapely

from damrisk.study import InputError, Study, catalog
from damrisk.study.base.tables import attributes, read_sheet
from damrisk.study.importing import attribute_table
from damrisk.study.importing.inventory import dam_type, read_inventory

FOOT, ACRE_FOOT = 0.3048, 1233.48183754752
ROCKFILL = "concrete_face_rockfill|earth_core_rockfill"
LAYOUTS = {  # rows, repeated IDs, high hazards, the fields of height and storage
    "nid_california_2024.csv": (1540, 95, 876, "NID Height (Ft)", "NID Storage (Acre-Ft)"),
    "nid_va_md_de_2013.csv": (2482, 14, 227, "NID_Height", "NID_Storage"),
    "nid_2019_nc_ia.csv": (7209, 37, 1406, "nid_height", "nid_storage"),
    "nid_2014_ia.csv": (3913, 5, 0, "NID_Height", "NID_Storage"),
    "Dams.shp": (8121, 0, 4250, "NID_HEIGHT", "MAX_STOR"),
}


@pytest.fixture
def write(tmp_path):
    def write(text, name="dams.csv"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return write


@pytest.mark.parametrize("name", LAYOUTS)
def test_each_layout_of_the_national_inventory(reference, name):
    (rows, repeats, high, height, storage), path = LAYOUTS[name], reference / "gis/dams" / name
    source = gpd.read_file(path) if name.endswith("shp") else pd.read_csv(path, encoding="latin-1", low_memory=False)
    notes = " ".join((study := Study()).import_file("dams", path))
    dams = study.snapshot.layers["dams"]
    assert (len(dams), (dams.hazard == "high").sum()) == (rows, high)
    for column, field, size in ("height_m", height, FOOT), ("capacity_m3", storage, ACRE_FOOT):
        assert dams[column].tolist() == pytest.approx(source[field].where(source[field] > 0) * size, nan_ok=True)
        assert f"{column} from {field}" in notes
    assert (f"{repeats} rows repeat" in notes) == bool(repeats)
    assert "not understood" not in notes and "GBK" not in notes
    assert not [problem for problem in study.check() if problem.severity == "error" and len(problem.key) > 1]
    assert read_inventory(path)[0].capacity_m3.tolist() == pytest.approx(dams.capacity_m3, nan_ok=True)


@pytest.mark.parametrize("name", [name for name in LAYOUTS if name.endswith("csv")])
def test_the_quick_reader_agrees_with_the_careful_one(reference, name):
    path = reference / "gis/dams" / name
    quick, careful = attribute_table._long(path)[0], attributes(read_sheet(path))
    filled = careful.columns[careful.notna().any()]
    pd.testing.assert_frame_equal(quick[filled], careful[filled], check_exact=True)
    assert list(quick.columns) == list(careful.columns) and quick.drop(columns=filled).isna().all(axis=None)


@pytest.mark.parametrize("rows", [3, 4000])
def test_a_first_line_of_its_date_and_odd_names_lose_no_row(write, rows):
    body = "".join(f"Dam {k},-79,35,10,1950\n" for k in range(rows))
    text = (
        f'Data Last Updated:,2026-9-23\nDam Name,Longitude,Latitude,Height (ft),Year\n{body}\n"Two\nlines",-79,35,5,\n'
    )
    table, _ = read_inventory(write(text + "# 2 Pond,-79,35,20,1960\n"))
    assert table.name.tolist()[-2:] == ["Two lines", "# 2 Pond"] and len(table) == rows + 2
    assert table.index[[0, -2, -1]].tolist() == [3, rows + 4, rows + 6]


def test_the_download_that_holds_no_dams_is_refused(reference):
    with pytest.raises(InputError, match=r"holds no table.*No export currently available.*download it again"):
        Study().import_file("dams", reference / "gis/dams/nation.csv")


@pytest.mark.parametrize(
    ("said", "types"),
    [
        (["RE"], "earthfill"),
        (["CNPGRE"], "earthfill"),
        (["PG/RE"], "earthfill"),
        (["Concrete;Arch;Gravity"], "arch"),
        (["CBCNVA"], "multiple_arch"),
        (["Multi-Arch"], "multiple_arch"),
        (["Roller-Compacted Concrete"], "gravity"),
        (["CNPGCB"], "buttress"),
        (["CN"], "arch|multiple_arch|gravity|buttress"),
        (["MSPG"], "masonry"),
        (["CNMSPG"], "gravity|masonry"),
        (["TCRE"], "timber_crib|earthfill"),
        (["REER"], "earthfill|earth_core_rockfill"),
        (["ER"], ROCKFILL),
        (["Rockfill", "Concrete"], ROCKFILL),
        (["ER", "FCK"], "concrete_face_rockfill"),
        (["ER", "IEZ"], "earth_core_rockfill"),
        (["Rockfill", "Earth;Unlisted/Unknown"], "earth_core_rockfill"),
        (["Concrete-faced rockfill dam"], "concrete_face_rockfill"),
        (["混凝土面板堆石坝"], "concrete_face_rockfill"),
        (["CFR"], "concrete_face_rockfill"),
        (["ECR"], "earth_core_rockfill"),
        (["CA"], "arch"),
        (["Hydraulic fill"], "hydraulic_fill"),
        (["Earth", "", "Other;Tailings"], "earthfill|hydraulic_fill"),
        (["RE", "", "TO"], "earthfill|hydraulic_fill"),
        (["RE", "", "Other"], "earthfill"),
        (["OT"], "unknown"),
        (["gravity|arch"], "arch|gravity"),
        (["Rubber"], None),
        (["Earth and steel"], None),
        ([""], None),
    ],
)
def test_types(said, types):
    assert dam_type(*said) == types


@pytest.mark.parametrize("count", [2, 9000])
@pytest.mark.parametrize("footer", ["Total,3", "TOTAL (2 dams),3\n,\n", "合计,3", "\nSource: the county, 1998"])
def test_a_sum_or_note_below_is_no_dam(write, footer, count):
    table, notes = read_inventory(write("dam,capacity_m3\n" + "Total Creek,1\n" * count + footer))
    assert len(table) == count and "below the table are left out" in notes[0]


def test_a_sum_among_the_dams_is_refused(write):
    with pytest.raises(InputError, match="line 3: 'Subtotal' is a sum"):
        read_inventory(write("county,dam,capacity_m3\nOrange,A,1\nSubtotal,,1\nWake,B,2\n"))


@pytest.mark.parametrize("count", [2, 9000])
@pytest.mark.parametrize("headings", ["Dam,Year,Height,Storage", "dam,year,height_ft,Storage (acre-ft)"])
def test_a_row_of_units(write, headings, count):
    table, _ = read_inventory(write(f"{headings}\n,(yr),(ft),acre-ft\n" + "A,1968,10,2\n" * count))
    assert len(table) == count
    assert table[["year", "height_m", "capacity_m3"]].iloc[0].tolist() == pytest.approx([1968, 3.048, 2 * ACRE_FOOT])


@pytest.mark.parametrize("count", [1, 5000])
@pytest.mark.parametrize("separator", ",;")
def test_one_column_shows_the_decimal_mark_of_another(write, separator, count):
    text = "dam;height_m;capacity_m3\n" + 'A;"12,5";1.250\n' * count
    assert read_inventory(write(text.replace(";", separator)))[0]["capacity_m3"].iloc[-1] == 1250


def test_an_agency_s_own_codes(write):
    path = write("dam,type\nA,G1\nB,Rubber\nC,RE\n")
    table, notes = read_inventory(path, dam_types=write("code,dam_type\ng1,Gravity | masonry\n", "codes.csv"))
    assert table.dam_type.fillna("").tolist() == ["gravity|masonry", "", "earthfill"]
    assert "'Rubber' (lines 3)" in " ".join(notes)
    with pytest.raises(InputError, match=r"line 2.*Did you mean 'gravity'"):
        read_inventory(path, dam_types=write("code,dam_type\ng1,gravty\n", "codes.csv"))


@pytest.mark.parametrize(
    ("heading", "options", "column", "value"),
    [
        ("Dam height (m)", {}, "height_m", 2),
        ("HeightFt", {}, "height_m", 2 * FOOT),
        ("Height", {"units": "us"}, "height_m", 2 * FOOT),
        ("Capacity", {"units": "m,hm3"}, "capacity_m3", 2e6),
        ("Capacity (10^8 m³)", {}, "capacity_m3", 2e8),
        ("Capacity (km3)", {}, "capacity_m3", 2e9),
        ("CAP_MCM", {}, "capacity_m3", 2e6),
        ("总库容(万m3)", {}, "capacity_m3", 2e4),
        ("Stauraum [ML]", {"fields": {"capacity_m3": "Stauraum [ML]"}}, "capacity_m3", 2e3),
        ("gdp_1e4_yuan_per_km2", {}, "gdp_per_km2", 2e4),
        ("Population per sq mi", {}, "population_per_km2", 2 / 2.589988),
    ],
)
def test_units_come_from_headings_or_are_given(write, heading, options, column, value):
    assert read_inventory(write(f"dam,{heading}\nA,2\n"), **options)[0][column].item() == pytest.approx(value)


@pytest.mark.parametrize("heading", ["Capacity", "V million m3", "V 10^7 m3", "Capacity (MW)"])
def test_a_unit_that_is_not_clear_is_asked_for(write, heading):
    with pytest.raises(InputError, match=r"states no unit.*--units"):
        read_inventory(write(f"dam,{heading}\nA,2\n"), fields={"capacity_m3": heading})


def test_zeros_are_not_known_and_text_is_no_height(write):
    table, notes = read_inventory(write("dam,year,height_m,capacity_m3\nA,0,0,0\nB,u/c,unknown,5\nC,1950E,3,\n"))
    assert table[["year", "height_m", "capacity_m3"]].fillna(-1).to_numpy().tolist() == [
        [-1, -1, -1],
        [-1, -1, 5],
        [1950, 3, -1],
    ]
    assert table.construction.fillna("").tolist() == ["", "unfinished", ""]
    assert sum("(lines 2)" in note for note in notes) == 3
    with pytest.raises(InputError, match="line 3: height_m is 'tall'"):
        read_inventory(write("dam,height_m\nA,3\nB,tall\n"))


def test_dams_with_no_place_are_saved_exported_and_placed_later(write, tmp_path):
    study = Study.new(tmp_path / "study")
    notes = study.import_file("dams", write("name,lon,lat,height_m\nA,0,35,1\nB,-79,35,2\nC,,,3\n"))
    assert "(lines 2, 4) are dams with no place" in " ".join(notes)
    study.save()
    study = Study.open(tmp_path / "study")
    assert study.snapshot.layers.placed("dams").tolist() == [False, True, False] and not study.stored.notes
    assert any("2 of the dams have no place" in problem.message for problem in study.check())
    study.export(tmp_path / "out.gpkg")
    assert gpd.read_file(tmp_path / "out.gpkg", layer="dams").name.tolist() == list("ABC")
    again = Study()
    again.import_file("dams", tmp_path / "out.gpkg")
    assert again.snapshot.layers["dams"].height_m.tolist() == [1, 2, 3]
    study.do("place-dam", dam="C", longitude=-79.1, latitude=35.1)
    assert study.snapshot.layers["dams"].to_crs(4326).geometry[2].coords[0] == pytest.approx((-79.1, 35.1))


def test_a_dam_with_no_place_disturbs_no_drainage(write, tmp_path):
    study = Study.example("three-dams", tmp_path / "study")
    before = study.snapshot.layers.drainage
    lon, lat = study.snapshot.layers["dams"].to_crs(4326).geometry[0].coords[0]
    study.import_file("dams", write(f"name,lon,lat\nLost,,\nFar,{lon + 1},{lat}\n"))
    for target in study.snapshot.layers.names("rivers")[:1] + study.snapshot.layers.names("basins")[:1]:
        study.set("dams.Lost.drains_to", target)
        after = study.snapshot.layers.drainage
        assert after.watersheds == before.watersheds and after.elements["Lost"].downstream == target


def test_guam_does_not_pull_the_map_s_centre_away(write):
    rows = "".join(f"D{k},{-120 + k / 5},38\n" for k in range(200))
    (study := Study()).import_file("dams", write(f"name,lon,lat\n{rows}Guam,144.7,13.4\n"))
    assert study.snapshot.layers.crs.to_cf()["longitude_of_projection_origin"] == pytest.approx(-100, abs=2)


def test_an_inventory_s_facts_put_no_flood_out_of_date(tmp_path):
    study = Study.example("three-dams", tmp_path / "study")
    before, dam = study.snapshot, study.snapshot.layers.names("dams")[0]
    for column, value in {"year": 1901, "dam_type": "masonry", "height_m": 77.7, "hazard": "low"}.items():
        study.set(("dams", dam, column), value)
    assert catalog.input_hash(study.snapshot, "pfha") == catalog.input_hash(before, "pfha")
    assert study.snapshot.layers.digest("inventory") != before.layers.digest("inventory")


def test_a_study_whose_dams_have_other_columns_of_those_names_keeps_them(tmp_path):
    Study.new(tmp_path / "study")
    columns = {"name": ["A"], "dam_type": ["RE"], "HAZARD": ["H"], "year": ["old"], "height_m": [12.0]}
    frame = gpd.GeoDataFrame(columns, geometry=[shapely.Point(5e5, 4e6)], crs=32617)
    frame.to_file(tmp_path / "study/layers.gpkg", layer="dams")
    dam = Study.open(tmp_path / "study").snapshot.layers["dams"].iloc[0]
    assert (dam.source_dam_type, dam.source_hazard, dam.source_year, dam.height_m) == ("RE", "H", "old", 12)


def test_values_spoilt_in_a_gis_are_found(write, tmp_path):
    study = Study.new(tmp_path / "study")
    study.import_file("dams", write("name,lon,lat,height_m\nA,-79,35,1\nB,-79,35.1,2\nC,-79,35.2,3\n"))
    study.save()
    frame = study.snapshot.layers["dams"].assign(height_m=[1, -2, 3], dam_type=["arch", None, "clay"])
    frame.to_file(tmp_path / "study/layers.gpkg", layer="dams")
    problems = Study.open(tmp_path / "study").check()
    assert [p.key for p in problems if p.severity == "error" and len(p.key) > 1] == [("dams", "B"), ("dams", "C")]

"""Named classes, arrows, lines, columns and sections show what their tables hold."""

import zipfile
from dataclasses import replace

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.patches import Polygon
from matplotlib.text import Text

from damrisk.study import InputError
from damrisk.study.base.display import holds_whole_numbers
from damrisk.study.base.results import Axis, Band, Chart, Marks, Result, Theme
from damrisk.study.output import export
from damrisk.study.output.charts import draw_chart
from damrisk.study.output.maps import draw_map
from damrisk.study.output.palette import class_colours
from damrisk.study.output.symbols import thematic

GRADES = Theme("grade", "Grades", "dams", "dam", "grade", "Grade", ("case",), classes=("I", "II", "III", "IV"))
DAMS = pd.DataFrame(
    {
        "case": [*"AAABBB"],
        "dam": ["Alder", "Birch", "Cedar"] * 2,
        "grade": ["IV", "II-III", "IV", "I", "I", "I"],
        "low": [300.0, 100, 260, 10, 20, 15],
        "high": [300.0, 200, 260, 10, 20, 15],
    }
)
GRADED = Result({"dams": DAMS}, themes=(GRADES,), assumed=("the grades",), analysis="grades")


def words(figure):
    return " ".join(" ".join(text.get_text() for text in figure.findobj(Text)).split())


def chart_of(table, marks, system="si", x="linear", **more):
    figure = FigureCanvasAgg(Figure()).figure
    axes = draw_chart(
        figure, Result({"t": table}), Chart("c", "C", Axis("", x), Axis("Y"), (marks,), **more), {}, system
    ).axes
    figure.draw_without_rendering()
    return axes


def test_a_range_has_both_its_ends_colours_and_is_counted_apart():
    theme, colours = thematic(GRADED, GRADES, {}, "si"), class_colours(4)
    assert [name for name, _ in theme.legend] == ["IV (2)", "III (0)", "II (0)", "I (0)", "II-III, undecided (1)"]
    assert (theme.points["Birch"].colour, theme.points["Birch"].graver) == (colours[1], colours[2])
    assert (theme.points["Alder"].colour, theme.points["Alder"].graver) == (colours[3], "")


def test_two_themes_keep_their_legends_choices_and_caveats(study):
    results = {"grades": GRADED, "pfha": replace(study.result("pfha"), out_of_date=True)}
    said = words(draw_map(study.snapshot, results, "grade+joint-failure", {"case": "B", "storm_type": "TSR"}))
    for expected in "I (3)", "both dams together", "Alder I; ", "TSR", "joint-failure: OUT OF DATE", "the grades":
        assert expected in said
    with pytest.raises(InputError, match="no choice of colour"):
        draw_map(study.snapshot, results, "grade+joint-failure", {"colour": "red"})


def test_a_dam_with_no_place_is_counted_and_moves_no_other(study, tmp_path):
    layers = study.snapshot.layers
    dams = layers["dams"].copy()
    dams.loc[dams["name"] == "Alder", "geometry"] = shapely.Point()
    snapshot = replace(study.snapshot, layers=layers.with_frame("dams", dams))
    figure = draw_map(snapshot, {"grades": GRADED}, "grade", {})
    assert "want of a place: 1 of 3 dams" in words(figure)
    (diamond,) = [line for line in figure.axes[0].lines if line.get_marker() == "D"]
    assert tuple(diamond.get_xydata()[0]) == layers.geometry("Birch").coords[0]
    assert "1 of 3" in export.export(snapshot, {"grades": GRADED}, tmp_path / "a.gpkg")[0]
    assert gpd.read_file(tmp_path / "a.gpkg", layer="grade_dams").dam.tolist() == ["Birch", "Cedar"]


def test_an_arrow_points_at_the_second_dam(study):
    theme = Theme("passed", "Passed", "t", "dams", "risk", "Risk", directed=True)
    result = Result({"t": pd.DataFrame({"dams": ["Cedar+Alder"], "risk": [1e-5]})}, themes=(theme,))
    axes = draw_map(study.snapshot, {"r": result}, "passed", {}).axes[0]
    tip, *back = next(patch for patch in axes.patches if isinstance(patch, Polygon)).get_xy()[:3]
    target = study.snapshot.layers.geometry("Alder").coords[0]
    assert all(np.hypot(*(tip - target)) < np.hypot(*(corner - target)) for corner in back)


def test_a_line_takes_the_greater_value_and_breaks_at_a_blank():
    table = pd.DataFrame({"river": "R", "lon": range(6), "lat": 0, "depth_m": [0, 0.5, 6, np.nan, 2.5, 2.5]})
    theme = Theme("depth", "Depth", "t", "river", "depth_m", "Depth", along=("lon", "lat"))
    drawn = thematic(Result({"t": table}), theme, {}, "si")
    names = {symbol: name for name, symbol in drawn.line_legend}
    stretches = [(line[:, 0].tolist(), names[symbol]) for line, symbol in drawn.lines]
    assert stretches == [([0, 1], "below 1 m"), ([4, 5], "2 m to 3 m"), ([1, 2], "5 m or more")]


def test_the_earliest_arrival_is_drawn_gravest():
    table = pd.DataFrame({"river": "R", "lon": range(3), "lat": 0, "arrival_h": [0, 2.5, 6]})
    theme = Theme("a", "A", "t", "river", "arrival_h", "A", along=("lon", "lat"), least_is_gravest=True)
    drawn = thematic(Result({"t": table}), theme, {}, "si")
    names = {symbol: name for name, symbol in drawn.line_legend}
    stretches = [(line[:, 0].tolist(), names[symbol]) for line, symbol in drawn.lines]
    assert stretches == [([1, 2], "2 h to 3 h"), ([0, 1], "below 1 h")]
    assert drawn.lines[1][1] == drawn.line_legend[0][1] and drawn.lines[1][1].size > drawn.lines[0][1].size


def test_columns_are_hatched_over_their_range_before_bands():
    marks = Marks("columns", "t", "dam", "high", by="case", interval=("low", "high"))
    axes = chart_of(DAMS, marks, bands=(Band("Mild", None, 125), Band("Grave", 125, None)))
    solid, hatched = axes.containers[:2]
    assert [bar.get_height() for bar in solid] == [300, 100, 260]
    assert [(bar.get_y(), bar.get_height()) for bar in hatched] == [(100, 100)]
    assert {text.get_text(): text.get_position()[1] for text in axes.texts}["Mild"] == 62.5


def test_stacked_columns_stand_on_one_another():
    axes = chart_of(DAMS, Marks("columns", "t", "dam", "high", by="case", stacked=True))
    assert [bar.get_y() for bar in axes.containers[2]] == [300, 200, 260]


def test_of_many_columns_the_greatest_are_drawn():
    axes = chart_of(pd.DataFrame({"dam": map(str, range(3000)), "y": range(3000)}), Marks("columns", "t", "dam", "y"))
    assert axes.get_xticklabels()[0].get_text() == "2999" and "25 greatest of 3,000" in words(axes.figure)


def test_a_section_names_close_levels_apart_in_feet():
    table = pd.DataFrame(
        {"name": ["Crest", "Flood", "Low"], "level_m": [30.48, 30.47, 3.048], "role": ["crest", "water", ""]}
    )
    low, flood, crest = chart_of(table, Marks("levels", "t", "name", "level_m", z="role"), "us").texts
    assert (low.get_text(), crest.get_text()) == ("Low: 10", "Crest: 100.00")
    assert flood.get_window_extent().y1 <= crest.get_window_extent().y0


def test_a_date_axis_is_lettered_in_years():
    table = pd.DataFrame({"time": pd.date_range("1950", "1990", freq="YS"), "y": 1.0})
    assert "1970" in [
        each.get_text() for each in chart_of(table, Marks("line", "t", "time", "y"), x="date").get_xticklabels()
    ]


def test_a_workbook_colours_classes_and_leaves_out_only_long_details(study, tmp_path, monkeypatch):
    monkeypatch.setattr(export, "MOST_DETAIL_CELLS", 10)
    (note,) = export.export(
        study.snapshot, {"g": replace(GRADED, tables={"dams": DAMS, "more": DAMS})}, tmp_path / "a.xlsx"
    )
    assert note.startswith("g_more is left out")
    with zipfile.ZipFile(tmp_path / "a.xlsx") as book:
        assert class_colours(4)[3][1:].upper() in book.read("xl/styles.xml").decode()


def test_only_whole_numbers_with_no_unit_are_written_whole():
    table = pd.DataFrame({"year": [1950, np.nan], "level_m": [400.0, 401.0], "share": [1.0, 0.5]})
    assert [holds_whole_numbers(table[name]) for name in table] == [True, False, False]


def test_a_dam_that_never_failed_in_the_sample_is_not_coloured_as_safe():
    table = pd.DataFrame({"dam": [*"ABC"], "annual_probability": [1e-9, 0, 0], "upper": [2e-9, 3e-3, 0]})
    drawn = thematic(Result({"t": table}), Theme("p", "P", "t", "dam", "annual_probability", "P"), {}, "si")
    names = {symbol: name for name, symbol in drawn.legend}
    assert [names[drawn.points[dam]] for dam in "ABC"] == ["below 10⁻⁷", "none in the sample", "below 10⁻⁷"]
    assert drawn.labels == {"A": "1.0×10⁻⁹", "B": "0 to 3.0×10⁻³", "C": "0"}


def test_losses_are_classed_from_their_greatest_and_one_with_no_place_is_named():
    table = pd.DataFrame({"centre": [*"AAB"], "lon": [0, 1, np.nan], "lat": [0, 1, np.nan], "damage": [3, 3, 250]})
    theme = Theme("d", "D", "t", "centre", "damage", "D", along=("lon", "lat"), label="centre")
    drawn = thematic(Result({"t": table}), theme, {}, "si")
    names = {symbol: name for name, symbol in drawn.line_legend}
    assert drawn.line_legend[0][0] == "100 or more" and [names[symbol] for _, symbol in drawn.lines] == ["1 to 10"]
    assert drawn.caveats == ["Not drawn for want of a place: B (250)."]


def test_classes_with_no_order_are_of_one_size_and_written_as_words():
    table = pd.DataFrame({"dam": [*"AB"], "cause": ["dam_slide", "wind"]})
    theme = Theme("c", "C", "t", "dam", "cause", "C", classes=("wind", "fault", "dam_slide"), ordered=False)
    drawn = thematic(Result({"t": table}), theme, {}, "si")
    assert [name for name, _ in drawn.legend] == ["wind (1)", "dam slide (1)"]
    assert drawn.points["A"].size == drawn.points["B"].size and drawn.points["A"].colour != drawn.points["B"].colour

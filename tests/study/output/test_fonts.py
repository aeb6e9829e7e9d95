"""Names print as they were typed, in any script, or a warning says why not."""

import pandas as pd
import pytest
from matplotlib.figure import Figure
from matplotlib.text import Text

from damrisk.study.base.results import Axis, Chart, Marks, Result
from damrisk.study.output import fonts
from damrisk.study.output.charts import write_chart
from damrisk.study.output.figures import pixels

needs_chinese = pytest.mark.skipif(bool(fonts.lacking(Text(text="瀑"))), reason="No Chinese font is installed.")


def chart_of(name, path):
    chart = Chart("risk", "Risk", Axis("Risk"), Axis("Dam"), (Marks("dots", "dams", "risk", "dam"),))
    result = Result({"dams": pd.DataFrame({"dam": [name, "Écluse $x^$"], "risk": [1.0, 2.0]})}, charts=(chart,))
    return write_chart(result, "risk", {}, "si", path)


@needs_chinese
@pytest.mark.filterwarnings("error:Glyph")
def test_chinese_is_embedded_in_maps_and_charts(study, tmp_path):
    assert study.map("study", tmp_path / "map.pdf", title="瀑布沟 $x^$ Đắk Lắk", dpi=50) == []
    assert chart_of("瀑布沟", tmp_path / "chart.pdf") == []
    for name in "map.pdf", "chart.pdf":
        written = (tmp_path / name).read_bytes()
        assert b"LastResort" not in written and (b"/FontFile2" in written or b"/CharProcs" in written)


@pytest.mark.filterwarnings("ignore:Glyph")
def test_a_letter_that_no_font_has_is_warned_of_with_the_remedy(tmp_path, caplog):
    (warning,) = chart_of("Dam \U0002ffe0", tmp_path / "chart.png")
    assert "U+2FFE0" in warning and "Install a font" in warning and warning in caplog.text


@pytest.mark.parametrize("text", ["WWW iii Écluse " * 9, pytest.param("大渡河瀑布沟" * 9, marks=needs_chinese)])
def test_wrapped_lines_fit_and_lose_nothing(text):
    figure, lines = Figure(figsize=(3, 3)), fonts.wrapped(text, 2.0, 9, "bold")
    drawn = figure.text(0, 0, "\n".join(lines), size=9, weight="bold")
    fonts.letter_plainly(figure)
    pixels(figure, 200)
    assert 1.5 < drawn.get_window_extent().width / 200 <= 2.0
    assert "".join("".join(lines).split()) == "".join(text.split())

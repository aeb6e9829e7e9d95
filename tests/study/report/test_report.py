"""The report as a file."""

import shutil
import subprocess
import threading
from dataclasses import replace
from html.parser import HTMLParser

import pandas as pd
import pytest
from matplotlib.text import Text

from damrisk.study import Cancelled, InputError, Result, Study, catalog
from damrisk.study.base.results import Axis, Chart, Marks
from damrisk.study.framework.report_section import Exhibit, ReportSection
from damrisk.study.report import exhibits
from damrisk.study.report.blocks import Bullets, Heading, Picture, Report, Table, numbered, typeset
from damrisk.study.report.contents import build_report
from damrisk.study.report.methods import methods
from damrisk.study.report.parts import Part
from damrisk.study.report.pdf import write_pdf

NAME = "<b>Céu</b> $x^$ **{nb}** &amp;"
needs_poppler = pytest.mark.skipif(not shutil.which("pdftotext"), reason="pdftotext is not installed")


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.addresses, self.text = set(), [], ""
        self.feed(path.read_text("utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.addresses += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


def pages_of(path):
    text = subprocess.run(["pdftotext", "-layout", "-enc", "UTF-8", path, "-"], capture_output=True, check=True).stdout
    return [" ".join(page.split()) for page in text.decode().split("\f")[:-1]]


@pytest.fixture(scope="module")
def study():
    study = Study.example("chengbihe")
    study.set("name", NAME)
    study.set(("dams", next(iter(study.snapshot.settings.dams)), "name"), NAME)
    study.run("overtopping", workers=1)
    return study


def test_html_is_self_contained_and_names_stay_text(study, tmp_path):
    study.report(tmp_path / "report.html")
    page, result = Page(tmp_path / "report.html"), study.result("overtopping")
    assert not page.tags & {"b", "script", "link", "iframe"}
    assert {address[:5] if address[0] != "#" else "#" for address in page.addresses} == {"data:", "#"}
    assert all(typeset(line) in page.text for line in (*result.findings, *result.warnings))
    assert (
        NAME in result.findings[0] and result.input_hash in page.text and "Water Science and Engineering" in page.text
    )


@needs_poppler
def test_the_pdf_has_contents_heads_and_plain_names(study, tmp_path):
    assert study.report(tmp_path / "report.pdf") == []
    pages = pages_of(tmp_path / "report.pdf")
    assert all(NAME in page and f"Page {number}" in page for number, page in enumerate(pages, 1))
    methods = next(number for number, page in enumerate(pages[2:], 3) if "8 Methods" in page)
    assert f"8 Methods {methods} " in pages[1]
    assert f"{NAME} at its present limit levels" in " ".join(pages)


def test_names_stay_text_in_charts(study):
    pictures = [block for block in build_report(study.snapshot, study.results()).blocks if isinstance(block, Picture)]
    named = [text for text in pictures[-1].figure().findobj(Text) if NAME in text.get_text()]
    assert named and not any(text.get_parse_math() for text in named)


@needs_poppler
def test_a_long_table_repeats_its_headings_and_no_letter_is_lost_silently(tmp_path):
    table = Table("Dams", ("Name of dam", "Note"), [("双江口", "x")] * 50 + [("\U00013000" * 3, "long " * 2000)])
    notes = write_pdf(
        Report("双江口", "", "", numbered([Heading("Tables"), table])), tmp_path / "a.pdf", lambda *_: None
    )
    pages = pages_of(tmp_path / "a.pdf")
    assert len(pages) > 1 and all("Name of dam" in page and "Tables" in page for page in pages)
    for letter in "双", "\U00013000":
        assert (letter in " ".join(pages)) != (letter in " ".join(notes))


def test_a_stale_unconverged_result_is_marked_wherever_it_appears(study):
    result = replace(study.result("overtopping"), out_of_date=True, unconverged="too few floods.")
    report = build_report(study.snapshot, {"overtopping": result})
    shown = [each for each in report.blocks if isinstance(each, Table | Picture) and "of overtopping" in each.note]
    assert len(shown) >= 4 and all("OUT OF DATE" in each.caveat and "NOT CONVERGED" in each.caveat for each in shown)
    marked = Heading("Seasonal overtopping (OUT OF DATE, NOT CONVERGED)", 2, "1.1")
    assert marked in report.blocks and "OUT OF DATE" in report.alert


def test_tables_are_cut_with_a_note_and_in_the_study_s_units():
    result = Result(
        {"dams": pd.DataFrame({"dam": map(str, range(1000)), "level_m": [0.3048 * k for k in range(1000)]})}
    )
    (table,) = exhibits.tables(result, ReportSection(exhibits=(Exhibit("dams", "Dams", by="level_m"),)), "us")
    assert list(table.headings) == ["Dam", "Level (ft)"] and table.rows[0] == ("999", "999.00")
    assert len(table.rows) == 30 and table.title == "Dams: the first 30 of 1,000 rows"


def test_charts_are_drawn_for_the_gravest_dams_and_say_what_is_left_out():
    rows = pd.DataFrame({"dam": list("abcdefgh"), "risk": range(8)})
    chart = Chart("risk", "At {dam}", Axis("x"), Axis("y"), (Marks("line", "dams", "risk", "risk"),), ("dam",))
    section = ReportSection(exhibits=(Exhibit("dams", "Dams", by="risk"),), repeated=("risk",))
    pictures = list(exhibits.charts(Result({"dams": rows}), section, [chart], "si"))
    assert [each.title for each in pictures] == [f"At {dam}" for dam in "hgfedc"]
    assert "Not drawn for dam b, a." in pictures[0].note


def test_every_analysis_has_its_method_and_its_papers_from_the_manual():
    texts = [block.text for block in methods([Part(each, None) for each in catalog.ANALYSES.values()])]
    references = texts[texts.index("References") + 1 :]
    assert len(texts) - len(references) > 2 * len(catalog.ANALYSES) and not any("](" in text for text in texts)
    assert {"Chen", "King", "Mo", "Montgomery", "Wang"} <= {text.split(",")[0] for text in references}


def test_numbers_are_typeset_and_names_are_not():
    assert typeset("2.12e-05 to 0.00e+00 at Dam1e-05, 3e-2x") == "2.12×10⁻⁵ to 0 at Dam1e-05, 3e-2x"


def test_an_empty_study_and_a_bad_name(tmp_path):
    Study().report(tmp_path / "empty.pdf")
    Study().report(tmp_path / "empty.html")
    text = Page(tmp_path / "empty.html").text
    assert "No analysis is set up" in text and ": pass" not in text
    with pytest.raises(InputError, match=r"\.html, \.pdf"):
        Study().report(tmp_path / "empty.docx")


def test_cancelling_keeps_the_old_file(study, tmp_path):
    (path := tmp_path / "report.pdf").write_text("old")
    cancel = threading.Event()
    with pytest.raises(Cancelled):
        study.report(path, progress=lambda stage, *_: "Drawing" in stage and cancel.set(), cancel=cancel)
    assert path.read_text() == "old" and list(tmp_path.iterdir()) == [path]


def test_warnings_that_differ_only_in_their_dam_are_given_once():
    study = Study.example("three-dams")
    said = "Wind at Alder is odd.", "Birch is 3 m low.", "Wind at Cedar is odd.", "Alder is 4 m low.", "Birches grow."
    result = Result({}, warnings=said, analysis="pfha")
    blocks = build_report(study.snapshot, {"pfha": result}).blocks
    lists = [list(block.items) for block in blocks if isinstance(block, Bullets)]
    assert ["Wind at Alder, Cedar is odd.", "Birch is 3 m low.", "Alder is 4 m low.", "Birches grow."] in lists

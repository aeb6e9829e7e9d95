import re
import runpy
import subprocess
import sys
from pathlib import Path

import pytest
import typer.main

import damrisk.study
from damrisk.app.cli.entry import app
from damrisk.study import Study
from damrisk.study.catalog import ANALYSES, OPERATIONS

ROOT = Path(__file__).parents[1]
DOCS = ROOT / "docs"
METHODS, REFERENCE = DOCS / "methods", DOCS / "reference"
PAGES = {path: path.read_text(encoding="utf-8") for path in (ROOT / "README.md", *sorted(DOCS.rglob("*.md")))}


def prose(page):
    return re.sub(r"```.*?```", "", PAGES[page], flags=re.DOTALL)


def anchors(page):
    """As GitHub makes them."""
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def links(page):
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose(page)):
        yield (page.parent / file).resolve() if file else page, anchor


def commands(group=None, above=""):
    """Each command's words, with its flags."""
    for name, command in (group or typer.main.get_command(app)).commands.items():
        if hasattr(command, "commands"):
            yield from commands(command, f"{name} ")
        else:
            yield above + name, {"--help"}.union(*(each.opts + each.secondary_opts for each in command.params))


def test_every_link_leads_somewhere_and_the_home_page_to_every_page():
    broken = [
        f"{page.name}: {target.name}#{anchor}"
        for page in PAGES
        for target, anchor in links(page)
        if not target.exists() or (anchor and anchor not in anchors(target))
    ]
    assert broken == []
    assert DOCS / "index.md" in {target for target, _ in links(ROOT / "README.md")}
    assert set(PAGES) - {target for target, _ in links(DOCS / "index.md")} == {ROOT / "README.md"}


def test_the_files_that_pages_name_exist():
    named = re.findall(
        r"(?<![\w./])(?:app|benchmarks|core|docs|gis|resources|study|tests)/[\w/-]+(?:\.\w+)?",
        "\n".join(PAGES.values()),
    )
    assert len(named) > 50 and [name for name in named if not (ROOT / name).exists()] == []


def test_every_command_operation_and_example_is_listed():
    text = PAGES[REFERENCE / "command-line.md"]
    assert [words for words, _ in commands() if not re.search(rf"`(damrisk \[?)?{words.split()[-1]} ", text)] == []
    examples = [path.parent.name for path in ROOT.glob("resources/examples/*/study.toml")]
    assert [name for name in (*OPERATIONS, *examples) if f"`{name}`" not in text] == []


def test_the_commands_that_pages_show_have_those_flags():
    flags = dict(commands())
    shown = re.findall(r"damrisk (calc [\w-]+|\w+) ([^`#\n]*)", "\n".join(PAGES.values()))
    used = {(words, flag) for words, rest in shown if words in flags for flag in re.findall(r"--[a-z-]+", rest)}
    assert len(used) > 20 and [(words, flag) for words, flag in used if flag not in flags[words]] == []


def test_the_settings_page_is_current():
    page = runpy.run_path(str(DOCS / "make_settings.py"))["page"]()
    assert PAGES[REFERENCE / "settings.md"] == page, "Run python docs/make_settings.py"


def test_the_python_page_runs_and_names_the_api(tmp_path, monkeypatch):
    text = PAGES[REFERENCE / "python.md"]
    assert all(f"`{name}`" in text for name in damrisk.study.__all__)
    methods = [name for name in vars(Study) if name[0] != "_" and callable(getattr(Study, name))]
    assert [name for name in methods if not re.search(rf"`(Study\.)?{name}\(", text)] == []
    monkeypatch.chdir(tmp_path)
    exec(re.search(r"```python\n(.*?)```", text, re.DOTALL)[1], {})
    assert Path("joint-failure.png").stat().st_size
    tables = PAGES[REFERENCE / "results.md"].split("\n## ")[1]
    assert [name for name in Study.open("my-study").result("pfha") if f"`{name}`" not in tables] == []


@pytest.mark.parametrize("analysis", ANALYSES)
def test_each_method_opens_with_a_summary_that_the_report_can_print(analysis):
    heading, *paragraphs = PAGES[METHODS / f"{analysis.replace('_', '-')}.md"].split("\n## ")[1].strip().split("\n\n")
    assert heading == "Summary" and 1 <= len(paragraphs) <= 3
    text = re.sub(r"\[([^\]]+)\]\(bibliography\.md#[a-z0-9-]+\)", r"\1", "\n".join(paragraphs))
    assert re.findall(r"[][`$*_|<#]|^(?:-|\d+\.) ", text, re.MULTILINE) == []
    assert analysis in anchors(REFERENCE / "results.md")


def test_each_entry_of_the_bibliography_is_plain_text_and_is_cited():
    page = METHODS / "bibliography.md"
    entries = [entry.strip().split("\n\n") for entry in PAGES[page].split("\n### ")[1:]]
    assert [entry for entry in entries if len(entry) != 2 or re.search(r"[][`$*_<]", entry[1])] == []
    assert [heading for heading, _ in entries if not re.fullmatch(r"[A-Za-z0-9 -]+", heading)] == []
    cited = {anchor for other in PAGES if other != page for target, anchor in links(other) if target == page}
    assert sorted(heading.lower().replace(" ", "-") for heading, _ in entries) == sorted(cited - {""})


def test_the_site_builds_strictly_with_typeset_equations_and_fetches_nothing(tmp_path):
    pytest.importorskip("mkdocs")
    subprocess.run([sys.executable, "-m", "mkdocs", "build", "--strict", "--site-dir", tmp_path], cwd=ROOT, check=True)
    assert (tmp_path / "search" / "search_index.json").exists() and list(tmp_path.rglob("*.py")) == []
    for page in set(PAGES) - {ROOT / "README.md"}:
        built = (tmp_path / page.relative_to(DOCS)).with_suffix(".html").read_text(encoding="utf-8")
        equations = re.findall(r"\$\$.+?\$\$|\$.+?\$", re.sub(r"`[^`]*`", "", prose(page)), re.DOTALL)
        assert built.count("<math") == len(equations), page
        assert re.findall(r'<(?:script|link|img)[^>]*(?:src|href)="(?:https?:)?//[^>]*', built) == []

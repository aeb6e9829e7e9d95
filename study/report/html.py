"""A report as one HTML file, with no script and nothing to fetch."""

from base64 import b64encode
from collections.abc import Callable
from importlib.resources import files
from pathlib import Path

from jinja2 import Environment, StrictUndefined

from damrisk.study.report.blocks import TONES, Heading, Report


def write_html(report: Report, path: Path, tell: Callable[[int, int], None]) -> list[str]:
    """Write `report` to `path`, calling `tell` with the work done and its total. There are never notes to return."""
    tell(0, 1)
    jinja = Environment(autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True)
    jinja.filters |= {"base64": lambda data: b64encode(data).decode(), "kind": lambda block: type(block).__name__}
    template = jinja.from_string((files("damrisk.resources") / "report" / "report.html").read_text("utf-8"))
    headings = [block for block in report.blocks if isinstance(block, Heading)]
    path.write_text(template.render(report=report, headings=headings, tones=TONES), "utf-8", "replace")
    return []

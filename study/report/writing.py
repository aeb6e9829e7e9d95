"""Writing a report to a file."""

from collections.abc import Mapping
from pathlib import Path

from damrisk.study.base.files import writing
from damrisk.study.base.results import Result
from damrisk.study.base.running import Run
from damrisk.study.model.snapshot import Snapshot
from damrisk.study.report.blocks import Picture
from damrisk.study.report.contents import build_report
from damrisk.study.report.html import write_html
from damrisk.study.report.pdf import write_pdf

_WRITERS = {".html": write_html, ".pdf": write_pdf}


def write_report(snapshot: Snapshot, results: Mapping[str, Result], path: Path, run: Run) -> list[str]:
    """Write the report as .html or .pdf, and return notes. The file is written whole or not at all."""
    with writing(path, list(_WRITERS)) as aside:
        run.report("Checking the results", 0, 1)
        report = build_report(snapshot, results)
        pictures = [block for block in report.blocks if isinstance(block, Picture)]
        for done, picture in enumerate(pictures):
            run.report("Drawing maps and charts", done, len(pictures))
            _ = picture.drawing
        return _WRITERS[path.suffix.lower()](report, aside, lambda *share: run.report("Laying out pages", *share))

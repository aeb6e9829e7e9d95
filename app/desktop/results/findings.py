"""The findings, caveats and warnings of every result, as text."""

from html import escape

from damrisk.app.desktop.document import Document
from damrisk.app.desktop.qt import QtWidgets
from damrisk.app.desktop.results.pane import NO_RESULTS, Pane
from damrisk.app.desktop.widgets import GREY, WARNING, column
from damrisk.study import catalog
from damrisk.study.base.results import Result
from damrisk.study.output.provenance import made_by


class Findings(Pane):
    """The Findings tab, which has a section of text for each result."""

    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self.text = QtWidgets.QTextBrowser(openLinks=False, frameShape=QtWidgets.QFrame.NoFrame)
        self.text.document().setDocumentMargin(14)
        self.setLayout(column(self.text))
        self._wanted = ""
        document.finished.connect(self.turn_to)

    def turn_to(self, analysis: str) -> None:
        self._wanted = analysis
        self.invalidate()

    def fill(self) -> None:
        bar = self.text.verticalScrollBar()
        scrolled = bar.value()
        self.text.setHtml("".join(map(_section, self.document.results.values())) or NO_RESULTS)
        bar.setValue(scrolled)
        self.text.scrollToAnchor(self._wanted)
        self._wanted = ""


def title_of(result: Result) -> str:
    """Return a result's own title, or else that of its analysis."""
    return result.title or catalog.title(result.analysis)


def _section(result: Result) -> str:
    def items(lines: tuple[str, ...]) -> str:
        return f"<ul>{''.join(f'<li>{escape(line)}</li>' for line in lines)}</ul>"

    caveats = "".join(f"<p style='color: {WARNING}'>{escape(line)}</p>" for line in result.caveats)
    warnings = f"<h4>Warnings</h4>{items(result.warnings)}" if result.warnings else ""
    stamp = escape(f"Seed {result.seed}, {made_by(result)}, inputs {result.input_hash[:12]}") if result.version else ""
    heading = f"<h3><a name='{result.analysis}'>{escape(title_of(result))}</a></h3>"
    return f"{heading}{caveats}{items(result.findings)}{warnings}<p style='color: {GREY}'>{stamp}</p>"

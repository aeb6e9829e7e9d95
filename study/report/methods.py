"""The report's description of each method. It is the summary that opens the method's page in the manual."""

import re
from collections.abc import Iterator, Sequence
from importlib.resources import files

from damrisk.study.report.blocks import Block, Heading, Paragraph
from damrisk.study.report.parts import Part

_CITATION = re.compile(r"\[([^\]]+)\]\(bibliography\.md#([\w-]+)\)")


def methods(parts: Sequence[Part]) -> Iterator[Block]:
    """Yield the method of each of these analyses, and then the publications that they cite."""
    cited: set[str] = set()
    for part in parts:
        yield Heading(part.title, 2)
        for text in _sections(part.analysis.name.replace("_", "-"), "##")["summary"]:
            cited.update(anchor for _, anchor in _CITATION.findall(text))
            yield Paragraph(_CITATION.sub(r"\1", text))
    if cited:
        yield Heading("References", 2)
        bibliography = _sections("bibliography", "###")
        yield from (Paragraph(bibliography[anchor][0]) for anchor in sorted(cited))


def _sections(page: str, level: str) -> dict[str, list[str]]:
    """Return the paragraphs under each heading of this level in a page of the manual, by the heading's anchor."""
    text = files("damrisk.methods").joinpath(f"{page}.md").read_text(encoding="utf-8")
    sections = (section.strip().split("\n\n") for section in text.split(f"\n{level} ")[1:])
    return {
        heading.lower().replace(" ", "-"): [" ".join(paragraph.split()) for paragraph in paragraphs]
        for heading, *paragraphs in sections
    }

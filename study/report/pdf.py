"""A report as a PDF on A4, with contents, bookmarks, running heads and page numbers."""

from collections.abc import Callable, Sequence
from io import BytesIO
from pathlib import Path
from typing import Any

import numpy as np
from fontTools.ttLib import TTFont
from fpdf import FPDF, FontFace
from fpdf.outline import OutlineSection
from matplotlib.font_manager import FontProperties, findfont
from matplotlib.text import Text

from damrisk.core.errors import listing
from damrisk.study.output.figures import CAVEAT
from damrisk.study.output.fonts import letter_plainly
from damrisk.study.report.blocks import (
    TONES,
    Block,
    Bullets,
    Cell,
    Contents,
    Heading,
    Paragraph,
    Picture,
    Report,
    Table,
    shortened,
)

_INK, _BLUE, _GREY, _RULE, _HEAD = "#1c1f23", "#1f4468", "#555b63", "#c9cdd3", "#e8eef4"
_STYLES = {
    "title": (22, "B", _BLUE),
    1: (15, "B", _BLUE),
    2: (11, "B", _BLUE),
    "plain": (9, "", _INK),
    "caption": (8.5, "B", _INK),
    "cell": (7.5, "", _INK),
    "small": (7, "", _GREY),
    "caveat": (7.5, "", CAVEAT),
}
_MARGIN, _PADDING, _LEADING = 18, 1.3, 1.38
_MM_PER_INCH, _TALLEST = 25.4, 232
FAMILY = "DejaVu Sans"


def write_pdf(report: Report, path: Path, tell: Callable[[int, int], None]) -> list[str]:
    """Write `report` to `path`, and return a note if some letters have no font.

    `tell` is called with the number of blocks laid out so far and their total.
    """
    pages, blocks = _Pages(report), report.blocks
    titles = report.title, report.subtitle, report.alert
    lacking = add_fonts(pages, repr([titles, *(block for block in blocks if not isinstance(block, Picture))]))
    pages.begin()
    for done, block in enumerate(blocks):
        tell(done, len(blocks))
        pages.lay(block, blocks[done + 1 : done + 4])
    pages.output(str(path))
    return [f"No installed font has {listing(lacking)}, so they are blank in the PDF. Install one."] if lacking else []


class _Pages(FPDF):
    """The pages of a report as they are laid out. Lengths are in mm."""

    def __init__(self, report: Report) -> None:
        super().__init__(format="A4")
        self.report, self.chapter = report, ""
        self.alias_nb_pages(None)  # type: ignore[arg-type]  # otherwise {nb} in a name would be replaced
        self.set_margins(_MARGIN, _MARGIN + 2)
        self.set_auto_page_break(True, _MARGIN)
        self.c_margin = 0
        self.set_title(report.title)
        self.set_lang("en")

    def begin(self) -> None:
        self.add_page()
        self.say(self.report.title, "title", after=1)
        self.say(self.report.subtitle, "small", after=4)

    def header(self) -> None:
        if self.page_no() > 1:
            self.use("small")
            self.set_y(10)
            self.cell(self.epw / 2, 4, shortened(self.report.title, 60))
            self.cell(self.epw / 2, 4, self.chapter, align="R")
            self.set_draw_color(_RULE)
            self.line(self.l_margin, 14.5, self.w - self.r_margin, 14.5)
        self.set_y(self.t_margin)

    def footer(self) -> None:
        self.set_y(-12)
        self.use("caveat")
        self.cell(self.epw - 15, 4, self.report.alert)
        self.use("small")
        self.cell(15, 4, f"Page {self.page_no()}", align="R")

    def _render_styled_text_line(self, *args: Any, **options: Any) -> bool:
        """Make fpdf2 set the font again after each line.

        After a line that began in a fallback font, it wrongly assumes that the font is set, and would lose the next
        line.
        """
        broke = super()._render_styled_text_line(*args, **options)
        self.current_font_is_set_on_page = False
        return broke

    def use(self, style: str | int) -> float:
        """Switch to the font and colour of `style`, and return the height of a line."""
        size, weight, colour = _STYLES[style]
        self.set_font(FAMILY, weight, size)
        self.set_text_color(colour)
        return self.font_size * _LEADING

    def say(self, text: str, style: str | int, after: float = 0.5, indent: float = 0) -> None:
        """Write a paragraph in `style`, and leave a gap `after` it."""
        if text:
            self.set_x(self.l_margin + indent)
            self.multi_cell(self.epw - indent, self.use(style), text, align="L", new_x="LMARGIN", new_y="NEXT")
            self.set_y(self.y + after)

    def room(self, height: float) -> None:
        """Start a new page unless `height` is left on this one."""
        if self.y > self.t_margin and self.will_page_break(height):
            self.add_page()

    def lay(self, block: Block, following: Sequence[Block]) -> None:
        """Lay out one block. The `following` blocks let a heading stay with its content."""
        if isinstance(block, Heading):
            self._heading(block, following)
        elif isinstance(block, Picture):
            self._picture(block)
        elif isinstance(block, Table):
            self._table(block)
        elif isinstance(block, Paragraph):
            self.room(8)
            self.say(block.text, block.style, after=2 if block.style == "plain" else 1)
        elif isinstance(block, Bullets):
            for item in block.items:
                self.room(9)
                self.cell(4, self.use("plain"), "•")
                self.say(item, "plain", after=0.9, indent=4)
        elif isinstance(block, Contents):
            self.chapter = "Contents"
            self.add_page()
            self.chapter = next((each.text for each in following if isinstance(each, Heading)), "")
            self.insert_toc_placeholder(_contents)

    def _heading(self, heading: Heading, following: Sequence[Block]) -> None:
        """Write a heading, on a new page if what it heads would not begin on this one."""
        first = next((each for each in following if not isinstance(each, Heading | Paragraph)), heading)
        needs = self._needs(first) + 12 + 7 * (following.index(first) if first in following else 0)
        if heading.level == 1:
            self.chapter = heading.text
        self.room(needs + 12 if heading.level == 1 else needs)
        gap = 8 if heading.level == 1 else 3
        self.set_y(self.y + gap if self.y > self.t_margin else self.y)
        self.start_section(f"{heading.number}  {heading.text}", heading.level - 1)
        self.say(f"{heading.number}  {heading.text}", heading.level, after=1.5)

    def _needs(self, block: Block) -> float:
        """Return the height that `block` needs to begin on this page. A short table is kept whole."""
        if isinstance(block, Picture):
            _, height = self._size(block)
            return height + 10 + (4 if block.caveat else 0)
        return 22 + 5.3 * (len(block.rows) if len(block.rows) < 13 else 3) if isinstance(block, Table) else 28

    def _size(self, picture: Picture) -> tuple[float, float]:
        width, height = picture.drawing.width, picture.drawing.height
        scale = min(self.epw / width, _TALLEST / height, _MM_PER_INCH * 0.82)
        return width * scale, height * scale

    def _picture(self, picture: Picture) -> None:
        width, height = self._size(picture)
        self.room(self._needs(picture))
        self.image(BytesIO(picture.drawing.data), (self.w - width) / 2, None, width, height, alt_text=picture.title)
        self.say(f"{picture.number} {picture.title}", "caption")
        self._notes(picture)

    def _notes(self, block: Table | Picture) -> None:
        """Write a block's caveat and note. They may run into the margin, so as to stay with what they qualify."""
        self.set_auto_page_break(True, _MARGIN - 5)
        self.say(block.caveat, "caveat")
        self.say(block.note, "small")
        self.set_auto_page_break(True, _MARGIN)
        self.set_y(self.y + 3)

    def _table(self, table: Table) -> None:
        self.room(self._needs(table))
        self.say(f"{table.number} {table.title}".strip(), "caption", after=1)
        widths, line = self._widths(table), self.use("cell")
        self.set_draw_color(_RULE)
        self.set_fill_color("#ffffff")
        with self.table(
            col_widths=widths,
            line_height=line,
            padding=(0.7, _PADDING),
            borders_layout="HORIZONTAL_LINES",
            headings_style=FontFace(emphasis="BOLD", fill_color=_HEAD),
            text_align=tuple("RIGHT" if k in table.numeric else "LEFT" for k in range(len(widths))),
            v_align="TOP",
        ) as grid:
            for cells in [[Cell(text) for text in table.headings], *table.cells]:
                row = grid.row()
                for (text, tone), gap in zip(cells, _gaps(table), strict=True):
                    padding = 0.7, _PADDING, 0.7, _PADDING + gap
                    row.cell(text, style=FontFace(fill_color=TONES[tone]) if tone else None, padding=padding)
        self.set_y(self.y + 1)
        self._notes(table)

    def _widths(self, table: Table) -> list[float]:
        """Return the columns' widths. Each holds its longest word, and all widen alike until text or page is full."""
        least, most, size = [], [], self.get_string_width
        self.use("cell")
        for heading, *cells in zip(table.headings, *table.cells, strict=True):
            texts = sorted({cell.text for cell in cells}, key=len)[-3:]
            words = sorted({word for cell in cells for word in cell.text.split(" ")}, key=len)[-3:]
            words += [cell.text for cell in cells if cell.tone]
            least.append(min(max([4, *map(size, words), *(1.18 * size(word) for word in heading.split())]), 45))
            most.append(min(max([least[-1], 1.18 * size(heading), *map(size, texts)]), 130))
        low, high = (np.array(each) + _gaps(table) + 2 * _PADDING + 0.3 for each in (least, most))
        tried = np.clip(np.arange(135)[:, None], low, high)
        return list(map(float, tried[max(np.sum(tried.sum(axis=1) <= self.epw) - 1, 0)]))


def _gaps(table: Table) -> list[float]:
    """Return each column's extra left padding, which keeps text from being read with numbers on its left."""
    return [5.0 if k - 1 in table.numeric and k not in table.numeric else 0.0 for k in range(len(table.headings))]


def _contents(pages: FPDF, outline: list[OutlineSection]) -> None:
    assert isinstance(pages, _Pages)
    pages.set_y(pages.t_margin)
    pages.say("Contents", 1, after=1)
    step = min(5.0, (pages.eph - 14) / len(outline))
    for section in outline:
        pages.use("cell" if section.level else "caption")
        link, indent = pages.add_link(page=section.page_number), 6 * section.level
        pages.set_x(pages.l_margin + indent)
        pages.cell(pages.epw - 12 - indent, step, section.name, link=link)
        pages.cell(12, step, str(section.page_number), align="R", link=link, new_x="LMARGIN", new_y="NEXT")


def add_fonts(pdf: FPDF, text: str) -> list[str]:
    """Add to `pdf` the fonts that `text` needs, and return the letters that no font has."""
    letter_plainly(probe := Text(text=(letters := "".join(sorted(set(text))))))
    lacking, fallbacks = [letter for letter in letters if letter.isprintable()], []
    for family in dict.fromkeys([FAMILY, *probe.get_fontfamily()]):
        files = {
            style: findfont(FontProperties(family=[family], weight=weight))
            for style, weight in (("", "normal"), ("B", "bold"))
        }
        with TTFont(files[""], fontNumber=getattr(files[""], "face_index", 0), lazy=True) as font:
            known = font.getBestCmap()
        if family == FAMILY or any(ord(letter) in known for letter in lacking):
            for style, file in files.items():
                pdf.add_font(family, style, str(file), collection_font_number=getattr(file, "face_index", 0))
            if family != FAMILY:
                fallbacks.append(family)
            lacking = [letter for letter in lacking if ord(letter) not in known]
        if not lacking:
            break
    pdf.set_fallback_fonts(fallbacks)
    return lacking

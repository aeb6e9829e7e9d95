"""What a report is made of. All text is plain, and is shown as it stands."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from io import BytesIO
from itertools import count
from typing import NamedTuple

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from damrisk.study.base.display import power_text

_DOTS_PER_INCH = 140
_EXPONENT = re.compile(r"(?<![\w.])(\d(?:\.\d+)?)e([-+]\d\d)\b")
_MOST_LETTERS = 900
"""The most letters in a cell, so that no row is taller than a page."""


@dataclass(frozen=True)
class Heading:
    text: str
    level: int = 1
    number: str = ""


@dataclass(frozen=True)
class Paragraph:
    text: str
    style: str = "plain"
    """One of 'plain', 'small' and 'caveat'."""


@dataclass(frozen=True)
class Bullets:
    items: Sequence[str]


@dataclass(frozen=True)
class Contents:
    """The place of the table of contents."""


class Cell(NamedTuple):
    text: str
    tone: str = ""
    """One of `TONES`, if it is shaded."""


TONES = {"bad": "#f8d7cc", "open": "#fdf0c8", "good": "#d9eedb"}


@dataclass(frozen=True)
class Table:
    title: str
    headings: Sequence[str]
    rows: Sequence[Sequence[str | Cell]]
    numeric: Sequence[int] = ()
    """The numbers of the columns that are aligned to the right."""
    note: str = ""
    caveat: str = ""
    number: str = ""

    @cached_property
    def cells(self) -> list[list[Cell]]:
        """The rows as cells, with overlong text shortened."""
        rows = [[each if isinstance(each, Cell) else Cell(each) for each in row] for row in self.rows]
        return [[cell._replace(text=shortened(cell.text, _MOST_LETTERS)) for cell in row] for row in rows]


class Drawing(NamedTuple):
    """A rendered picture, as the bytes of a "png" or "jpeg" file, with its width and height in inches."""

    data: bytes
    format: str
    width: float
    height: float


@dataclass(frozen=True)
class Picture:
    """A map or chart. It is not drawn until the report's size is known, so that progress can be reported."""

    title: str
    figure: Callable[[], Figure]
    note: str = ""
    caveat: str = ""
    number: str = ""

    @cached_property
    def drawing(self) -> Drawing:
        """The rendered picture: a JPEG if it has shaded relief, or else a PNG of 255 colours.

        Either cuts the file to a third of its size.
        """
        figure, packed = self.figure(), BytesIO()
        figure.set_dpi(_DOTS_PER_INCH)
        (canvas := FigureCanvasAgg(figure)).draw()
        image = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
        if photograph := any(axes.images for axes in figure.axes):
            image.save(packed, "jpeg", quality=75, subsampling=0, optimize=True)
        else:
            indexed = image.quantize(255, Image.Quantize.FASTOCTREE)
            palette = np.reshape(indexed.getpalette() or [], (-1, 3)).astype(np.uint8)
            palette[np.asarray(indexed)[0, 0]] = 255  # otherwise the background would be slightly grey
            indexed.putpalette(palette.tobytes())
            indexed.save(packed, "png")
        return Drawing(packed.getvalue(), "jpeg" if photograph else "png", *map(float, figure.get_size_inches()))


Block = Heading | Paragraph | Bullets | Contents | Table | Picture


class Report(NamedTuple):
    title: str
    subtitle: str
    alert: str
    """The warning that every page must carry, or ""."""
    blocks: list[Block]


def shortened(text: str, most: int) -> str:
    """Return `text`, cut to `most` letters and ending in an ellipsis if it is longer."""
    return text if len(text) <= most else f"{text[: most - 1]}…"


def typeset(text: str) -> str:
    """Return `text` with numbers like '2.1e-05' as '2.1×10⁻⁵', and a no-break space before each per cent sign."""
    text = _EXPONENT.sub(lambda found: f"{found[1]}×{power_text(int(found[2]))}" if float(found[1]) else "0", text)
    return text.replace(" %", "\N{NO-BREAK SPACE}%")


def numbered(blocks: Iterable[Block]) -> list[Block]:
    """Return `blocks` with their headings, titled tables and pictures numbered in order."""
    done: list[Block] = []
    chapter, sections, tables, figures = 0, count(1), count(1), count(1)
    for block in blocks:
        if isinstance(block, Heading) and block.level == 1:
            chapter, sections = chapter + 1, count(1)
            block = replace(block, number=str(chapter))
        elif isinstance(block, Heading):
            block = replace(block, number=f"{chapter}.{next(sections)}")
        elif isinstance(block, Table) and block.title:
            block = replace(block, number=f"Table {next(tables)}.")
        elif isinstance(block, Picture):
            block = replace(block, number=f"Figure {next(figures)}.")
        done.append(block)
    return done

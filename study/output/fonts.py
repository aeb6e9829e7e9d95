"""Lettering in any script, from the fonts that this computer has."""

import logging
import textwrap
import warnings
from collections.abc import Iterable
from contextlib import suppress
from functools import cache
from pathlib import Path

from matplotlib import font_manager, get_data_path
from matplotlib.artist import Artist
from matplotlib.font_manager import FontProperties, findfont, fontManager, get_font
from matplotlib.ft2font import FT2Font, LoadFlags
from matplotlib.text import Text

from damrisk.core.errors import listing

_LATIN = "DejaVu Sans"
_PREFERRED = (
    *("Microsoft YaHei", "SimHei", "Microsoft JhengHei", "Yu Gothic", "Malgun Gothic"),  # Windows
    *("PingFang SC", "Hiragino Sans GB", "Heiti SC", "Arial Unicode MS"),  # macOS
    *("Noto Sans CJK SC", "Source Han Sans SC", "WenQuanYi Micro Hei", "WenQuanYi Zen Hei"),  # Linux
)

# Silence two of matplotlib's warnings: many of those fonts have no bold, and `lacking` reports missing letters once.
logging.getLogger("matplotlib.font_manager").addFilter(lambda record: "find font weight" not in str(record.msg))
warnings.filterwarnings("ignore", r"Glyph \d+ .* missing from font")


def _font(family: str, weight: str = "normal") -> FT2Font:
    return get_font(findfont(FontProperties(family=[family], weight=weight), fallback_to_default=False))


@cache
def _installed() -> list[str]:
    """Return the installed font families, the preferred first.

    matplotlib lists the fonts only once, so any that were installed since then are added here.
    """
    for path in set(font_manager.findSystemFonts()) - {font.fname for font in fontManager.ttflist}:
        with suppress(OSError, RuntimeError, ValueError):
            fontManager.addfont(path)
    names = {font.name for font in fontManager.ttflist if not Path(font.fname).is_relative_to(get_data_path())}
    others = sorted(name for name in names if "lastresort" not in name.lower().replace(" ", ""))
    return list(dict.fromkeys([*(name for name in _PREFERRED if name in names), *others]))


def _has(family: str, letter: str) -> bool:
    with suppress(OSError, RuntimeError, ValueError):
        return bool(_font(family).get_char_index(ord(letter)))
    return False


@cache
def _family_of(letter: str) -> str | None:
    if letter.isspace() or _has(_LATIN, letter):
        return _LATIN
    return next((family for family in _installed() if _has(family, letter)), None)


def _letters(texts: Iterable[Text]) -> list[str]:
    return sorted({letter for text in texts for letter in text.get_text()})


def letter_plainly(within: Artist) -> None:
    """Make all text `within` an artist show as typed: dollar signs start no formula, and each script gets a font."""
    texts = within.findobj(Text)
    families = list(dict.fromkeys([_LATIN, *filter(None, map(_family_of, _letters(texts)))]))
    for text in texts:
        text.set_parse_math(False)
        text.set_fontfamily(families)


def lacking(within: Artist) -> list[str]:
    """Return one warning if the text `within` an artist has letters that no font has, and otherwise none."""
    letters = [letter for letter in _letters(within.findobj(Text)) if not _family_of(letter)]
    warning = (
        f"No font on this computer has {listing([f'{each} (U+{ord(each):04X})' for each in letters], 3)}, so boxes are "
        "printed instead. Install a font for that script, such as Noto Sans CJK for Chinese (fonts-noto-cjk on Debian "
        "and Ubuntu), and start damrisk again."
    )
    return [warning] if letters else []


def pdf_font_type(within: Artist) -> int:
    """Return the PDF font type for the text `within` an artist: 42, which keeps fonts as TrueType, or else 3.

    Fonts with PostScript outlines, such as Noto Sans CJK, are valid only as type 3.
    """
    families = filter(None, set(map(_family_of, _letters(within.findobj(Text)))))
    tables = [_font(family).get_sfnt_table("maxp") for family in families]
    return 42 if all(table and table["version"][0] == 1 for table in tables) else 3


@cache
def _ems(letter: str, weight: str) -> float:
    """Return the width of a letter as a share of the font size. It is an estimate for letters of fallback fonts."""
    if _family_of(letter) != _LATIN or not _has(_LATIN, letter):
        return 1.15
    font = _font(_LATIN, weight)
    font.set_size(100, 72)
    return float(font.load_char(ord(letter), LoadFlags.NO_HINTING).linearHoriAdvance / 65536 / 100)


def wrapped(text: str, inches: float, points: float, weight: str = "normal", indent: str = "") -> list[str]:
    """Wrap `text`, in any script, into lines no wider than `inches` at a font size of `points`."""
    room, lines = 0.97 * inches * 72 / points, []
    for paragraph in text.splitlines():
        for letters in range(int(room / 0.45), 0, -1):
            tried = textwrap.wrap(paragraph, letters, subsequent_indent=indent)
            if all(sum(_ems(letter, weight) for letter in line) <= room for line in tried):
                break
        lines += tried
    return lines

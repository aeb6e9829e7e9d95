"""A MkDocs hook that typesets the manual's equations as MathML, so that the site needs no script or font for them."""

import html
import logging
import re

from latex2mathml.converter import convert

# pymdownx.arithmatex finds the dollar signs, and leaves \(...\) in a span or \[...\] in a div.
EQUATION = re.compile(r'<(span|div) class="arithmatex">\\[(\[](.*?)\\[)\]]</\1>', re.DOTALL)
FUNCTION = re.compile(r"<m[io]>(sin|cos|tan|tanh|ln|exp|min|max)</m[io]>")
TABLE_CELL = re.compile(r"<td>.*?</td>", re.DOTALL)

log = logging.getLogger("mkdocs.hooks.typeset")


def mathml(latex: str, display: bool) -> str:
    """The MathML of one equation, on a line of its own if `display`."""
    typeset = convert(latex, display="block" if display else "inline")
    typeset = typeset.replace("<mo>&#x0002F;</mo>", '<mo lspace="0" rspace="0">/</mo>')  # as TeX sets a slash
    # Browsers put no space round a function's name unless it is an operator that asks for it.
    return FUNCTION.sub(r'<mo lspace="0.17em" rspace="0.17em" movablelimits="true">\1</mo>', typeset)


def on_page_content(content: str, page, **_) -> str:
    """Called by MkDocs with the HTML of each page. A warning fails a strict build."""

    def replace(match: re.Match[str]) -> str:
        tag, latex = match[1], html.unescape(match[2]).strip()
        typeset = mathml(latex, display=tag == "div")
        if "\\" in typeset:  # latex2mathml copies a command that it does not know
            log.warning("%s: cannot typeset %s", page.file.src_uri, latex)
        return f'<{tag} class="equation">{typeset}</{tag}>'

    # GitHub needs a bar escaped in a table even inside a code span, where Python-Markdown keeps the backslash.
    content = TABLE_CELL.sub(lambda cell: cell[0].replace("\\|", "|"), content)
    return EQUATION.sub(replace, content)

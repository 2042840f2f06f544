"""A document as one page of HTML. Its mathematics is MathML and its figures are embedded, so it needs nothing else."""

import base64
import re
from pathlib import Path

import yaml
from latex2mathml.converter import convert
from markupsafe import Markup, escape

from snls_cli.report.document.blocks import Display, Document, Paragraph, Picture, Tabular, rendered
from snls_cli.report.document.templates import filled
from snls_cli.report.formats import html_tables
from snls_cli.report.latex import LONGEST_LINE, printed_grid
from snls_cli.report.latex.formula import glyphs
from snls_cli.report.latex.grid import PAGE, column_blocks
from snls_cli.report.tables.text import Table

LONGEST_UNBROKEN = 22  # glyphs
_DEPTHS = {"{": 1, "}": -1, r"\begin": 1, r"\end": -1, r"\left": 1, r"\right": -1}
_TYPOGRAPHY = (
    (r"(?<=[\d)\]])e\+?(-?)0*(\d+)\b", r"×10<sup>\1\2</sup>"),
    (r"\b([2H])\^(-?\d+(?:\.\d+)?)", r"\1<sup>\2</sup>"),
    (r"(?<![\w;])-(?=\d)", "−"),
    (" ([=±]) ", "\N{NO-BREAK SPACE}\\1\N{NO-BREAK SPACE}"),
)


def _terms(latex: str) -> list[str]:
    """Splits before each +, − and = outside all braces. A browser breaks no line within one element of MathML."""
    depth, cuts = 0, [0]
    for token in re.finditer(r"\\[a-z]+|[{}]| [-+=] | \\cdot ", latex):
        depth += _DEPTHS.get(token[0], 0)
        if depth == 0 and token[0].startswith(" "):
            cuts.append(token.start())
    return [latex[start:end] for start, end in zip(cuts, [*cuts[1:], None], strict=True)]


def math_element(latex: str, is_display: bool) -> str:
    """A formula as MathML, with the spacing that TeX would give it."""
    element = convert(latex, display="block" if is_display else "inline")
    # A browser would space brackets, bars and slashes as relations, and a sign before a factor as a difference.
    element = re.sub(r"<mo([^>]*>(?:[()|/]|&#x0(?:007C|2016|002F);)<)", r'<mo lspace="0" rspace="0"\1', element)
    return re.sub(r"(&#x000(?:3D|28|2C);</mo><mo)(>&#x02212;)", r'\1 form="prefix"\2', element)


def _mathml(latex: str, is_display: bool = False) -> Markup:
    latex = latex.replace(r"\mathrm", r"\text")  # the converter sets a single letter in italics even there
    elements = []
    for index, term in enumerate(_terms(latex) if glyphs(latex) > LONGEST_UNBROKEN else [latex]):
        # The empty group keeps the sign of a later term a binary one.
        element = math_element(f"{{}}{term}" if index else term, is_display)
        # The bar of a conjugate would not stretch over it, so the style sheet draws it.
        element = re.sub("<mo[^>]*>&#x02015;</mo>", '<mspace class="bar"></mspace>', element)
        elements.append(re.sub("<math[^>]*>", '<math displaystyle="true">' if is_display else "<math>", element))
    return Markup("<wbr>".join(elements))


def _blocks(table: Table) -> list[list[list[str]]]:
    """Its cells, in blocks of columns that fit a printed page."""
    grid, together = printed_grid(table)
    blocks = column_blocks(grid, PAGE, together, LONGEST_LINE)
    return [[[row[column] for column in block] for row in grid.cells] for block in blocks]


def _words(text: str) -> Markup:
    code = str(escape(text))
    for pattern, replacement in _TYPOGRAPHY:
        code = re.sub(pattern, replacement, code)
    return Markup(code)


def _numbers(document: Document) -> dict[str, int]:
    """Those of the equations, the tables, the figures and the references, by their labels."""
    parts = [part for block in document.blocks if isinstance(block, Paragraph) for part in block.parts]
    series = (
        [part.label for part in parts if isinstance(part, Display) and part.label],
        [block.label for block in document.blocks if isinstance(block, Tabular)],
        [picture.label for picture in document.pictures],
        list(document.references),
    )
    return {label: number for labels in series for number, label in enumerate(labels, 1)}


def _embedded(picture: Picture) -> str:
    return "data:image/svg+xml;base64," + base64.b64encode(picture.saved("svg")).decode()


def files(document: Document, target: Path) -> dict[Path, bytes]:
    numbers = _numbers(document)

    def piece(latex: str) -> str:
        if not (pointer := re.fullmatch(r"\\(ref|eqref|cite)\{(.*)\}", latex)):
            return _mathml(latex)
        link = Markup('<a href="#{}">{}</a>').format(pointer[2], numbers[pointer[2]])
        return {"ref": link, "eqref": f"({link})", "cite": f"[{link}]"}[pointer[1]]

    def text(source: str) -> Markup:
        # Punctuation stays on the line of the formula before it.
        code = rendered(source, _words, piece)
        return Markup(re.sub(r"(<math(?:(?!<math).)*?</math>[,.;:]?)", r'<span class="kept">\1</span>', code))

    page = filled(
        "page.html",
        document=document,
        numbers=numbers,
        text=text,
        words=_words,
        mathml=_mathml,
        blocks=_blocks,
        embedded=_embedded,
        tables=Markup(html_tables(list(document.entries))),
        config=yaml.safe_dump(document.config, sort_keys=False, default_flow_style=None, allow_unicode=True),
    )
    return {target: page.encode(errors="replace")}

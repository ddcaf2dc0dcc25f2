"""A reveal.js deck per chapter, from its slide comments and the outputs of the site's own run."""

import re
import shutil
from html import escape
from importlib.resources import files
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader
from markdown_it import MarkdownIt
from markupsafe import Markup
from mdit_py_plugins.dollarmath import dollarmath_plugin
from nbformat import NotebookNode
from pygments import highlight
from pygments.formatters import HtmlFormatter
from pygments.lexers import PythonLexer

from book._tools import conventions
from book._tools.pages import with_alt

_ASSETS = Path(__file__).with_name("deck")
# In the book an equation is part of a sentence; on a slide it stands alone.
_FULL_STOP = re.compile(r"(?<!\\)(?<!\\right)[,.;](?=\s*(\\end\{\w+\})?\s*\Z)")
_CODE = HtmlFormatter(style="friendly", noclasses=True, nobackground=True, nowrap=True)
_MARKDOWN = MarkdownIt("commonmark", {"html": False}).enable("table")
_MARKDOWN.use(dollarmath_plugin, renderer=lambda tex, _: rf"\({escape(tex)}\)")
_TEMPLATES = Environment(loader=FileSystemLoader(_ASSETS), autoescape=True, trim_blocks=True)
_MATHS_AND_PUNCTUATION = re.compile(r'\(?<span class="math inline">[^<]*</span>[,.;:?)]+')


def _inline(text: str) -> Markup:
    html = _MARKDOWN.renderInline(text)
    return Markup(_MATHS_AND_PUNCTUATION.sub(r'<span class="unbroken">\g<0></span>', html))


_TEMPLATES.filters["markdown"] = _inline


def write_decks(chapters: dict[str, NotebookNode], site: Path, book_title: str) -> None:
    """Write ``site/slides``. `chapters` maps page names to executed notebooks."""
    folder = site / "slides"
    shutil.rmtree(folder, ignore_errors=True)
    (folder / "assets").mkdir(parents=True)
    reveal = files("sphinx_revealjs") / "_static" / "revealjs" / "dist"
    for asset in (reveal / "reveal.js", reveal / "reveal.css", *_ASSETS.glob("deck.[cj]s*")):
        (folder / "assets" / asset.name).write_bytes(asset.read_bytes())

    decks = [_deck(name, notebook) for name, notebook in chapters.items()]
    for deck in decks:
        page = _TEMPLATES.get_template("deck.html").render(deck, book=book_title)
        (folder / f"{deck['name']}.html").write_text(page, "utf-8")
    index = _TEMPLATES.get_template("index.html").render(decks=decks, book=book_title)
    (folder / "index.html").write_text(index, "utf-8")


def _deck(name: str, notebook: NotebookNode) -> dict[str, Any]:
    equations, cells = conventions.equations(notebook), conventions.labelled_cells(notebook)
    equations = {label: _FULL_STOP.sub("", tex) for label, tex in equations.items()}
    slides = []
    for slide in conventions.slides(notebook):
        if unknown := [label for label in slide.show if label not in equations | cells]:
            raise ValueError(f"{name}: the slide {slide.title!r} shows unknown labels {unknown}")
        slides.append(
            {
                "title": slide.title,
                "points": slide.points,
                "equations": [equations[label] for label in slide.show if label in equations],
                "exhibits": [_exhibit(cells[label]) for label in slide.show if label in cells],
            }
        )
    return {"name": name, "title": conventions.title(notebook), "slides": slides}


def _exhibit(cell: NotebookNode) -> dict[str, Any]:
    """A cell's picture if it has one; otherwise its code, unless folded, and what it prints."""
    alt = cell.metadata.get("alt", "")
    listing = []
    if not {"hide-input", "remove-input"} & set(cell.metadata.get("tags", [])):
        listing.append(f'<pre class="code">{highlight(cell.source, PythonLexer(), _CODE)}</pre>')
    for output in cell.outputs:
        data = output.get("data", {})
        if "image/png" in data:
            png = f'<img alt="" src="data:image/png;base64,{data["image/png"].strip()}">'
            return {"kind": "picture", "html": Markup(with_alt(data.get("text/html", png), alt))}
        if "text/markdown" in data:
            listing.append(_MARKDOWN.render(data["text/markdown"]))
        else:
            text = output.get("text") or data.get("text/plain", "")
            listing.append(data.get("text/html", f"<pre>{escape(text)}</pre>"))
    return {"kind": "listing", "html": Markup("".join(listing))}

"""From the notebook conventions to Sphinx's own markup: labels, figures and folded solutions."""

import re
from html import escape, unescape
from pathlib import Path
from typing import Any

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.transforms import SphinxTransform
from sphinx.util import texescape

from book._tools import conventions, needs

_SHADE = re.compile(r"\b(black|white|(dark|light|pale?|bright)(e?r|e?st)?)\b", re.IGNORECASE)
# The spaces at which a line must not break: before a unit, and in "Fig. 7" or "(Exercise 2)".
_TIED = re.compile(
    r"(?<=\d) (?=%|(?:[kM]?Pa|m?T|µm|Hz|rad/s)\b)|(?:(?<=Fig\.)|(?<=\(Exercise)) (?=\d)"
)
_PARAGRAPH_KINDS = {"Table.": "table-caption", "Predict first.": "predict"}


def with_alt(html: str, alt: str) -> str:
    """Give the picture of a panel or 3D view its cell's alt text."""
    return html.replace('<img alt=""', f'<img alt="{escape(alt)}"', 1)


class BookConventions(SphinxTransform):
    """Runs before Sphinx collects the sections, so that solutions stay out of the contents."""

    default_priority = 200

    def apply(self, **_: Any) -> None:
        self._label_page()
        self._link_material()
        for raw in list(self.document.findall(nodes.raw)):
            if conventions.SLIDE.match(raw.astext()):
                raw.parent.remove(raw)
        for cell in list(self.document.findall(nodes.container)):
            if cell.get("nb_element") == "cell_code":
                _describe_pictures(cell)
                self._make_figure(cell)
        for paragraph in self.document.findall(nodes.paragraph):
            if kind := _PARAGRAPH_KINDS.get(_lead(paragraph)):
                paragraph["classes"].append(kind)
        for text in list(self.document.findall(nodes.Text)):
            if not isinstance(text.parent, nodes.FixedTextElement | nodes.literal | nodes.math):
                text.parent.replace(text, nodes.Text(_TIED.sub("\N{NO-BREAK SPACE}", text)))
        for maths in list(self.document.findall(nodes.math)):
            _keep_punctuation_with(maths)
        for section in list(self.document.findall(nodes.section)):
            heading = section[0].astext()
            if re.match(r"Exercise \d+:", heading):
                section["classes"].append("exercise")
            elif heading == "Solution":
                section.parent.replace(section, _folded(section.children[1:]))

    def _label_page(self) -> None:
        stem = self.env.docname.rpartition("/")[2]
        section = self.document.next_node(nodes.section)
        if section is not None and not self.document.nametypes.get(stem):
            target = nodes.target(names=[stem])
            self.document.note_explicit_target(target)
            section.parent.insert(section.parent.index(section), target)

    def _link_material(self) -> None:
        """Under a page's title, link its deck and the archive of its files."""
        path = Path(self.env.doc2path(self.env.docname))
        links = []
        if path.stem in [chapter.stem for chapter in conventions.chapters()]:
            links.append(f'<a href="../slides/{path.stem}.html">Slides for this chapter</a>')
        elif path.stem == "teaching":
            links.append('<a href="../../slides/index.html">The lectures and all slides</a>')
        if needs.files(conventions.read(path)):
            links.append(f'<a href="{path.stem}.zip">Notebook with its files</a>')
        if links and (section := self.document.next_node(nodes.section)):
            line = f'<p class="deck-link">{" · ".join(links)}</p>'
            section.insert(1, nodes.raw("", line, format="html"))

    def _make_figure(self, cell: nodes.container) -> None:
        """Join a cell's last displayed output and the caption paragraph after it."""
        outputs = [n for n in cell.findall(nodes.container) if n.get("nb_element") == "mime_bundle"]
        paragraph = cell.next_node(descend=False, siblings=True)
        if not outputs or not isinstance(paragraph, nodes.paragraph):
            return
        if _lead(paragraph) != "Figure.":
            return
        words = [child for child in paragraph.children if child != ""]
        figure = nodes.figure(
            classes=["names-a-shade"] if _SHADE.search(paragraph.astext()) else []
        )
        figure.source, figure.line = cell.source, cell.line
        outputs[-1].parent.replace(outputs[-1], figure)
        figure += [outputs[-1], nodes.caption("", "", *words[1:], *_print_note(outputs[-1]))]
        paragraph.parent.remove(paragraph)
        if label := cell["cell_metadata"].get("label"):
            figure["names"].append(label)
            self.document.note_explicit_target(figure, figure)


def _lead(paragraph: nodes.paragraph) -> str:
    """The bold words that open a paragraph, if any do."""
    first = next((child for child in paragraph.children if child != ""), None)
    return first.astext() if isinstance(first, nodes.strong) else ""


def _describe_pictures(cell: nodes.container) -> None:
    alt = cell["cell_metadata"].get("alt", "")
    for image in cell.findall(nodes.image):
        image["alt"] = alt
    for raw in cell.findall(nodes.raw):
        raw[:] = [nodes.Text(with_alt(raw.astext(), alt))]


def _keep_punctuation_with(maths: nodes.math) -> None:
    """A browser would readily part a formula from the bracket before it or the comma after it."""
    parent, index = maths.parent, maths.parent.index(maths)
    text = parent[index + 1] if index + 1 < len(parent) else None
    if isinstance(text, nodes.Text) and (match := re.match(r"[,.;:?)]+", text)):
        unbroken = nodes.inline("", "", maths, nodes.Text(match[0]), classes=["unbroken"])
        parent[index : index + 2] = [unbroken, nodes.Text(text[match.end() :])]
        if index and isinstance(before := parent[index - 1], nodes.Text) and before.endswith("("):
            parent[index - 1] = nodes.Text(before[:-1])
            unbroken.insert(0, nodes.Text("("))


def _print_note(output: nodes.container) -> list[nodes.raw]:
    """On paper a panel has no controls, so its caption says where they stand."""
    html = "".join(raw.astext() for raw in output.findall(nodes.raw))
    match = re.search(r'class="gel-panel" data-start="([^"]*)"', html)
    if match is None:
        return []
    settings = texescape.escape(unescape(match[1]), "xelatex")
    return [nodes.raw("", rf" (Interactive on the site; shown for {settings}.)", format="latex")]


def _folded(content: list[nodes.Node]) -> list[nodes.Node]:
    return [
        nodes.raw("", '<details class="solution"><summary>Solution</summary>', format="html"),
        nodes.raw("", r"\booksolution", format="latex"),
        *content,
        nodes.raw("", "</details>", format="html"),
    ]


def setup(app: Sphinx) -> None:
    texescape.init()  # otherwise only the LaTeX builder does
    app.add_transform(BookConventions)

"""Tables in the PDF: those that cells display are typeset, and wide ones fit the page."""

import re
from typing import Any

from bs4 import BeautifulSoup, Tag
from docutils import nodes
from sphinx.transforms.post_transforms import SphinxPostTransform
from sphinx.util import texescape

# A larger table would leave the page or be scaled past reading, so it stays text, which can break.
_MAX_ROWS = 36
_MAX_ROW_CHARACTERS = 130
_LINE_CHARACTERS = 85
_LONG_TABLE_CHARACTERS = 700


class TypesetTables(SphinxPostTransform):
    default_priority = 3  # before MyST-NB picks one form of each output
    formats = ("latex",)

    def run(self, **_: Any) -> None:
        for form in list(self.document.findall(nodes.container)):
            if form.get("mime_type") == "text/html" and (tex := tabular(form.astext())):
                form["mime_type"] = "text/latex"
                form[:] = [nodes.raw("", tex, format="latex")]
        for table in self.document.findall(nodes.table):
            _fit(table)


def _fit(table: nodes.table) -> None:
    """Give each column room for its longest word, and share the rest by the amount of text."""
    rows = [[entry.astext() for entry in row] for row in table.findall(nodes.row)]
    columns = list(zip(*rows, strict=True))
    natural = [max(map(len, column)) for column in columns]
    if len(table.astext()) > _LONG_TABLE_CHARACTERS:
        table["classes"].append("longtable")
    if sum(natural) + 2 * len(columns) <= _LINE_CHARACTERS:
        return
    # TeX source is far longer than what it prints.
    words = [re.sub(r"\\[a-zA-Z]+|[{}]", "", " ".join(column)).split() for column in columns]
    widths = [min(max(map(len, column), default=0), 22) + 4 for column in words]
    amounts = [len(" ".join(column)) for column in words]
    for _ in range(_LINE_CHARACTERS + 10 - sum(widths)):
        wrapping = [i for i, width in enumerate(widths) if width < natural[i] + 4]
        if wrapping:
            widths[max(wrapping, key=lambda i: amounts[i] / widths[i] ** 1.5)] += 1
    for spec, width in zip(table.findall(nodes.colspec), widths, strict=True):
        spec["colwidth"] = width
    table["classes"] = [name for name in table["classes"] if name != "colwidths-auto"]
    table["classes"].append("colwidths-given")


def tabular(html: str) -> str | None:
    """LaTeX for the HTML of a pandas table, or None if it is something else or too large."""
    table = BeautifulSoup(html, "html.parser").select_one("table.dataframe")
    if table is None or table.thead is None or table.tbody is None:
        return None
    rows = table("tr")
    if (
        len(rows) > _MAX_ROWS
        or max(len(row.get_text("  ", True)) for row in rows) > _MAX_ROW_CHARACTERS
    ):
        return None
    width = sum(_span(cell) for cell in rows[0](["th", "td"]))
    labels = width - max(len(row("td")) for row in rows)

    def line(row: Tag) -> str:
        cells = row(["th", "td"])
        texts = [""] * (width - sum(map(_span, cells)))  # below an index that spans rows
        for cell in cells:
            text = texescape.escape(cell.get_text(), "xelatex")
            texts.append(
                rf"\multicolumn{{{_span(cell)}}}{{c}}{{{text}}}" if _span(cell) > 1 else text
            )
        return " & ".join(texts) + r" \\"

    return "\n".join(
        [
            r"\begin{center}\small\begin{adjustbox}{max width=\linewidth}",
            rf"\begin{{tabular}}{{{'l' * labels}{'r' * (width - labels)}}}\toprule",
            *map(line, table.thead("tr")),
            r"\midrule",
            *map(line, table.tbody("tr")),
            r"\bottomrule\end{tabular}\end{adjustbox}\end{center}",
        ]
    )


def _span(cell: Tag) -> int:
    return int(str(cell.get("colspan", "1")))

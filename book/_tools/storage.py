"""The form in which notebooks are kept: text outputs only, and the same bytes on every machine."""

import hashlib
from collections import Counter
from copy import deepcopy
from pathlib import Path

import nbformat
from nbformat import NotebookNode
from nbformat.v4 import new_markdown_cell, new_notebook

from book._tools import conventions

_METADATA = {
    "kernelspec": {"display_name": "Python 3", "language": "python", "name": "python3"},
    "language_info": {"name": "python", "pygments_lexer": "ipython3"},
}
_KEPT_OUTPUTS = ("text/latex", "text/markdown", "text/plain")
_KEPT_CELL_METADATA = ("alt", "label", "mystnb", "tags")


def tidy(notebook: NotebookNode) -> NotebookNode:
    """Return a copy fit to store, with plotting cells and solutions folded for JupyterLab."""
    cells = [piece for cell in deepcopy(notebook.cells) for piece in _split(cell)]
    seen: Counter[str] = Counter()
    for cell in cells:
        seen[cell.source] += 1
        cell.id = hashlib.sha256(f"{seen[cell.source]}{cell.source}".encode()).hexdigest()[:8]
        cell.metadata = {k: v for k, v in cell.metadata.items() if k in _KEPT_CELL_METADATA}
        if {"hide-input", "hide-cell", "remove-input"} & set(cell.metadata.get("tags", [])):
            cell.metadata["jupyter"] = {"source_hidden": True}
        if cell.cell_type == "markdown" and cell.source.startswith(conventions.SOLUTION):
            cell.metadata["jp-MarkdownHeadingCollapsed"] = True
        for output in cell.get("outputs", []):
            if "data" in output:
                output.data = {k: v for k, v in output.data.items() if k in _KEPT_OUTPUTS}
                output.metadata = {}
    return new_notebook(cells=cells, metadata=deepcopy(_METADATA))


def _split(cell: NotebookNode) -> list[NotebookNode]:
    """JupyterLab folds whole cells, so each heading starts one, and a solution's stands alone."""
    if cell.cell_type != "markdown":
        return [cell] if cell.source.strip() else []
    lines = cell.source.split("\n")
    cuts = {0, len(lines)}
    for number, _, line in conventions.headings(cell.source):
        has_target = number > 0 and lines[number - 1].endswith(")=")
        cuts.add(number - has_target)
        if line == conventions.SOLUTION:
            cuts.add(number + 1)
    edges = sorted(cuts)
    pieces = ["\n".join(lines[a:b]).strip() for a, b in zip(edges, edges[1:], strict=False)]
    return [new_markdown_cell(piece, metadata=cell.metadata) for piece in pieces if piece]


def store(notebook: NotebookNode, path: Path) -> NotebookNode:
    """Tidy and write a notebook; an interruption leaves the old file whole."""
    notebook = tidy(notebook)
    partial = path.with_name(f".{path.name}.partial")
    nbformat.write(notebook, partial)
    partial.replace(path)
    return notebook

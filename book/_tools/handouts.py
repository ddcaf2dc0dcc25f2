"""The notebooks without solutions, in plain Markdown that any Jupyter front end can show."""

import re
import shutil
from copy import deepcopy
from pathlib import Path

import nbformat
from nbformat import NotebookNode
from nbformat.v4 import new_code_cell

from book._tools import conventions, storage
from book._tools.plain import References, plain_markdown

_README = """\
# Handouts

The notebooks of *Dynamic Elastic Moduli in Magnetic Gels*, without the solutions. Install gellib
from the book's repository, and JupyterLab:

    pip install "PATH_TO_THE_REPOSITORY[display]" jupyterlab
    jupyter lab index.ipynb

Keep the folder `data` beside the notebooks.
"""


def handout(notebook: NotebookNode, references: References) -> NotebookNode:
    """A copy with an empty cell in place of each solution, and with no outputs."""
    notebook = storage.tidy(notebook)
    cells = []
    for index, hidden in enumerate(conventions.in_solution(notebook)):
        cell = deepcopy(notebook.cells[index])
        if cell.source == conventions.SOLUTION:
            cells.append(new_code_cell("# Your solution"))
        elif not hidden and cell.cell_type == "markdown":
            label = notebook.cells[index - 1].metadata.get("label", "") if index else ""
            if label in references.figures:
                number = references.figures[label]
                cell.source = re.sub(r"\A\*\*Figure\.", f"**Fig. {number}.", cell.source)
            cell.source = plain_markdown(cell.source, references)
            cells.append(cell)
        elif not hidden:
            cell.outputs, cell.execution_count = [], None
            cells.append(cell)
    notebook.cells = cells
    return storage.tidy(notebook)


def write_handouts(folder: Path) -> None:
    references = References.of_book()
    folder.mkdir(parents=True, exist_ok=True)
    for path in conventions.notebooks():
        nbformat.write(handout(nbformat.read(path, 4), references), folder / path.name)
    scripts = shutil.ignore_patterns("regenerate.py", "__pycache__", ".*")
    shutil.copytree(conventions.BOOK / "data", folder / "data", ignore=scripts, dirs_exist_ok=True)
    (folder / "README.md").write_text(_README, "utf-8")

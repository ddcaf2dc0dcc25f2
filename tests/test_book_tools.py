"""The tools in book/_tools, on a small book written here."""

import os
import shutil
import subprocess
import sys

import nbformat
import pandas as pd
import pytest
from bs4 import BeautifulSoup
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook, new_output
from sphinx.util import texescape

from book._tools import checks, conventions, execution, handouts, pdf, storage, tables
from book._tools.plain import References, plain_markdown

TEXT = """\
**Figure.** A line, $y = x$.

See {numref}`fig-line` and {eq}`eq-line`.

$$
y = x .
$$ (eq-line)

<!-- slide: A <line>
show: eq-line fig-line
- It is **straight**
-->

## Exercises

### Exercise 1: Slope

Find it.

#### Solution

It is one."""


def chapter():
    figure = {"text/plain": "<Figure size 640x480 with 1 Axes>", "image/png": "AAAA"}
    plot = new_code_cell(
        "import matplotlib.pyplot as plt\nplt.plot([0, 1])\nplt.show()",
        metadata={"label": "fig-line", "alt": "A rising line", "tags": ["hide-input"]},
        outputs=[new_output("display_data", data=figure)],
        execution_count=1,
    )
    answer = new_code_cell("print('answer', open('data/answer.txt').read())", execution_count=2)
    closing = new_markdown_cell("## Summary\n\nDone.")
    cells = [new_markdown_cell("# Lines"), plot, new_markdown_cell(TEXT), answer, closing]
    return storage.tidy(new_notebook(cells=cells))


def test_stored_notebooks_are_small_and_reproducible():
    notebook = chapter()
    assert "AAAA" not in nbformat.writes(notebook)
    assert nbformat.writes(notebook) == nbformat.writes(storage.tidy(chapter()))


def test_a_good_page_has_no_problems_but_is_not_yet_a_chapter():
    assert checks.problems(chapter(), is_chapter=False) == []
    assert len(checks.problems(chapter(), is_chapter=True)) == 3


@pytest.mark.parametrize(
    ("old", "new", "problem"),
    [
        ('"execution_count": 2', '"execution_count": null', "not executed"),
        ('"alt"', '"other"', "no alt text"),
        ("**Figure.**", "Figure:", "caption"),
        ("#### Solution", "#### Hint", "has no '#### Solution'"),
        ("Exercise 1", "Exercise 2", "number 1"),
        ("show: eq-line", "show: eq-curve", "no label of this page"),
        ("with 1 Axes", "at /home/someone", "path of this machine"),
        ("hide-input", "nbval-ignore-output", "exempt from nbval"),
    ],
)
def test_each_broken_convention_is_reported(old, new, problem):
    broken = nbformat.reads(nbformat.writes(chapter()).replace(old, new), 4)
    (found,) = checks.problems(broken, is_chapter=False)
    assert problem in found


def test_a_handout_loses_the_solution_and_resolves_references():
    references = References()
    references.add_page("lines", chapter(), "3.")
    text = "\n".join(cell.source for cell in handouts.handout(chapter(), references).cells)
    for kept in ("**Fig. 3.1.** A line", "See Fig. 3.1 and (3.1).", r"\tag{3.1}", "Find", "Done."):
        assert kept in text
    for lost in ("It is one", "answer", "slide"):
        assert lost not in text


def test_admonitions_and_citations_become_plain_markdown():
    references = References(citations={"key": ("Pessot et al.", "2016")})
    source = "```{admonition} Predict\n:class: tip\nAs in {cite:t}`key`.\n```"
    assert plain_markdown(source, references) == "> **Predict**\n>\n> As in Pessot et al. (2016)."


def test_the_cache_key_follows_gellibs_source_but_not_its_compiled_files(tmp_path):
    (tmp_path / "gellib/__pycache__").mkdir(parents=True)
    (tmp_path / "gellib/dipoles.py").write_text("strength = 1.00")
    before = execution.fingerprint(tmp_path)
    (tmp_path / "gellib/__pycache__/dipoles.nbi").write_text("compiled")
    assert execution.fingerprint(tmp_path) == before
    (tmp_path / "gellib/dipoles.py").write_text("strength = 1.01")
    assert execution.fingerprint(tmp_path) != before


def test_without_tex_the_pdf_says_what_to_install(monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(RuntimeError, match=r"(?s)missing: xelatex.*apt-get install"):
        pdf.build()


def test_a_plain_build_is_complete_cached_never_stale_and_strict(tmp_path):
    for name in ("book/_tools", "book/_static"):
        shutil.copytree(conventions.ROOT / name, tmp_path / name)
    for name in ("_config.yml", "book/references.bib"):
        shutil.copy(conventions.ROOT / name, tmp_path / name)
    (tmp_path / "_toc.yml").write_text(
        "format: jb-book\nroot: book/index.md\nparts:\n"
        "- {caption: Method, numbered: 2, chapters: [{file: book/lines.ipynb}]}"
    )
    (tmp_path / "book/index.md").write_text("# Start\n\nRead {ref}`lines`.")
    (tmp_path / "book/data").mkdir()
    (tmp_path / "book/data/answer.txt").write_text("one")
    nbformat.write(chapter(), tmp_path / "book/lines.ipynb")

    def build():
        command = [shutil.which("jupyter-book", path=os.path.dirname(sys.executable)), "build", "."]
        return subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)

    def built(name):
        return BeautifulSoup((tmp_path / "_build/html" / name).read_text("utf-8"), "html.parser")

    first = build()
    assert first.returncode == 0, first.stderr
    page, deck = built("book/lines.html"), built("slides/lines.html")
    assert page.select_one("figure#fig-line img")["alt"] == "A rising line"
    assert page.figcaption.text.split()[:4] == ["Fig.", "1.1", "A", "line,"]
    assert "answer one" in page.select_one("details.solution").text
    assert deck.h2.text == "A <line>"
    assert deck.select_one(".equations").text == r"\[y = x \]"
    assert deck.select_one(".picture img")["alt"] == "A rising line"

    (tmp_path / "book/data/answer.txt").write_text("two")
    assert "executed lines.ipynb" in build().stdout
    assert "answer two" in built("book/lines.html").text

    (tmp_path / "book/index.md").write_text("# Start\n\nRead {ref}`nothing`.")
    last = build()
    assert "Using cached notebook" in last.stdout and "executed lines.ipynb" not in last.stdout
    assert last.returncode != 0 and "undefined label" in last.stderr


def test_tables_keep_their_columns_and_their_text_in_the_pdf():
    texescape.init()
    index = pd.MultiIndex.from_product([["a_b"], ["x", "y"]])
    tex = tables.tabular(pd.DataFrame({"in %": [1, 2]}, index=index)._repr_html_())
    assert r"{llr}" in tex and r"in \%" in tex
    assert "a\\_b & x & 1 \\\\\n & y & 2 \\\\" in tex

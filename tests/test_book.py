"""The stored chapters keep the conventions that the site, decks, PDF and handouts rely on."""

import re
import subprocess
import sys
from collections import Counter

import nbformat
import pytest

from book._tools import checks, conventions, handouts, storage

each_notebook = pytest.mark.parametrize("path", conventions.notebooks(), ids=lambda path: path.stem)


def read(path):
    return nbformat.read(path, 4)


@pytest.fixture(scope="module")
def handout_folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("handouts")
    handouts.write_handouts(folder)
    return folder


def test_the_contents_list_every_page():
    found = [*conventions.BOOK.glob("*.ipynb"), *conventions.BOOK.glob("*.md")]
    assert {*found, *conventions.BOOK.glob("manual/*.md")} == set(conventions.pages())


@each_notebook
def test_notebook_keeps_the_conventions(path):
    assert checks.problems(read(path), is_chapter=path in conventions.chapters()) == []


@each_notebook
def test_notebook_is_stored_as_make_refresh_leaves_it(path):
    assert read(path) == storage.tidy(read(path)), f"run make refresh PAGES={path.stem}"


def test_each_of_the_papers_figures_is_drawn_once():
    labels = Counter(
        cell.metadata.get("label", "")
        for path in conventions.notebooks()
        for cell in read(path).cells
        if conventions.pictures(cell)
    )
    drawn = {
        label: count for label, count in labels.items() if re.fullmatch(r"paper-fig-\d+", label)
    }
    assert drawn == {f"paper-fig-{number}": 1 for number in range(1, 21)}


@each_notebook
def test_handout_is_plain_markdown_with_every_exercise_and_no_solution(handout_folder, path):
    original, handout = read(path), read(handout_folder / path.name)
    text = conventions.markdown(handout)
    assert re.findall(r"\{[\w:-]+\}`.*|[`:]{3}\{.*|<!--.*|#### Solution", text) == []
    exercises = conventions.EXERCISE.findall(conventions.markdown(original))
    assert conventions.EXERCISE.findall(text) == exercises
    kept = [
        cell.source
        for cell, hidden in zip(original.cells, conventions.in_solution(original), strict=True)
        if cell.cell_type == "code" and not hidden
    ]
    code = [cell.source for cell in handout.cells if cell.cell_type == "code"]
    assert [source for source in code if source != "# Your solution"] == kept


@each_notebook
def test_handout_needs_nothing_from_a_solution_or_the_checkout(handout_folder, path):
    handout = handout_folder / path.name
    command = [sys.executable, "-m", "ruff", "check", "--isolated", "--no-cache", "--select=F821"]
    undefined_names = subprocess.run([*command, handout], capture_output=True, text=True)
    assert undefined_names.returncode == 0, undefined_names.stdout
    code = "\n".join(cell.source for cell in read(handout).cells if cell.cell_type == "code")
    assert not re.search(r"[\"']\.\./|^(from|import) (book|benchmarks)\b", code, re.M)
    for name in re.findall(r"[\"'](data/[\w./-]+)[\"']", code):
        assert (handout_folder / name).exists()
    for module in re.findall(r"^from data\.(\w+) import", code, re.M):
        assert (handout_folder / "data" / f"{module}.py").exists()

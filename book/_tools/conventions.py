"""Reading the markup that ``book/manual/contributing.md`` describes."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml
from nbformat import NotebookNode

ROOT = Path(__file__).resolve().parents[2]
BOOK = ROOT / "book"

CAPTION = re.compile(r"\A\s*\*\*Figure\.\*\*\s*(.+?)(?:\n\s*\n|\s*\Z)", re.DOTALL)
EQUATION = re.compile(r"\$\$((?:(?!\$\$).)+?)\$\$(?:[ \t]*\(([\w:.-]+)\))?", re.DOTALL)
EXERCISE = re.compile(r"### Exercise (\d+): \S")
SOLUTION = "#### Solution"
SLIDE = re.compile(r"<!--\s*slide:(.*?)-->\n?", re.DOTALL)


@dataclass(frozen=True)
class Slide:
    title: str
    points: list[str]
    show: list[str]


def _toc() -> dict[str, Any]:
    return yaml.safe_load((ROOT / "_toc.yml").read_text("utf-8"))


def parts() -> list[str]:
    return [part["caption"] for part in _toc()["parts"]]


def pages(*parts: str) -> list[Path]:
    """The book's source files in reading order, or only those of the named parts."""
    toc = _toc()
    files = [] if parts else [toc["root"]]
    for part in toc["parts"]:
        if not parts or part["caption"] in parts:
            files += [chapter["file"] for chapter in part["chapters"]]
    return [ROOT / file for file in files]


def notebooks() -> list[Path]:
    return [page for page in pages() if page.suffix == ".ipynb"]


def chapters() -> list[Path]:
    """The teaching chapters, each of which has a panel, exercises and a deck."""
    return [page for page in pages("Method", "Results") if page.suffix == ".ipynb"]


def markdown(notebook: NotebookNode) -> str:
    return "\n\n".join(cell.source for cell in notebook.cells if cell.cell_type == "markdown")


def headings(source: str) -> Iterator[tuple[int, int, str]]:
    """Line number, level and whole line of each heading outside fenced code."""
    fenced = False
    for number, line in enumerate(source.split("\n")):
        fenced ^= line.startswith("```")
        if not fenced and (match := re.match(r"(#+) ", line)):
            yield number, len(match[1]), line.rstrip()


def title(notebook: NotebookNode) -> str:
    return next((line[2:] for _, level, line in headings(markdown(notebook)) if level == 1), "")


def in_solution(notebook: NotebookNode) -> list[bool]:
    """For each cell, whether it lies between a solution's heading and the next heading."""
    flags, inside = [], False
    for cell in notebook.cells:
        if cell.cell_type == "markdown":
            for _, level, line in headings(cell.source):
                if level <= 4:
                    inside = line == SOLUTION
        flags.append(inside)
    return flags


def caption(notebook: NotebookNode, index: int) -> str | None:
    """The caption of the code cell at this index: the paragraph that follows it, if marked."""
    following = notebook.cells[index + 1 : index + 2]
    if following and following[0].cell_type == "markdown":
        match = CAPTION.match(following[0].source)
        return match[1] if match else None
    return None


def pictures(cell: NotebookNode) -> list[str]:
    """The text that stands for each figure, panel or 3D view among a cell's outputs."""
    texts = [output.get("data", {}).get("text/plain", "") for output in cell.get("outputs", [])]
    return [text for text in texts if text.startswith(("<Figure", "<Panel", "<3D view"))]


def equations(notebook: NotebookNode) -> dict[str, str]:
    text = SLIDE.sub("", markdown(notebook))
    return {label: tex.strip() for tex, label in EQUATION.findall(text) if label}


def labelled_cells(notebook: NotebookNode) -> dict[str, NotebookNode]:
    return {cell.metadata.label: cell for cell in notebook.cells if "label" in cell.metadata}


def slides(notebook: NotebookNode) -> list[Slide]:
    found = []
    for block in SLIDE.findall(markdown(notebook)):
        heading, *lines = (line.strip() for line in block.strip().split("\n"))
        slide = Slide(heading, [], [])
        for line in filter(None, lines):
            if line.startswith("- "):
                slide.points.append(line[2:])
            elif line.startswith("show:"):
                slide.show.extend(line[5:].replace(",", " ").split())
            elif slide.points:
                slide.points[-1] += f" {line}"
            else:
                raise ValueError(f"slide {heading!r}: expected '- ' or 'show:', got {line!r}")
        found.append(slide)
    return found

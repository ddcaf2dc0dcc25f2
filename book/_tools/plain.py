"""MyST to plain Markdown, with figures and equations numbered as on the site."""

import re
from dataclasses import dataclass, field

import nbformat
from nbformat import NotebookNode
from pybtex.database import parse_file
from pybtex.richtext import Text

from book._tools import conventions

_ROLE = re.compile(r"\{([\w:]+)\}`([^`]+)`")
_DIRECTIVE = re.compile(r"^(`{3,}|:{3,})\{([\w-]+)\}(.*?)\n(.*?)^\1[ \t]*$", re.DOTALL | re.M)
_OPTION = re.compile(r"^:[\w-]+:.*\n", re.M)
_TARGET = re.compile(r"^\(([\w-]+)\)=\n(?:\s*#+ (.*))?", re.M)
_SITE_LINK = re.compile(r"\[([^\]]+)\]\((?!http)[^)]*\.(?:md|html)(?:#[^)]*)?\)")


@dataclass
class References:
    figures: dict[str, str] = field(default_factory=dict)
    equations: dict[str, str] = field(default_factory=dict)
    titles: dict[str, str] = field(default_factory=dict)
    citations: dict[str, tuple[str, str]] = field(default_factory=dict)

    @classmethod
    def of_book(cls) -> "References":
        references = cls()
        numbered = conventions.pages("Method", "Results", "Appendices")
        for path in conventions.pages():
            if path.suffix == ".ipynb":
                notebook = nbformat.read(path, 4)
            else:
                cell = nbformat.v4.new_markdown_cell(path.read_text("utf-8"))
                notebook = nbformat.v4.new_notebook(cells=[cell])
            if path.stem != "contributing":  # its labels are only examples
                prefix = f"{numbered.index(path) + 1}." if path in numbered else ""
                references.add_page(path.stem, notebook, prefix)
        for key, entry in parse_file(str(conventions.BOOK / "references.bib")).entries.items():
            names = [
                Text.from_latex(" ".join(author.prelast_names + author.last_names)).render_as(
                    "text"
                )
                for author in entry.persons.get("author", [])
            ]
            authors = f"{names[0]} et al." if len(names) > 2 else " and ".join(names)
            references.citations[key] = authors, entry.fields.get("year", "")
        return references

    def add_page(self, name: str, notebook: NotebookNode, prefix: str) -> None:
        self.titles[name] = conventions.title(notebook)
        self.titles.update(_TARGET.findall(conventions.markdown(notebook)))
        captioned = [
            cell
            for index, cell in enumerate(notebook.cells)
            if cell.cell_type == "code" and conventions.caption(notebook, index)
        ]
        for number, cell in enumerate(captioned, 1):
            if label := cell.metadata.get("label"):
                self.figures[label] = f"{prefix}{number}"
        for number, label in enumerate(conventions.equations(notebook), 1):
            self.equations[label] = f"{prefix}{number}"

    def resolve(self, role: str, content: str) -> str:
        text, _, target = content.rstrip(">").rpartition("<")
        text = text.strip()
        if role.startswith("cite"):
            cited = [
                self.citations[key.strip()] for key in re.sub(r"\{.*?\}", "", target).split(",")
            ]
            if role.startswith("cite:t"):
                return "; ".join(f"{authors} ({year})" for authors, year in cited)
            return "(" + "; ".join(f"{authors}, {year}" for authors, year in cited) + ")"
        if role == "eq":
            return f"({self.equations[target]})"
        if role == "numref" and target in self.figures:
            return re.sub(r"%s|\{number\}", self.figures[target], text or "Fig. %s")
        if role in ("ref", "doc", "numref"):
            return text or f"*{self.titles.get(target.rpartition('/')[2]) or target}*"
        return f"`{text or target.lstrip('~')}`"


def plain_markdown(source: str, references: References) -> str:
    def equation(match: re.Match[str]) -> str:
        tag = rf" \tag{{{references.equations[match[2]]}}}" if match[2] else ""
        return f"$${match[1].rstrip()}{tag}\n$$" if tag else match[0]

    source = conventions.SLIDE.sub("", source)
    source = re.sub(r"(?m)^\([\w-]+\)=$\n?", "", source)
    source = conventions.EQUATION.sub(equation, source)
    source = _ROLE.sub(lambda match: references.resolve(match[1], match[2]), source)
    source = _SITE_LINK.sub(r"\1", source)
    return _DIRECTIVE.sub(_quote, source)


def _quote(directive: re.Match[str]) -> str:
    _, name, argument, body = directive.groups()
    body = _DIRECTIVE.sub(_quote, _OPTION.sub("", body)).strip()
    text = f"**{argument.strip() or name.capitalize()}**\n\n{body}"
    return "\n".join(f"> {line}".rstrip() for line in text.split("\n"))

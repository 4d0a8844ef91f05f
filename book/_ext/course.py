"""The course as its sources describe it: the chapters in order, and the number of every label.

Notebooks are made from this and not from a Sphinx build, so that Binder can make them in seconds,
without running a chapter. The browser tests compare every number with the site's.
"""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from string import ascii_uppercase
from typing import Any

import yaml
from jupytext.myst import myst_to_notebook

# A directive's fence, name, argument, options and body.
DIRECTIVE = re.compile(
    r"(?ms)^([:`]{3,})\{([\w:-]+)\} *([^\n]*)\n((?::[\w-]+:[^\n]*\n)*)(.*?)^\1[ \t]*$"
)
EQUATION = re.compile(r"(?s)\$\$(.+?)\$\$(?: *\(([\w-]+)\))?")
PRIMERS = "Primers"  # the caption of a part whose pages have letters
_UNNUMBERED = "prf:proof"


class SourceError(SystemExit):
    """A fault in a chapter or an outline. As an exit, it prints its one line and no traceback."""

    def __init__(self, path: Path, line: int, message: str) -> None:
        super().__init__(f"{path}:{line}: {message}")


@dataclass(frozen=True)
class Target:
    """Something that a reference can name."""

    page: str
    kind: str  # such as "Theorem"; empty for an equation
    number: str
    anchor: str


def options_of(directive: re.Match[str]) -> dict[str, str]:
    return dict(re.findall(r"(?m)^:([\w-]+): *(.*)$", directive[4]))


def directives(text: str) -> Iterator[re.Match[str]]:
    """All of them in order, with those inside another."""
    for found in DIRECTIVE.finditer(text):
        yield found
        yield from directives(found[5])


def _numbered_parts(root: Path | str) -> dict[str, list[str]]:
    parts = yaml.safe_load(Path(root, "_toc.yml").read_text("utf-8")).get("parts", [])
    return {p["caption"]: [c["file"] for c in p["chapters"]] for p in parts if p.get("numbered")}


def chapters_by_part(root: Path | str) -> dict[str, list[str]]:
    """The pages of each part that has chapters, with their labs and decks."""
    return {name: pages for name, pages in _numbered_parts(root).items() if name != PRIMERS}


class Course:
    """A page is named by its path from the root, without a suffix."""

    def __init__(self, root: Path) -> None:
        self.root, self.parts = root, chapters_by_part(root)
        self.chapters = [page for pages in self.parts.values() for page in pages]
        self.primers = _numbered_parts(root).get(PRIMERS, [])
        self.front = yaml.safe_load((root / "_toc.yml").read_text("utf-8"))["root"]
        self._cells: dict[str, list[Any]] = {}

    def text(self, page: str) -> str:
        return (self.root / f"{page}.md").read_text("utf-8")

    def cells(self, page: str) -> list[Any]:
        if page not in self._cells:
            self._cells[page] = myst_to_notebook(self.text(page)).cells
        return self._cells[page]

    def title(self, page: str) -> str:
        return re.findall(r"(?m)^# (.*)", self.text(page))[0]

    def number(self, page: str) -> str:
        """What stands before a count on this page, such as "7.", "B." or nothing."""
        if page in self.primers:
            return f"{ascii_uppercase[self.primers.index(page)]}."
        return f"{self.chapters.index(page) + 1}." if page in self.chapters else ""

    @cached_property
    def notebooks(self) -> list[str]:
        """The pages that run."""
        pages = [self.front, *self.chapters, *self.primers]
        return [page for page in pages if "\n```{code-cell}" in self.text(page)]

    @cached_property
    def targets(self) -> dict[str, Target]:
        found = {}
        for page in self.notebooks:
            counts: Counter[str] = Counter()
            for kind, label in _numbered(self.cells(page)):
                counts[kind] += 1
                anchor = label if kind else f"equation-{label}"
                found[label] = Target(page, kind, f"{self.number(page)}{counts[kind]}", anchor)
        found.pop("", None)
        return found


def _numbered(cells: list[Any]) -> Iterator[tuple[str, str]]:
    """The kind and the label, which may be empty, of all that gets a number."""
    for cell in cells:
        if cell.cell_type == "code":
            if figure := cell.metadata.get("mystnb", {}).get("figure"):
                yield "Fig.", figure.get("name", "")
            continue
        yield from (("", label) for _, label in EQUATION.findall(cell.source) if label)
        for found in directives(cell.source):
            if re.match("exercise$|prf:", found[2]) and found[2] != _UNNUMBERED:
                yield found[2].removeprefix("prf:").title(), options_of(found).get("label", "")

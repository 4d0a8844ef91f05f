"""Write each chapter as a notebook for students: `python book/_ext/workbook.py ROOT TARGET`."""

import ast
import posixpath
import re
import sys
import textwrap
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from typing import Any

import nbformat
from boxes import DEEPER
from course import DIRECTIVE, PRIMERS, Course
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook
from origin import Origin
from plain_markdown import PlainMarkdown, anchor, folded
from skeleton import skeleton, solved

START = "start.ipynb"
LAB_POINTS = 10
COLLAPSED = "jp-MarkdownHeadingCollapsed"
_KERNEL = {"display_name": "Python 3", "language": "python", "name": "python3"}
_ON_ITS_OWN = ("exercise", "solution", "solution-start", "solution-end")

# IPython shows what `_render_traceback_` returns in place of a traceback, and still stops.
_GENTLY = """\
try:
{check}
except NotImplementedError as stop:
    stop._render_traceback_ = lambda: [
        "Over to you: the lab is not finished yet. In the cell above, replace each line",
        "that raises NotImplementedError by your code. Run that cell, and then this one.",
    ]
    raise
except AssertionError as stop:
    if str(stop):
        stop._render_traceback_ = lambda hint=str(stop): ["Not right yet. " + hint]
    raise"""

_LAB_IS_LAST = "The lab is [at the end of this notebook](#the-lab), where a run of all cells stops."

_WELCOME = """\
# {title}

Open a chapter, and run its cells from the top with **Shift+Enter**, or all at once from the
**Run** menu. A run ends at the lab, which is yours to write. Every exercise has a cell for your
answer, and a collapsed cell opens when you click it.

Binder and Colab forget your work when the session ends, so download your notebook before you leave.
"""


def tags(cell: Any) -> list[str]:
    return cell.metadata.get("tags", [])


def collapsed(title: str, source: str) -> Any:
    """JupyterLab and VS Code read the first setting and Colab the second. All show the title."""
    metadata = {"jupyter": {"source_hidden": True}, "cellView": "form"}
    return new_code_cell(f"# @title {title}\n{source}", metadata=metadata)


def setup_cell(origin: Origin) -> Any:
    return collapsed("Set-up: this installs uqlib if it is missing", origin.install_cell())


def lab_cell(source: str) -> Any:
    return _graded(new_code_cell(source), "lab", grade=False, solution=True, locked=False)


def check_cell(source: str) -> Any:
    """The lab's check, whose last statement runs it."""
    lines, last = source.splitlines(), ast.parse(source).body[-1].lineno - 1
    run = _GENTLY.format(check=textwrap.indent("\n".join(lines[last:]), "    "))
    cell = collapsed("The lab's check: run this after your cell", "\n".join([*lines[:last], run]))
    return _graded(cell, "lab-check", grade=True, solution=False, locked=True, points=LAB_POINTS)


def _graded(cell: Any, name: str, **settings: Any) -> Any:
    cell.metadata.tags = [name]
    cell.metadata.nbgrader = {"grade_id": name, "schema_version": 3, "task": False, **settings}
    return cell


def references(plain: PlainMarkdown) -> list[Any]:
    """A cell that lists the works cited so far, if there are any."""
    works = "".join(f"\n- {work}" for work in plain.citations.listing())
    return [new_markdown_cell(f"### References\n{works}")] if works else []


def notebook_of(cells: list[Any]) -> Any:
    for place, cell in enumerate(cells):
        cell.id = f"cell-{place}"  # not random, so that the same source gives the same file
    metadata = {"kernelspec": _KERNEL, "language_info": {"name": "python"}}
    return new_notebook(cells=cells, metadata=metadata)


def pieces(cells: list[Any]) -> Iterator[tuple[str, Any]]:
    """Code cells, and text cut at every heading, exercise and solution, each with its kind."""
    for cell in cells:
        if cell.cell_type == "code":
            yield "code", cell
            continue
        text, start = cell.source, 0
        for found in DIRECTIVE.finditer(text):
            if found[2] in _ON_ITS_OWN:
                yield from _sections(text[start : found.start()])
                yield found[2], found
                start = found.end()
        yield from _sections(text[start:])


def _sections(text: str) -> Iterator[tuple[str, str]]:
    return (("text", part) for part in re.split(r"(?m)^(?=#{2,3} )", text) if part.strip())


def workbook(course: Course, page: str, origin: Origin) -> Any:
    """The page with a place for every answer, its solutions folded away, and no hidden check."""
    plain, cells = PlainMarkdown(course, page, origin.site), [setup_cell(origin)]
    solution: list[str] | None = None  # the parts of one that has begun
    lab: list[str] = []
    for kind, piece in pieces(course.cells(page)):
        if kind == "code" and "hide-cell" in tags(piece):
            continue
        if kind in ("solution", "solution-start"):
            solution, lab = [*lab, plain(piece[5])], []
        if kind in ("solution", "solution-end"):
            cells.append(new_markdown_cell(folded("Solution", "\n\n".join(solution or []).strip())))
            solution = None
        elif kind == "exercise":
            cells += _exercise(plain(piece[0]), piece[3])
        elif solution is None and kind == "text":
            cells += _text(plain(piece))
        elif solution is None:
            cells += _code(piece, plain)
            lab += [_listing(solved(piece.source))] * ("lab" in tags(piece))
        elif kind != "solution-start":
            solution.append(plain(piece) if kind == "text" else _listing(piece.source))
    return notebook_of(_with_lab_last(cells + references(plain)))


def _with_lab_last(cells: list[Any]) -> list[Any]:
    """Wherever "Run all" stops, JupyterLab scrolls to the last cell. So that is in the lab."""
    headings = [c.cell_type == "markdown" and c.source.startswith("## ") for c in cells]
    starts = [place for place, is_heading in enumerate(headings) if is_heading]
    for start, end in pairwise(starts):
        title, _, opening = cells[start].source.partition("\n")
        if re.fullmatch(r"## [\d.]+ Lab", title):
            pointer = new_markdown_cell(f"{title}\n\n{_LAB_IS_LAST}")
            heading = new_markdown_cell(f"## {anchor('the-lab')}The lab\n{opening}".strip())
            return [*cells[:start], pointer, *cells[end:], heading, *cells[start + 1 : end]]
    return cells


def _text(text: str) -> list[Any]:
    """A section called "Going deeper" starts collapsed. That hides the cells after its heading."""
    if not text.startswith(f"### {DEEPER}"):
        return [new_markdown_cell(text)]
    heading, _, rest = text.partition("\n")
    return [new_markdown_cell(heading, metadata={COLLAPSED: True}), new_markdown_cell(rest.strip())]


def _exercise(text: str, title: str) -> list[Any]:
    if title.startswith("Lab"):
        return [new_markdown_cell(text)]
    for_words = [new_markdown_cell()] if title.startswith("Pen") else []
    return [new_markdown_cell(text), *for_words, new_code_cell()]


def _code(cell: Any, plain: PlainMarkdown) -> list[Any]:
    if "lab" in tags(cell):
        return [lab_cell(skeleton(cell.source))]
    if "lab-check" in tags(cell):
        return [check_cell(cell.source), new_code_cell()]  # a lab ends by putting the code to use
    figure = cell.metadata.get("mystnb", {}).get("figure", {})
    name = plain.name(figure["name"]) if "name" in figure else ""
    hidden = "hide-input" in tags(cell)
    code = collapsed(f"Code for {name or 'the figure'}", cell.source) if hidden else None
    cells = [code or new_code_cell(cell.source)]
    if "caption" in figure:
        lead = f"{anchor(figure['name'])}**{name}** " if name else ""
        cells.append(new_markdown_cell(lead + plain(figure["caption"])))
    return cells


def _listing(code: str) -> str:
    return f"```python\n{code}\n```"


def start_page(course: Course, folder: str) -> Any:
    """The chapters in order, as seen from `folder`."""
    lines = [_WELCOME.format(title=course.title(course.front))]
    for part, pages in (course.parts | {PRIMERS: course.primers}).items():
        lines += [f"\n## {part}\n"] * bool(pages)
        for page in filter(course.notebooks.__contains__, pages):
            address = f"{posixpath.relpath(page, folder)}.ipynb"
            mark = course.number(page) if page in course.chapters else "-"
            lines.append(f"{mark} [{course.title(page)}]({address})")
    return notebook_of([new_markdown_cell("\n".join(lines))])


def workbooks(root: Path) -> dict[str, Any]:
    """The notebooks and their start page, by their paths from the front page's folder."""
    course, origin = Course(root), Origin.of(root)
    folder = posixpath.dirname(course.front)
    paths = {page: f"{posixpath.relpath(page, folder)}.ipynb" for page in course.notebooks}
    found = {path: workbook(course, page, origin) for page, path in paths.items()}
    return found | {START: start_page(course, folder)}


def write(notebook: Any, path: Path) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    nbformat.write(notebook, path)


def has_been_run(path: Path) -> bool:
    """Jupyter notes the version of Python in a notebook as soon as it has a kernel."""
    return path.exists() and "version" in nbformat.read(path, 4).metadata.get("language_info", {})


if __name__ == "__main__":
    for name, made in workbooks(Path(sys.argv[1])).items():
        if has_been_run(target := Path(sys.argv[2], name)):
            print(f"Kept {target}, which someone has worked in. Delete it to get a fresh one.")
        else:
            write(made, target)

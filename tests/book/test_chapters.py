"""The shape that CONTRIBUTING.md asks of every chapter."""

import re
import subprocess
import sys
from pathlib import Path

import jupytext
import pytest
from course import Course

import uqlib as uq
from tests.chapter_collector import is_chapter

ROOT = Path(__file__).parents[2]
COURSE = Course(ROOT)
CHAPTERS = [ROOT / f"{page}.md" for page in COURSE.chapters]
PRIMERS = [ROOT / f"{page}.md" for page in COURSE.primers]
NOTEBOOKS = sorted(path for path in (ROOT / "book").rglob("*.md") if is_chapter(path))
ASIDES = r"(?s)\n## Lab\n.*?(?=\n## Exercises)|\n### Going deeper.*?(?=\n##)"


def code_cells(path):
    return [cell for cell in jupytext.read(path).cells if cell.cell_type == "code"]


def tagged(cells, tag):
    return [cell for cell in cells if tag in cell.metadata.get("tags", [])]


def test_nbval_collects_every_chapter_and_the_contents_list_every_notebook():
    assert set(NOTEBOOKS) == {*CHAPTERS, *PRIMERS, ROOT / "book/index.md"}


@pytest.mark.parametrize("path", CHAPTERS, ids=lambda path: path.stem)
def test_a_chapter_has_figures_sliders_checks_and_solved_exercises(path):
    text, cells = path.read_text(encoding="utf-8"), code_cells(path)
    assert sum("figure" in cell.metadata.get("mystnb", {}) for cell in cells) >= 4
    assert "uq.display.explore(" in text
    assert any("assert " in cell.source for cell in cells)
    exercises = re.findall(r"\{exercise\} (\w+).*\n:label: (\S+)", text)
    solutions = re.findall(r"\{solution(?:-start)?\} (\S+)\n:class: dropdown", text)
    assert len(exercises) >= 4
    assert {kind for kind, _ in exercises} == {"Lab", "Pen", "Computer"}
    assert [label for _, label in exercises] == solutions
    assert re.findall(r"(?m)^## (.*)", text)[-4:] == [
        "Lab",
        "Exercises",
        "Key points",
        "Further reading",
    ]


@pytest.mark.parametrize("path", CHAPTERS, ids=lambda path: path.stem)
def test_a_chapter_writes_its_algorithm_out_and_compares_it_with_the_library(path):
    cells = jupytext.read(path).cells
    plain, hidden = tagged(cells, "plain"), tagged(cells, "hide-cell")
    before = [cells[cells.index(cell) - 1].source for cell in plain]
    assert any(re.search(r"(?s){prf:algorithm}((?!\n:::).)*\n:::\s*$", text) for text in before)
    for cell in plain:
        assert 5 <= len([line for line in cell.source.splitlines() if line.strip()]) <= 30
        assert "uq." not in cell.source
        names = re.findall(r"(?m)^def (\w+)", cell.source)
        assert any(name in c.source and "uq." in c.source for c in hidden for name in names)
    assert "{source}`" in path.read_text(encoding="utf-8")


@pytest.mark.parametrize("path", CHAPTERS + PRIMERS, ids=lambda path: path.stem)
def test_assertions_are_hidden_and_only_public_names_are_used(path):
    cells = code_cells(path)
    checks = tagged(cells, "hide-cell") + tagged(cells, "lab-check")
    assert [c.source for c in cells if "assert " in c.source and c not in checks] == []
    code = "\n".join(cell.source for cell in cells)
    assert "from uqlib" not in code
    assert "display.source" not in code
    public = {*uq.__all__, "display", *uq.display.__all__, *uq.models.__all__}
    assert set(re.findall(r"\buq\.(?:models\.|display\.)?(\w+)", code)) <= public


@pytest.mark.parametrize("path", CHAPTERS, ids=lambda path: path.stem)
def test_a_chapter_indexes_its_terms_and_cites_its_sources(path):
    text = path.read_text(encoding="utf-8")
    assert text.count("{index}`") >= 10
    assert text.split("## Further reading")[1].count("{cite}`") >= 3


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
@pytest.mark.parametrize("part", ["whole", "visible"])
def test_cells_pass_ruff_and_fit_the_page(path, part):
    """Nothing in the main text may need a hidden cell, "Going deeper", or the lab's answer."""
    notebook, rules = jupytext.read(path), "E,F,W,NPY"
    if part == "visible":
        notebook = jupytext.reads(re.sub(ASIDES, "", path.read_text(encoding="utf-8")), "md:myst")
        notebook.cells = [c for c in notebook.cells if not tagged([c], "hide-cell")]
        rules = "F821"
    options = ["--isolated", f"--select={rules}", "--line-length=88"]
    result = subprocess.run(
        [sys.executable, "-m", "ruff", "check", *options, f"--stdin-filename={path.stem}.ipynb"],
        input=jupytext.writes(notebook, "ipynb"),
        capture_output=True,
        encoding="utf-8",
    )
    assert result.returncode == 0, result.stdout

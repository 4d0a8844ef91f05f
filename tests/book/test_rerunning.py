"""A student can change a notebook's parameters, run it all, and then run any cell again.

A page names the changes itself, in comments such as `N = 1024  # try 256`.
"""

import re
import zlib

import matplotlib.pyplot as plt
import pytest

import uqlib as uq
from tests.book.test_chapters import PRIMERS, code_cells, tagged
from tests.book.test_teaching_standard import REWRITTEN

SUGGESTION = re.compile(r"(?m)^(\w+) = .*?  # (?:.*[;.] )?[Tt]ry (.+)$")


def pytest_generate_tests(metafunc):
    if "change" in metafunc.fixturenames:
        cases = [(path, "all") for path in REWRITTEN + PRIMERS]
        if metafunc.config.getoption("--each-parameter"):
            cases += [(path, name) for path, _ in cases for name in suggested(path)]
        ids = [f"{path.stem}-{change}" for path, change in cases]
        metafunc.parametrize(("path", "change"), cases, ids=ids)


def students_cells(path):
    """Those that run in the student's notebook, where solutions are text."""
    text = path.read_text("utf-8")
    main = re.split(r"\n## (?:Lab|Drills)\n", text)[0].count("```{code-cell}")
    cells = code_cells(path)[:main]
    return [cell for cell in cells if not tagged([cell], "hide-cell")]


def suggested(path):
    return [name for cell in students_cells(path) for name, _ in SUGGESTION.findall(cell.source)]


def pictures(source, names):
    """Run a cell, and return a checksum of each figure that it draws."""
    exec(source, names)
    sums = []
    for figure in map(plt.figure, plt.get_fignums()):
        figure.set(dpi=40, layout_engine="none")
        figure.canvas.draw()
        sums.append(zlib.crc32(figure.canvas.buffer_rgba()))
    plt.close("all")
    return sums


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::uqlib.AccuracyWarning")  # Other values may well earn one.
def test_with_other_parameters_every_cell_runs_and_runs_again(path, change, monkeypatch):
    monkeypatch.setattr(plt, "show", lambda: None)
    monkeypatch.setattr(uq.display, "explore", lambda draw, **_: draw())
    assert len(suggested(path)) >= (2 if path in PRIMERS else 3)

    def changed(found):
        return f"{found[1]} = {found[2]}" if change in ("all", found[1]) else found[0]

    sources, names = [SUGGESTION.sub(changed, c.source) for c in students_cells(path)], {}
    first = [pictures(source, names) for source in sources]
    assert sum(map(len, first)) >= 2
    for source, before in reversed(list(zip(sources, first, strict=True))):
        if before:
            assert pictures(source, names) == before, source
    for source, before in reversed(list(zip(sources, first, strict=True))):
        if not before:
            exec(source, names)

"""The code of a released chapter, which students have downloaded, runs on today's library."""

import ast
from functools import partial
from types import SimpleNamespace

import matplotlib.pyplot as plt
import pytest

import uqlib as uq
from tests.book.test_chapters import code_cells
from tests.chapter_collector import is_chapter

# These chapters of the first release call inner functions. All others only list some, and call
# names that test_interface covers.
INTIMATE = ["circulant-embedding", "large-problems", "white-noise"]
# These checks in released chapters hold the library to a result that has since been corrected.
CORRECTED = ["assert np.isclose(split_r_hat(chains.samples).max(), chains.r_hat)"]


def test_every_name_that_a_released_chapter_takes_from_the_library_is_there(release):
    used = set()
    for path in filter(is_chapter, (release / "book").rglob("*.md")):
        names, tree = {"uq": uq}, ast.parse("\n".join(cell.source for cell in code_cells(path)))
        for node in ast.walk(tree):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("uqlib"):
                exec(ast.unparse(node), names)
        for node in ast.walk(tree):
            parts = ast.unparse(node).split(".") if isinstance(node, ast.Attribute) else [""]
            if parts[0] in names and all(map(str.isidentifier, parts)):
                eval(dotted := ".".join(parts), names)
                used.add(dotted)
    assert "uq.karhunen_loeve" in used
    if release.name.startswith("33d47ca"):
        assert {"uq.fields.kl.galerkin.assemble", "State.advance"} <= used


def pytest_generate_tests(metafunc):
    if "pattern" in metafunc.fixturenames:
        everything = metafunc.config.getoption("--all-released")
        metafunc.parametrize("pattern", ["*"] if everything else INTIMATE)


# An exercise shows that a log-normal's polynomials are not complete, which earns this warning.
@pytest.mark.filterwarnings("ignore:.*has so heavy a tail")
# The first release's chapter on computing expansions refines a mesh from a very coarse one.
@pytest.mark.filterwarnings("ignore:The points do not resolve the kernel")
@pytest.mark.slow
def test_released_chapters_run(release, pattern, monkeypatch):
    if pattern != "*" and not release.name.startswith("33d47ca"):
        pytest.skip("this chapter calls only public names; --all-released runs it")
    # As in a notebook, a slider draws only its first picture.
    monkeypatch.setattr("uqlib.display.sliders.get_ipython", lambda: SimpleNamespace(kernel=None))
    monkeypatch.setattr(plt, "show", partial(plt.close, "all"))
    paths = sorted(filter(is_chapter, (release / "book").rglob(f"{pattern}.md")))
    assert paths
    for path in paths:
        names = {"__name__": "__main__"}
        for cell in code_cells(path):
            source = "\n".join(line for line in cell.source.split("\n") if line not in CORRECTED)
            exec(compile(source, path.stem, "exec"), names)

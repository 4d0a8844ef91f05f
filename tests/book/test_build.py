"""A faulty chapter must fail the build, and a change in uqlib must rerun the chapters.

The same one-page book tests the student edition, the buttons and the link to the PDF.
"""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from student import copy_book

pytestmark = pytest.mark.slow

ROOT = Path(__file__).parents[2]
HEADER = "\n".join((ROOT / "book/index.md").read_text(encoding="utf-8").split("\n")[:10])


@pytest.fixture
def build(tmp_path):
    """Build a one-page book with the real configuration and a private copy of the library."""
    for folder in ("uqlib", "book/_ext", "book/_static"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    settings = "_config.yml", "requirements.txt", "constraints.txt", "pyproject.toml"
    for file in (*settings, "README.md", "genindex.md"):
        shutil.copy(ROOT / file, tmp_path)
    (tmp_path / "book/reference").mkdir()
    (tmp_path / "book/reference/references.bib").touch()
    (tmp_path / "book/Untitled.ipynb").write_text("a student's scratch file is no part of the book")
    (tmp_path / "_toc.yml").write_text("format: jb-book\nroot: book/index\n")

    def run(cell=None, text="", source=tmp_path, **variables):
        if cell is not None:
            lines = [HEADER, "# Page", "```{code-cell} ipython3", "import uqlib as uq", cell, "```"]
            (tmp_path / "book/index.md").write_text("\n".join([*lines, text]))
        return subprocess.run(
            [Path(sys.executable).with_name("jupyter-book"), "build", "-W", source],
            env=os.environ | {"PYTHONPATH": str(tmp_path)} | variables,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
        )

    return run


def test_an_exception_at_one_slider_position_fails_the_build(build):
    result = build(
        "import matplotlib.pyplot as plt\n"
        "uq.display.explore(lambda n: plt.figure(figsize=(1 / n, 1)), n=[1, 0])"
    )
    assert result.returncode != 0
    assert "explore was drawing n=0" in result.stdout


def test_a_change_in_the_library_alone_is_noticed(build, tmp_path):
    one_thread = (
        "import threadpoolctl as t; assert {p['num_threads'] for p in t.threadpool_info()} == {1}"
    )
    first = build(f"assert uq.models.Wire().terms == 50; {one_thread}", OPENBLAS_NUM_THREADS="2")
    assert first.returncode == 0, first.stdout
    wire = tmp_path / "uqlib/models/wire.py"
    wire.write_text(wire.read_text().replace("terms: int = 50", "terms: int = 5"))
    second = build()
    assert second.returncode != 0
    assert "AssertionError" in second.stdout


def test_a_deck_is_cut_again_only_when_its_chapter_changes(build, tmp_path):
    def publish(**titles):
        for name, title in titles.items():
            (tmp_path / f"book/{name}.md").write_text(f"# {title}")
        result = build()
        assert result.returncode == 0, result.stdout
        return {deck.stem: deck.stat().st_mtime_ns for deck in slides.glob("*.html")}

    slides, contents = tmp_path / "_build/html/slides", tmp_path / "_toc.yml"
    part = "{caption: Part, numbered: 2, chapters: [{file: book/a}, {file: book/b}]}"
    contents.write_text(f"{contents.read_text()}parts: [{part}]")
    before = publish(index="Home", a="Ants", b="Bees")
    (slides / "dropped.html").touch()
    (moved := tmp_path / "_build/html/_modules/uqlib/moved.html").touch()
    after = publish(b="Bats")
    assert not moved.exists()
    assert moved.with_name("geometry").joinpath("grid.html").exists()
    assert set(after) == {"index", "a", "b"}
    assert after["a"] == before["a"]
    assert "Bats" in (slides / "b.html").read_text()
    assert all(title in (slides / "index.html").read_text() for title in ("Ants", "Bats"))

    (outline := tmp_path / "book/a.slides.md").write_text("## Ants work hard")
    publish()
    assert "Ants work hard" in (slides / "a.html").read_text()
    outline.write_text("## Ants work hard\n{{ thm-gone }}")
    stale = build()
    assert stale.returncode != 0
    assert re.search(r"a\.slides\.md:2: the chapter has no 'thm-gone'.*\n\Z", stale.stdout)
    assert "Traceback" not in stale.stdout


def test_a_question_with_no_right_option_fails_the_build(build):
    question = ":::{admonition} Check yourself\n:class: check\nWhich?\n\n{0}{0}:::"
    result = build("pass", question.replace("{0}", "- This.\n  - Not right. No.\n"))
    assert result.returncode != 0
    assert re.search(r"index\.md:\d+:\s*'Check yourself' must end", result.stdout)


EXERCISE = """
:::{exercise} Lab: a riddle
:label: ex-riddle
Which animal?
:::

```{code-cell} ipython3
:tags: [lab]
def animal():
    ### BEGIN SOLUTION
    return "aardvark"
    ### END SOLUTION
```

```{code-cell} ipython3
:tags: [lab-check, hide-input, remove-output]
assert len(animal()) == 8
```

:::{solution-start} ex-riddle
:::

Aardvark.

```{code-cell} ipython3
print("aardvark")
```

:::{solution-end}
:::
"""


def test_only_the_full_edition_has_solutions_and_buttons(build, tmp_path):
    def holding(word, root):
        files = (path for path in (root / "_build/html").rglob("*") if path.is_file())
        return {path.name for path in files if word in path.read_bytes().lower()}

    (tmp_path / ".git").mkdir()
    actions = {"GITHUB_SERVER_URL": "https://github.com", "GITHUB_REPOSITORY": "owner/name"}
    actions |= {"GITHUB_REF_NAME": "main", "GITHUB_HEAD_REF": ""}
    pdf = tmp_path / "_build/latex/uncertainty-quantification.pdf"
    pdf.parent.mkdir(parents=True)
    pdf.write_text("%PDF-stand-in")
    full = build("pass", EXERCISE, COURSE_PDF="1", **actions)
    assert full.returncode == 0, full.stdout
    assert holding(b"%pdf-stand-in", tmp_path) == {pdf.name}
    assert holding(f'href="../{pdf.name}"'.encode(), tmp_path) == {"index.html"}
    everywhere = {"index.html", "index.md", "index.ipynb", "searchindex.js"}
    assert holding(b"aardvark", tmp_path) == everywhere
    launch = b"mybinder.org/v2/gh/owner/name/main?urlpath=lab/tree/notebooks/index.ipynb"
    colab = b"colab.research.google.com/github/owner/name/blob/notebooks/index.ipynb"
    assert holding(launch, tmp_path) == holding(colab, tmp_path) == {"index.html"}
    assert holding(b"git+https://github.com/owner/name.git@main", tmp_path) == {"index.ipynb"}

    copy = tmp_path / "_build/student"
    copy_book(tmp_path, copy)
    student = build(source=copy, **actions)
    assert student.returncode == 0, student.stdout
    assert holding(b"riddl", copy) == everywhere
    assert holding(b"aardvark", copy) == holding(b"owner/name", copy) == set()
    assert holding(pdf.name.encode(), copy) == set()

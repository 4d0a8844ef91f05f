"""The students' notebooks and the homework sheets, as files. tests/install runs them."""

import posixpath
import re
import subprocess
import sys

import nbformat
import pytest
from citations import BIBLIOGRAPHY
from colab import for_colab
from course import Course, SourceError
from homework import sheet, write_course
from origin import Origin
from plain_markdown import PlainMarkdown
from student import copy_book
from workbook import tags, workbook, workbooks

from tests.book.test_chapters import ROOT

COURSE = Course(ROOT)
SITE = "http://127.0.0.1:1/course"
each_chapter = pytest.mark.parametrize("page", COURSE.chapters, ids=posixpath.basename)


def prose(notebook):
    return "\n\n".join(cell.source for cell in notebook.cells if cell.cell_type == "markdown")


def code(notebook):
    return [cell for cell in notebook.cells if cell.cell_type == "code"]


@each_chapter
def test_a_notebook_is_plain_markdown_with_no_hidden_check(page):
    notebook = workbook(COURSE, page, Origin())
    nbformat.validate(notebook)
    text = re.sub(r"(?ms)^```.*?^```$", "", prose(notebook))
    assert re.findall(r"\{[\w:]+\}`|:::|```\{|^:\w+:|\.md\)", text, re.M) == []
    assert [line for line in text.splitlines() if line.count("$") % 2] == []
    assert [tags(c) for c in code(notebook) if "assert " in c.source] == [["lab-check"]]
    assert "assert " not in prose(notebook)
    plots = [c for c in code(notebook) if c.source.startswith("# @title Code for Fig.")]
    assert all(c.metadata.jupyter.source_hidden and c.metadata.cellView == "form" for c in plots)
    assert text.count("**Fig. ") >= len(plots) >= 4
    assert prose(notebook).partition("### References")[2].count("\n- ") >= 3


@each_chapter
def test_each_exercise_has_a_place_to_write_and_then_its_folded_solution(page):
    cells = workbook(COURSE, page, Origin()).cells
    starts = [k for k, cell in enumerate(cells) if re.match(r"> <a.*\*\*Exercise", cell.source)]
    assert len(starts) == COURSE.text(page).count("{exercise}")
    for k in starts:
        end = next(
            j
            for j in range(k, len(cells))
            if cells[j].source.startswith("<details>\n<summary><b>Solution")
        )
        assert (cells[end - 1].cell_type, cells[end - 1].source) == ("code", "")
        filled = [cell.metadata.nbgrader.grade_id for cell in cells[k + 1 : end] if cell.source]
        assert filled == (["lab", "lab-check"] if k == starts[-1] else [])
    assert "raise NotImplementedError" in cells[starts[-1] + 1].source
    assert end == len(cells) - 1  # so that "Run all" ends at the lab


@pytest.mark.slow
def test_every_link_leads_somewhere_and_the_student_edition_has_no_solution(tmp_path):
    copy_book(ROOT, tmp_path)
    full, student = workbooks(ROOT), workbooks(tmp_path)
    for name, notebook in full.items():
        kept = [c.source for c in notebook.cells[1:] if "<b>Solution</b>" not in c.source]
        # Only the list of references may differ, by the works that a solution cites.
        for ours, theirs in zip(kept, student[name].cells[1:], strict=True):
            assert ours == theirs.source or ours.startswith("### References")
        for path, label in re.findall(
            r"\]\(([\w./-]+\.ipynb|(?=#))(?:#([\w-]+))?\)", prose(notebook)
        ):
            other = (
                posixpath.normpath(posixpath.join(posixpath.dirname(name), path)) if path else name
            )
            assert (f'id="{label}"' if label else "# ") in prose(full[other])


def test_references_go_to_the_site_if_it_is_known():
    page, text = "book/generation/circulant-embedding", "{prf:ref}`def-fbm`, {source}`Grid`"
    assert PlainMarkdown(COURSE, page, SITE)(text) == (
        f"[Definition 3.4]({SITE}/book/random-fields/gaussian-processes.html#def-fbm), "
        f"[`uq.Grid`]({SITE}/_modules/uqlib/geometry/grid.html#Grid)"
    )
    assert PlainMarkdown(COURSE, page, None, alone=True)(text) == "Definition 3.4, `uq.Grid`"
    with pytest.raises(SourceError, match="thm-gone"):
        PlainMarkdown(COURSE, page, None)("{prf:ref}`thm-gone`")


def test_an_unknown_role_names_its_file_and_line(tmp_path):
    (tmp_path / "_toc.yml").write_text("root: page")
    (tmp_path / "page.md").write_text(text := "# Title\n\nWater is H{sub}`2`O.")
    (tmp_path / BIBLIOGRAPHY).parent.mkdir(parents=True)
    (tmp_path / BIBLIOGRAPHY).touch()
    with pytest.raises(
        SourceError, match=r"page\.md:3: the notebooks do not know the role \{sub\}"
    ):
        PlainMarkdown(Course(tmp_path), "page", None)(text)


@pytest.mark.parametrize("bullet", "-+*")
def test_each_option_of_a_question_folds_its_own_verdict(bullet):
    box = (
        ":::{admonition} Check yourself\n:class: check\nWe know:\n\n- a fact.\n\n**So**?\n\n"
        "- $a < b$, for\n  any `<b>`\n  - Not right. Try\nzero.\n"
        "- Neither.\n  - Right. Indeed.\n:::"
    )
    text = PlainMarkdown(COURSE, COURSE.chapters[0], None)(box.replace("- ", f"{bullet} "))
    text = text.replace("\n>", "\n")
    assert " ".join(text.split()).endswith(
        f"{bullet} a fact. **So**? (a) $a < b$, for any `<b>` (b) Neither. "
        "<details> <summary><b>Choose (a)</b></summary> **Not right.** Try zero. </details> "
        "<details> <summary><b>Choose (b)</b></summary> **Right.** Indeed. </details>"
    )


@pytest.mark.slow
def test_on_colabs_branch_every_link_names_a_cell_or_an_address():
    notebooks = for_colab(workbooks(ROOT), "owner/name")
    base = "https://colab.research.google.com/github/owner/name/blob/notebooks/"
    for name, notebook in notebooks.items():
        for words, address in re.findall(
            r"\[([^\]\[]*)\]\((\S*?(?:#|\.ipynb)\S*?)\)", prose(notebook)
        ):
            path, _, place = address.partition("#scrollTo=")
            assert path == "" or path.startswith(base)
            cells = {c.metadata.id: c for c in notebooks[path.removeprefix(base) or name].cells}
            if re.fullmatch(r"[A-Z]\S+ [\w]+\.\d+", words):
                assert f"**{words}" in cells[place].source
    assert prose(notebooks["start.ipynb"]).count(base) >= len(COURSE.chapters)
    assert notebooks["random-fields/karhunen-loeve.ipynb"].metadata.colab["collapsed_sections"]


def test_a_citation_names_its_authors_once():
    plain = PlainMarkdown(COURSE, COURSE.chapters[0], None)
    text = "Wood and Chan {cite}`wood1994` found it. It works {cite}`wood1994,graham2018`."
    assert plain(text) == (
        "Wood and Chan (1994) found it. It works (Wood and Chan 1994; Graham et al. 2018)."
    )


def test_the_title_of_a_folded_box_stays_text():
    box = ":::{admonition} If <b>a & b\n:class: dropdown\nThen.\n:::"
    assert "If &lt;b&gt;a &amp; b" in PlainMarkdown(COURSE, COURSE.chapters[0], None)(box)


@pytest.mark.parametrize(
    ("origin", "source"),
    [
        (Origin(SITE, ("https://github.com/a/b", "main")), f"{SITE}/uqlib.zip"),
        (Origin(None, ("https://github.com/a/b", "v2")), "git+https://github.com/a/b.git@v2"),
        (Origin(), None),
    ],
)
def test_the_first_cell_installs_only_what_is_missing(origin, source, monkeypatch, tmp_path):
    calls = []
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(
        "subprocess.run", lambda c, **_: calls.append(c[-1]) or subprocess.CompletedProcess(c, 0)
    )
    exec(origin.install_cell(), {})
    assert calls == []
    monkeypatch.setattr("importlib.util.find_spec", lambda name: None)
    if source:
        exec(origin.install_cell(), {})
        assert calls == [source]
    else:
        with pytest.raises(ModuleNotFoundError, match=r"Download uqlib\.zip"):
            exec(origin.install_cell(), {})
    (tmp_path / "uqlib.zip").touch()
    exec(origin.install_cell(), {})
    assert calls[-1] == "./uqlib.zip"


def test_a_bad_site_address_is_named(monkeypatch):
    monkeypatch.setenv("COURSE_SITE", "my course")
    with pytest.raises(ValueError, match="COURSE_SITE must be"):
        Origin.of(ROOT)


@each_chapter
@pytest.mark.slow
def test_a_sheet_holds_all_that_its_lab_needs(page, capsys):
    notebook, names = sheet(COURSE, page, Origin()), {}
    assert "**Exercise" in prose(notebook)
    for cell in code(notebook):
        exec(cell.source, names)
    assert "All checks passed" in capsys.readouterr().out


@pytest.mark.slow
def test_nobodys_work_is_overwritten(tmp_path, capsys):
    write_course(ROOT, tmp_path)
    (edited := tmp_path / "source/covariance/covariance.ipynb").write_text("my own sheet")
    write_course(ROOT, tmp_path)
    assert edited.read_text() == "my own sheet"
    assert capsys.readouterr().out.count("Kept") == 1

    worked = nbformat.v4.new_notebook(
        metadata={"language_info": {"name": "python", "version": "3"}}
    )
    nbformat.write(worked, tmp_path / "index.ipynb")
    subprocess.run([sys.executable, ROOT / "book/_ext/workbook.py", ROOT, tmp_path], check=True)
    assert nbformat.read(tmp_path / "index.ipynb", 4) == worked
    assert (tmp_path / "mlmc/monte-carlo.ipynb").exists()

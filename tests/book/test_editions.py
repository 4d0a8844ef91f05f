import re
import shutil
import subprocess

import pytest
import yaml
from origin import repository
from student import without_solutions

from tests.book.test_chapters import CHAPTERS, ROOT


@pytest.mark.parametrize("path", CHAPTERS, ids=lambda path: path.stem)
def test_the_student_edition_keeps_everything_but_the_solutions(path):
    text = path.read_text(encoding="utf-8")
    student = without_solutions(text, path.name)
    (teaching, rest), (kept, cut) = text.split("## Lab\n"), student.split("## Lab\n")
    assert kept == teaching
    assert cut.count("raise NotImplementedError") == rest.count("### BEGIN SOLUTION") > 0
    assert cut.split("## Key points")[1] == rest.split("## Key points")[1]
    assert cut.count("{admonition} Hint") == rest.count("{admonition} Hint")
    without_hints = re.sub(r"(?s):::\{admonition\} Hint.*?\n:::\n", "", cut).replace("::::", ":::")
    blocks = without_hints.split("## Key points")[0].split(":::{exercise}")[1:]
    assert len(blocks) == text.count("{exercise}")
    assert all(block.count(":::") == 1 for block in blocks)
    assert blocks[0].count("{code-cell}") == 2  # the skeleton and its check
    assert all(block.strip().endswith("\n:::") for block in blocks[1:])


@pytest.mark.parametrize("start", [":::{solution-start} ex\n:::", "    ### BEGIN SOLUTION"])
def test_a_solution_that_cannot_be_cut_is_an_error(start):
    with pytest.raises(ValueError, match="never closed"):
        without_solutions(f"{start}\nThe answer.\n", "page.md")


@pytest.mark.parametrize(
    ("remote", "address"),
    [
        ("git@github.com:owner/name.git", "https://github.com/owner/name"),
        ("https://user:secret@gitlab.com/owner/a.b/", "https://gitlab.com/owner/a.b"),
        ("ssh://git@github.com:22/owner/name", "https://github.com/owner/name"),
        ("/srv/git/course", None),
        ("https://example.org/owner/name", None),
        (None, None),
    ],
)
def test_the_address_comes_from_the_remote(tmp_path, monkeypatch, remote, address):
    monkeypatch.delenv("GITHUB_REPOSITORY", raising=False)
    subprocess.run(["git", "init", "-qb", "lectures", tmp_path], check=True)
    if remote:
        subprocess.run(["git", "-C", tmp_path, "remote", "add", "origin", remote], check=True)
    assert repository(tmp_path) == (address and (address, "lectures"))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [(["pdf"], "cannot find: latexmk xelatex"), (["book", "EDITION=pupil"], "full or student")],
)
def test_make_names_what_is_wrong(tmp_path, arguments, message):
    (tmp_path / "sh").symlink_to(shutil.which("sh"))
    command = [shutil.which("make"), "-C", ROOT, *arguments]
    result = subprocess.run(command, env={"PATH": tmp_path}, capture_output=True, text=True)
    assert result.returncode != 0
    assert message in result.stdout + result.stderr


def test_the_workflow_publishes_only_what_passed_the_checks():
    jobs = yaml.safe_load((ROOT / ".github/workflows/book.yml").read_text())["jobs"]
    assert {"run": ".ci/run"} in jobs["check"]["steps"]
    assert jobs["publish"]["needs"] == "check"
    # Without the history, the tests of earlier releases would be skipped.
    assert jobs["check"]["steps"][0]["with"] == {"fetch-depth": 0}
    assert jobs["colab"]["needs"] == "publish"


def test_the_workflow_runs_once_on_a_fixed_system_and_covers_what_ci_run_leaves_out():
    workflow = yaml.safe_load((ROOT / ".github/workflows/book.yml").read_text())
    assert "main" in workflow[True]["push"]["branches"]  # YAML reads the key "on" as True
    assert not any("latest" in job["runs-on"] for job in workflow["jobs"].values())
    commands = " ".join(step.get("run", "") for step in workflow["jobs"]["check"]["steps"])
    assert "--all-released" in commands
    assert "--all-notebooks" in commands


def test_the_notebooks_branch_gets_just_the_notebooks_and_the_checkout_is_untouched(tmp_path):
    def git(*arguments, where=tmp_path / "clone"):
        identity = ["-c", "user.name=Test", "-c", "user.email=test@localhost"]
        return subprocess.check_output(["git", *identity, *arguments], cwd=where, text=True)

    git("init", "-q", "--bare", "remote", where=tmp_path)
    git("clone", "-q", "remote", "clone", where=tmp_path)
    git("commit", "-q", "--allow-empty", "-m", "Sources")
    for name in "old", "new":
        (tmp_path / name / "part").mkdir(parents=True)
        (tmp_path / name / f"part/{name}.ipynb").touch()
        command = [ROOT / ".ci/publish", tmp_path / name, "origin", "notebooks"]
        subprocess.run(command, cwd=tmp_path / "clone", check=True)
    assert (
        git("ls-tree", "-r", "--name-only", "notebooks", where=tmp_path / "remote")
        == "part/new.ipynb\n"
    )
    assert git("status", "--short") == ""
    # The sources' history has the solutions, so none of it may go along.
    assert git("rev-list", "--count", "notebooks", where=tmp_path / "remote") == "1\n"

"""Install uqlib as a user would, away from the checkout, and run the README's example there."""

import shutil
import subprocess
import sys
import tomllib
import zipfile
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
PLOT = "import uqlib; uqlib.display.use_style(); print(uqlib.__file__)"


def run(*command, cwd):
    done = subprocess.run(command, cwd=cwd, capture_output=True, text=True, timeout=900)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def install_and_try(folder, *requirements):
    run(sys.executable, "-m", "venv", "--without-pip", "env", cwd=folder)
    python = folder / "env/bin/python"
    pip = sys.executable, "-m", "pip", "--python", python
    run(*pip, "install", "--quiet", "--no-compile", *requirements, cwd=folder)
    assert Path(run(python, "-I", "-c", PLOT, cwd=folder).strip()).is_relative_to(folder / "env")
    report = run(python, "-I", "-m", "doctest", "-v", ROOT / "README.md", cwd=folder)
    assert all(call in report for call in ("gaussian_field(", "mlmc(", "galerkin("))


@pytest.mark.skipif(sys.version_info >= (3, 13), reason="NumPy 2.0 has no wheel for this Python")
def test_the_wheel_with_the_oldest_dependencies_that_it_allows(tmp_path):
    # Built from a copy, as setuptools would reuse a stale build folder in the checkout.
    shutil.copytree(ROOT / "uqlib", tmp_path / "source/uqlib")
    for name in "pyproject.toml", "README.md":
        shutil.copy(ROOT / name, tmp_path / "source")
    run(sys.executable, "-m", "pip", "wheel", "--no-deps", "./source", cwd=tmp_path)
    (wheel,) = tmp_path.glob("uqlib-*-py3-none-any.whl")
    with zipfile.ZipFile(wheel) as archive:
        assert "uqlib/py.typed" in archive.namelist()
    needs = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    install_and_try(tmp_path, wheel, *(need.replace(">=", "==") for need in needs))


@pytest.mark.skipif(not (ROOT / ".git").exists(), reason="this copy is no git repository")
def test_the_last_commit_from_a_git_url(tmp_path):
    install_and_try(tmp_path, f"git+{ROOT.as_uri()}")

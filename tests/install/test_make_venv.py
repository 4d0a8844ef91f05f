"""make finds a Python that suits, refuses any other, and recovers from a set-up that failed."""

import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
REAL = Path(sys.executable).resolve()


@pytest.fixture
def project(tmp_path):
    """A folder with the Makefile, and a PATH with no Python on it."""
    shutil.copy(ROOT / "Makefile", tmp_path)
    shutil.copytree(ROOT / ".ci", tmp_path / ".ci")
    (tmp_path / "bin").mkdir()
    return tmp_path


def make(project, *arguments):
    command = [shutil.which("make"), ".venv/pyvenv.cfg", *arguments]
    variables = {"PATH": project / "bin"}
    return subprocess.run(command, cwd=project, env=variables, capture_output=True, text=True)


def pretend(path, version, change=""):
    """Write a program that answers `--version` and `-c` as another Python would."""
    disguise = shlex.quote(f"import sys; sys.version_info = {version}; {change}")
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(
        "#!/bin/sh\n"
        f'[ "$1" = -c ] && exec {shlex.quote(str(REAL))} -c {disguise}"\n$2"\n'
        f"echo Python {'.'.join(map(str, version))}\n"
    )
    path.chmod(0o755)
    return path


@pytest.mark.parametrize("version", [(3, 10, 14), (3, 15, 0)])
def test_a_python_outside_the_range_is_refused_and_leaves_nothing(project, version):
    python = pretend(project / "bin/python3", version)
    named, unnamed = make(project, f"PYTHON={python}"), make(project)
    assert f"is Python 3.{version[1]}" in named.stderr
    assert "found none" in unnamed.stderr
    for done in named, unnamed:
        assert done.returncode
        assert "needs Python 3.11 to 3.14" in done.stderr
    assert not (project / ".venv").exists()


def test_a_missing_python_or_a_missing_venv_module_is_named(project):
    assert "not a program that runs" in make(project, "PYTHON=pyhton").stderr
    pretend(project / "bin/python3", (3, 11, 0), "sys.modules['ensurepip'] = None")
    assert "apt install python3-venv" in make(project).stderr


def test_an_unsuitable_environment_is_replaced_and_a_sound_one_is_kept(project):
    pretend(project / "bin/python3", (3, 15, 0))
    (project / "bin/python3.12").symlink_to(REAL)
    for name in "python", "pip":
        pretend(project / ".venv/bin" / name, (3, 15, 0))
    assert make(project).returncode == 0
    answer = subprocess.check_output([project / ".venv/bin/python", "-m", "pip", "--version"])
    assert "(python {}.{})".format(*sys.version_info) in answer.decode()

    (project / ".venv/mine").touch()
    for arguments in [], [f"PYTHON={REAL}"]:
        assert make(project, *arguments).returncode == 0
        assert (project / ".venv/mine").exists()
    other = pretend(project / "other", (3, 13, 0), "sys.base_prefix = 'elsewhere'")
    assert "Setting up .venv with Python 3.13.0" in make(project, f"PYTHON={other}").stdout

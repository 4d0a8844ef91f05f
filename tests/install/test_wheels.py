"""Nobody needs a compiler: our pins have wheels on every system and Python that we name."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
OLDEST, NEWEST = "3.11.0", "3.14"
SYSTEMS = {
    "Linux": "x86_64-manylinux_2_28",
    "Windows": "x86_64-pc-windows-msvc",
    "Arm Mac": "aarch64-apple-darwin",
    "Intel Mac": "x86_64-apple-darwin",
}


@pytest.mark.parametrize("requirements", ["requirements.txt", "requirements-dev.txt"])
@pytest.mark.parametrize("system", SYSTEMS)
@pytest.mark.parametrize("python", [OLDEST, NEWEST])
def test_the_pins_resolve_to_wheels(python, system, requirements):
    command = [Path(sys.executable).with_name("uv"), "pip", "compile", requirements]
    command += ["--python-version", python, "--python-platform", SYSTEMS[system]]
    command += ["--only-binary", ":all:", "--no-binary", "uqlib"]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert "\njupyter-book==" in done.stdout


def test_binder_uses_a_python_in_that_range():
    minor = re.fullmatch(r"python-3\.(\d+)\n", (ROOT / ".binder/runtime.txt").read_text())[1]
    assert int(OLDEST.split(".")[1]) <= int(minor) <= int(NEWEST.split(".")[1])

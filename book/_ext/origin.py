"""Where the course is published, and so where a notebook can get uqlib from."""

import os
import re
import subprocess
from dataclasses import dataclass
from pathlib import Path
from zipfile import ZIP_DEFLATED, ZipFile

import uqlib

ARCHIVE = "uqlib.zip"

# The hosts that both the theme and Binder know. Any credentials in the remote are dropped.
_REMOTE = re.compile(
    r"(?:\w+://)?(?:[^/]*@)?(github\.com|gitlab\.com)(?::\d+/|[:/])([\w.-]+/[\w.-]+?)(?:\.git)?/?"
)

_INSTALL = """\
import importlib.util
import os
import subprocess
import sys

if importlib.util.find_spec("uqlib") is None:
    source = "./{archive}" if os.path.exists("{archive}") else {source!r}
    if source is None:
        raise ModuleNotFoundError(
            "This notebook needs uqlib. Download {archive} from the first page of the "
            "course's site, under 'How to run it'. Put it in this notebook's folder "
            "(in Colab, upload it under Files), and run this cell again. Or, if you "
            "have the course's repository, "
            "run `%pip install path/to/repository` in a new cell."
        )
    print("Installing uqlib from", source)
    pip = [sys.executable, "-m", "pip", "install", "--quiet", source]
    done = subprocess.run(pip, capture_output=True, text=True)
    if done.returncode:
        raise RuntimeError("pip could not install uqlib. It said:\\n" + done.stderr)
    importlib.invalidate_caches()"""


@dataclass(frozen=True)
class Origin:
    """The site's address, and the repository's with its branch, where they are known."""

    site: str | None = None
    repository: tuple[str, str] | None = None

    @staticmethod
    def of(root: Path) -> "Origin":
        site = os.environ.get("COURSE_SITE", "").strip().rstrip("/")
        if site and not re.fullmatch(r"https?://[^\s\"<>()]+", site):
            raise ValueError(
                f"COURSE_SITE must be the site's address, from https://, got {site!r}."
            )
        return Origin(site or None, repository(root))

    def install_cell(self) -> str:
        """The site comes first: it has the very uqlib that made it, and needs no git or login."""
        from_git = self.repository and "git+{}.git@{}".format(*self.repository)
        source = f"{self.site}/{ARCHIVE}" if self.site else from_git
        return _INSTALL.format(archive=ARCHIVE, source=source and source.removesuffix("@HEAD"))


def write_archive(folder: Path) -> None:
    """uqlib's sources, in a form that pip installs."""
    root = Path(uqlib.__file__).parents[1]
    package = (p for p in (root / "uqlib").rglob("*") if p.suffix in (".py", ".mplstyle", ".typed"))
    with ZipFile(folder / ARCHIVE, "w", ZIP_DEFLATED, strict_timestamps=False) as archive:
        for path in [root / "pyproject.toml", root / "README.md", *sorted(package)]:
            archive.write(path, path.relative_to(root))


def repository(root: Path) -> tuple[str, str] | None:
    """The web address and the branch, from GitHub Actions or else from the remote `origin`."""

    def git(*arguments: str) -> str:
        try:
            return subprocess.run(
                ["git", *arguments], cwd=root, capture_output=True, text=True
            ).stdout.strip()
        except FileNotFoundError:
            return ""

    # A book inside some other checkout, such as the student edition, must not link to that.
    if not (root / ".git").exists():
        return None
    if name := os.environ.get("GITHUB_REPOSITORY"):
        remote = f"{os.environ.get('GITHUB_SERVER_URL')}/{name}"
        branch = os.environ.get("GITHUB_HEAD_REF") or os.environ.get("GITHUB_REF_NAME")
    else:
        remote, branch = git("remote", "get-url", "origin"), git("branch", "--show-current")
    found = _REMOTE.fullmatch(remote)
    return (f"https://{found[1]}/{found[2]}", branch or "HEAD") if found else None

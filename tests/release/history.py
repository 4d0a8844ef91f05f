"""The commits that were released. Add each new release here."""

import io
import subprocess
import zipfile
from pathlib import Path

ROOT = Path(__file__).parents[2]
RELEASES = ["33d47ca", "4f97d55"]


def unpack(commit, folder):
    """Write a commit's files into a folder."""
    done = subprocess.run(["git", "archive", "--format=zip", commit], cwd=ROOT, capture_output=True)
    if done.returncode:
        raise LookupError(f"This copy's history lacks {commit}. Try `git fetch --unshallow`.")
    zipfile.ZipFile(io.BytesIO(done.stdout)).extractall(folder)

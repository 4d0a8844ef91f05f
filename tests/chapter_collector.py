"""A pytest plugin that gives nbval the MyST chapters; nbval itself collects only .ipynb files."""

import re
from unittest.mock import patch

import jupytext
import pytest
from nbval.plugin import IPyNbFile


class Chapter(IPyNbFile):
    def collect(self):
        notebook = jupytext.read(self.path)
        if (seed := self.config.getoption("--chapter-seed")) is not None:
            for cell in notebook.cells:
                cell.source = re.sub(r"default_rng\(\d+\)", f"default_rng({seed})", cell.source)
        self.add_marker(pytest.mark.slow)
        self.add_marker(pytest.mark.xdist_group(self.path.stem))  # the cells share one kernel
        with patch("nbformat.read", return_value=notebook):
            return list(super().collect())


def is_chapter(path):
    if ".ipynb_checkpoints" in path.parts:  # JupyterLab's backups
        return False
    return path.suffix == ".md" and "\n```{code-cell}" in path.read_text(encoding="utf-8")


def pytest_addoption(parser):
    parser.addoption("--chapter-seed", type=int, help="run the chapters with this seed instead")
    parser.addoption("--all-released", action="store_true", help="run every released chapter")
    parser.addoption("--each-parameter", action="store_true", help="try a page's changes singly")
    parser.addoption("--all-notebooks", action="store_true", help="run all on Colab's versions")


def pytest_collect_file(file_path, parent):
    if file_path.is_relative_to(parent.config.rootpath / "book") and is_chapter(file_path):
        return Chapter.from_parent(parent, path=file_path)
    return None

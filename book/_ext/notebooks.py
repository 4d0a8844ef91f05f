"""Offer each chapter's notebook for download, and on Binder and Colab if there is a repository."""

import posixpath
from pathlib import Path
from typing import Any

import colab
from origin import repository, write_archive
from sphinx.application import Sphinx
from sphinx.config import Config
from workbook import workbooks, write


def add_buttons(app: Sphinx, config: Config) -> None:
    if found := repository(Path(app.srcdir)):
        launchers = {"binderhub_url": "https://mybinder.org", "notebook_interface": "jupyterlab"}
        if found[0].startswith("https://github.com/"):  # Colab reads from no other host
            launchers["colab_url"] = colab.ADDRESS
        config.html_theme_options |= {
            "repository_url": found[0],
            "repository_branch": found[1],
            "use_repository_button": True,
            "launch_buttons": launchers,
        }


def offer_notebook(app: Sphinx, page: str, _: str, context: dict[str, Any], __: Any) -> None:
    if app.env.metadata.get(page, {}).get("kernelspec"):
        context["ipynb_source"] = f"{page}.ipynb"


def aim_buttons(app: Sphinx, page: str, _: str, context: dict[str, Any], __: Any) -> None:
    """The theme's buttons would open the page's source."""
    name = posixpath.relpath(page, posixpath.dirname(app.config.root_doc))
    path = f"{colab.BRANCH}/{name}.ipynb"
    groups = (group.get("buttons", []) for group in context.get("header_buttons", []))
    for button in (button for group in groups for button in group):
        before = {"Binder": "lab/tree/", "Colab": "/blob/"}.get(button.get("text"))
        if before:
            button["url"] = button["url"].rpartition(before)[0] + before + path


def write_downloads(app: Sphinx, error: Exception | None) -> None:
    """Over the theme's own copies, whose outputs work only inside this site."""
    if not error and app.builder.name == "html":
        folder = posixpath.dirname(app.config.root_doc)
        for name, notebook in workbooks(Path(app.srcdir)).items():
            write(notebook, Path(app.outdir, "_sources", folder, name))
        write_archive(Path(app.outdir))


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("config-inited", add_buttons)
    app.connect("html-page-context", offer_notebook, priority=400)
    app.connect("html-page-context", aim_buttons, priority=900)
    app.connect("build-finished", write_downloads)
    return {"parallel_read_safe": True, "parallel_write_safe": True}

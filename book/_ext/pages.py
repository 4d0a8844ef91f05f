"""Small repairs to the pages that Jupyter Book writes."""

from typing import Any

import boxes
import formulas
from bs4 import BeautifulSoup
from docutils import nodes
from sphinx import addnodes
from sphinx.application import Sphinx


def name_hidden_cells(app: Sphinx, doctree: nodes.document) -> None:
    """Say what a toggle hides: a wholly hidden cell checks the text, a hidden input is code."""
    for cell in doctree.findall(nodes.container):
        if mode := cell.get("hide_mode"):
            hidden = "the check" if mode == "all" else "the code"
            if "tag_lab-check" in cell["classes"]:
                hidden = "the lab's check"
            cell["prompt_show"], cell["prompt_hide"] = f"Show {hidden}", f"Hide {hidden}"


def index_terms_only(app: Sphinx, doctree: nodes.document) -> None:
    """The API page lists the library's names, which would bury the subject's in the index."""
    if app.env.docname.endswith("/api"):
        for entry in list(doctree.findall(addnodes.index)):
            entry.parent.remove(entry)
        app.env.get_domain("index").clear_doc(app.env.docname)


def drop_thebe(app: Sphinx, page: str, template: str, context: dict[str, Any], _: Any) -> None:
    """Jupyter Book always adds Thebe's scripts. They go unused and log an error on each page."""
    context["script_files"][:] = [
        script
        for script in context["script_files"]
        if "thebe" not in f"{script.filename} {script.attributes.get('body', '')}".lower()
    ]


def rewrite_body(app: Sphinx, page: str, _: str, context: dict[str, Any], doctree: Any) -> None:
    """Four extensions write the boxes and the formulas, and their HTML is all that they share."""
    if doctree is None:
        return
    body = BeautifulSoup(context["body"], "html.parser")
    for change in boxes.fold, boxes.make_options_answer, boxes.name_stars, formulas.stack:
        change(body)
    for entry in body.select("[role=doc-biblioentry]"):
        entry["role"] = "listitem"  # ARIA has withdrawn the role that docutils writes.
    context["body"] = str(body)


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("doctree-read", name_hidden_cells)
    app.connect("doctree-read", index_terms_only)
    app.connect("html-page-context", rewrite_body)
    app.connect("html-page-context", drop_thebe, priority=900)
    return {"parallel_read_safe": True, "parallel_write_safe": True}

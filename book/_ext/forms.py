"""Link each page to its other forms: its slides, its notebook, and the whole book as a PDF."""

import os
import posixpath
import re
import shutil
from pathlib import Path
from typing import Any

from course import Course
from origin import ARCHIVE
from sphinx.application import Sphinx
from sphinx.config import Config

PDF = "uncertainty-quantification.pdf"
_ARCHIVE_AS_CODE = re.compile(rf'<code[^>]*><span class="pre">{ARCHIVE}</span></code>')


def ask_for_pdf(app: Sphinx, config: Config) -> None:
    """Only `make site` sets this, just after it has made the PDF, so no link is dead or stale."""
    config.link_pdf = os.environ.get("COURSE_PDF") == "1"


def add_links(app: Sphinx, page: str, _: str, context: dict[str, Any], doctree: Any) -> None:
    def address(path: str) -> str:
        return context["pathto"](path, 1)

    if doctree is None:  # such as a source page
        return
    course, links = Course(Path(app.srcdir)), []
    if page in course.chapters:
        links.append(f'<a href="{address(f"slides/{posixpath.basename(page)}.html")}">Slides</a>')
    if page in course.chapters + course.primers:
        links.append(f'<a href="{address(f"_sources/{page}.ipynb")}" download>Notebook</a>')
    if page == app.config.root_doc:
        link = rf'<a href="{address(ARCHIVE)}" download>\g<0></a>'
        context["body"] = _ARCHIVE_AS_CODE.sub(link, context["body"], count=1)
    if app.config.link_pdf and (links or page == app.config.root_doc):
        links.append(f'<a href="{address(PDF)}">The book as a PDF</a>')
    if links:
        line = f'</h1><p class="uq-forms">{" · ".join(links)}</p>'
        context["body"] = context["body"].replace("</h1>", line, 1)


def copy_pdf(app: Sphinx, error: Exception | None) -> None:
    if error or app.builder.name != "html":
        return
    Path(app.outdir, PDF).unlink(missing_ok=True)
    if app.config.link_pdf:
        shutil.copy(Path(app.outdir).parent / "latex" / PDF, app.outdir)


def setup(app: Sphinx) -> dict[str, bool]:
    app.add_config_value("link_pdf", False, "html")
    app.connect("config-inited", ask_for_pdf)
    app.connect("html-page-context", add_links)
    app.connect("build-finished", copy_pdf)
    return {"parallel_read_safe": True, "parallel_write_safe": True}

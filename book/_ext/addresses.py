"""Keep the address of a source page whose module has moved."""

from pathlib import Path
from posixpath import dirname, relpath

from source_links import module_page
from sphinx.application import Sphinx

from uqlib._moved import MODULES

_REDIRECT = """<!doctype html>
<html lang="en"><meta charset="utf-8"><title>Moved</title>
<script>location.replace("{0}" + location.hash)</script>
<p>This module has moved to <a href="{0}">{1}</a>.</p></html>
"""


def write_redirects(app: Sphinx, error: Exception | None) -> None:
    if error or app.builder.name != "html":
        return
    site = Path(app.outdir)
    for old, new in MODULES.items():
        source, target = (f"{module_page(name)}.html" for name in (old, new))
        (site / source).parent.mkdir(parents=True, exist_ok=True)
        text = _REDIRECT.format(relpath(target, dirname(source)), new)
        (site / source).write_text(text, "utf-8")


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("build-finished", write_redirects)
    return {"parallel_read_safe": True, "parallel_write_safe": True}

"""A page for each module of the library, with an anchor at each function, class and method.

Sphinx's viewcode publishes only the modules that have an API entry, and anchors only public names.
The mathematics is mostly elsewhere.
"""

import ast
import shutil
from collections.abc import Iterator
from html import escape
from itertools import groupby
from pathlib import Path
from typing import Any

from docutils import nodes
from source_links import link_on_the_site, module_page, source_page
from sphinx import addnodes
from sphinx.application import Sphinx
from sphinx.highlighting import PygmentsBridge
from sphinx.util.docutils import SphinxDirective
from sphinx.util.osutil import relative_uri

import uqlib

GUIDE = "book/reference/how-uqlib-works"


def modules() -> dict[str, Path]:
    """Each module's file, by its name. A package's name stands for its __init__.py."""
    root = Path(uqlib.__file__).parents[1]
    paths = sorted((root / "uqlib").rglob("*.py"), key=lambda path: (path.parent, path.name))
    names = (".".join(path.relative_to(root).with_suffix("").parts) for path in paths)
    return {name.removesuffix(".__init__"): path for name, path in zip(names, paths, strict=True)}


def definitions(parent: ast.Module | ast.ClassDef, prefix: str = "") -> Iterator[tuple[str, range]]:
    """Each definition's qualified name and lines, from 0. A class comes before its methods."""
    for node in parent.body:
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            first = min(part.lineno for part in [node, *node.decorator_list])
            yield prefix + node.name, range(first - 1, node.end_lineno or first)
        if isinstance(node, ast.ClassDef):
            yield from definitions(node, f"{prefix}{node.name}.")


def highlighted(code: str) -> str:
    """The code as HTML, with each definition in a block that a link can point at."""
    opening, _, rest = PygmentsBridge().highlight_block(code, "python").partition("<pre>")
    lines = [f"{line}\n" for line in rest.split("\n")]
    for name, span in reversed(list(definitions(ast.parse(code)))):
        lines[span[0]] = f'<span class="definition" id="{name}">{lines[span[0]]}'
        lines[span[-1]] += "</span>"
    return f"{opening}<pre>{''.join(lines)}"


def collect_pages(app: Sphinx) -> Iterator[tuple[str, dict[str, Any], str]]:
    # All are written afresh in each build, so this removes only those of modules that have gone.
    shutil.rmtree(Path(app.outdir, "_modules"), ignore_errors=True)
    items = []
    for name, path in modules().items():
        page = module_page(name)
        code = path.read_text("utf-8")
        summary = (ast.get_docstring(ast.parse(code)) or "").partition("\n")[0]
        link = f'<a href="{relative_uri("_modules/index", page)}.html">{name}</a>'
        items.append(f"<li>{link}: {escape(summary)}</li>")
        back = f'<p><a href="{relative_uri(page, GUIDE)}.html">How uqlib works</a></p>'
        body = f"<h1>Source code of {name}</h1>{back}{highlighted(code)}"
        yield page, {"title": name, "body": body}, "page.html"
    body = f"<h1>The modules of uqlib</h1><ul>{''.join(items)}</ul>"
    yield "_modules/index", {"title": "The modules of uqlib", "body": body}, "page.html"


def link_api_entries(app: Sphinx, doctree: nodes.document) -> None:
    """Put [source] after each signature of a function, class or method."""
    for entry in doctree.findall(addnodes.desc_signature):
        if entry.parent["objtype"] in ("function", "class", "method", "exception"):
            name = f"{entry['module']}.{entry['fullname']}".removeprefix("uqlib.")
            text = nodes.inline("", "[source]", classes=["viewcode-link"])
            entry += link_on_the_site(text, source_page(name), app.env.docname)[0]


class ModuleList(SphinxDirective):
    """The directive {uqlib-modules}: a line for each package, with links to its modules."""

    def run(self) -> list[nodes.Node]:
        self.env.note_reread()  # A module may be added while this page stays the same.
        result = nodes.bullet_list()
        for _, group in groupby(modules().items(), lambda module: module[1].parent):
            package, *members = sorted(name for name, _ in group)
            line = nodes.paragraph("", "", *self._link(package, nodes.strong(text=package)))
            for place, name in enumerate(members):
                line += nodes.Text(", " if place else ": ")
                line += self._link(name, nodes.literal(text=name.rpartition(".")[2]))
            result += nodes.list_item("", line)
        return [result]

    def _link(self, module: str, text: nodes.Node) -> list[nodes.Node]:
        return link_on_the_site(text, f"{module_page(module)}.html", self.env.docname)


def setup(app: Sphinx) -> dict[str, bool]:
    app.add_directive("uqlib-modules", ModuleList)
    app.connect("doctree-read", link_api_entries)
    app.connect("html-collect-pages", collect_pages)
    return {"parallel_read_safe": True, "parallel_write_safe": True}

"""The role {source}, which links to the library's code.

{source}`models.Wire`                      shows uq.models.Wire, and links to that class
{source}`mlmc <montecarlo.mlmc.adaptive_loop>`   shows uq.mlmc, and links to the inner function
{source}`montecarlo.planning.next_round`   shows next_round, because it is not a public name
"""

from inspect import ismodule
from operator import attrgetter

from docutils import nodes
from sphinx import addnodes
from sphinx.application import Sphinx
from sphinx.util.docutils import ReferenceRole

import uqlib


def module_page(module: str) -> str:
    """The name of a module's page, from the site's root and without ".html"."""
    return f"_modules/{module.replace('.', '/')}"


def source_page(name: str) -> str:
    """The address of some code, from the site's root. A name that has gone fails the build."""
    item = attrgetter(name)(uqlib)
    if ismodule(item):
        return f"{module_page(item.__name__)}.html"
    return f"{module_page(item.__module__)}.html#{item.__qualname__}"


def shown_name(name: str) -> str:
    """A public name as a user types it, and an inner one without its module."""
    item = attrgetter(name)(uqlib)
    if ismodule(item):
        return name
    is_public = name.removeprefix("models.").removeprefix("display.") == item.__qualname__
    return f"uq.{name}" if is_public else item.__qualname__


def link_on_the_site(text: nodes.Node, address: str, docname: str) -> list[nodes.Node]:
    """Paper has no source pages, so there it is only the text."""
    link = nodes.reference("", "", text, refuri="../" * docname.count("/") + address)
    forms = {"html": link, "not html": text.deepcopy()}
    return [addnodes.only("", node, expr=tag) for tag, node in forms.items()]


class SourceRole(ReferenceRole):
    def run(self) -> tuple[list[nodes.Node], list[nodes.system_message]]:
        name = nodes.literal(text=shown_name(self.title))
        return link_on_the_site(name, source_page(self.target), self.env.docname), []


def setup(app: Sphinx) -> dict[str, bool]:
    app.add_role("source", SourceRole())
    return {"parallel_read_safe": True, "parallel_write_safe": True}

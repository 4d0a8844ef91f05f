"""Write the notebooks with links that Colab follows: `python book/_ext/colab.py ROOT TARGET`.

Colab scrolls to a cell's id and to no anchor, and it opens no notebook by a relative path.
"""

import posixpath
import re
import sys
from functools import partial
from pathlib import Path
from typing import Any

from origin import repository
from workbook import COLLAPSED, workbooks, write

ADDRESS = "https://colab.research.google.com"
BRANCH = "notebooks"  # The workflow fills it, and .binder/postBuild fills a folder of this name.
_LINK = re.compile(r"\[([^\]\[]*)\]\(([\w./-]+\.ipynb|(?=#))(?:#([\w-]+))?\)")


def for_colab(notebooks: dict[str, Any], github: str | None) -> dict[str, Any]:
    """Change the notebooks in place. `github` is the repository's "owner/name", if it has one."""
    cell_of = {
        (name, anchor): cell.id
        for name, notebook in notebooks.items()
        for cell in notebook.cells
        for anchor in re.findall(r'<a id="([\w-]+)">', cell.source)
    }

    def link(name: str, found: re.Match[str]) -> str:
        words, path, anchor = found.groups()
        other = posixpath.normpath(posixpath.join(posixpath.dirname(name), path)) if path else name
        scroll = f"#scrollTo={cell_of[other, anchor]}" if (other, anchor) in cell_of else ""
        if other == name:
            return f"[{words}]({scroll})" if scroll else words
        address = f"{ADDRESS}/github/{github}/blob/{BRANCH}/{other}{scroll}"
        return f"[{words}]({address})" if github else words

    for name, notebook in notebooks.items():
        folded = [cell.id for cell in notebook.cells if COLLAPSED in cell.metadata]
        notebook.metadata.colab = {"collapsed_sections": folded}
        for cell in notebook.cells:
            cell.metadata.id = cell.id
            if cell.cell_type == "markdown":
                cell.source = _LINK.sub(partial(link, name), cell.source)
    return notebooks


if __name__ == "__main__":
    root = Path(sys.argv[1])
    host = re.fullmatch(r"https://github\.com/(.*)", (repository(root) or [""])[0])
    for name, made in for_colab(workbooks(root), host and host[1]).items():
        write(made, Path(sys.argv[2], name))

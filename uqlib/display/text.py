"""Tables and source listings that show well in a notebook, in the book and in a terminal."""

import inspect
import reprlib
import textwrap
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from uqlib._tables import cell_text, html_table, text_table


@dataclass(frozen=True, repr=False)
class Output:
    """What a notebook shows if it is a cell's last expression, or is passed to ``display``.

    It holds plain text, and richer forms of it by MIME type.
    """

    text: str
    rich: dict[str, Any]

    def __repr__(self) -> str:
        return self.text

    def _repr_mimebundle_(self, **_: Any) -> dict[str, Any]:
        return self.rich


def table(columns: Mapping[str, Iterable[object]]) -> Output:
    """A table with one column for each key. Floats show six significant digits.

    Examples
    --------
    >>> uq.display.table({"cells": [8, 16], "error": [0.25, 0.0625]})
    cells   error
        8    0.25
       16  0.0625
    """
    if not hasattr(columns, "items") or not all(np.iterable(c) for _, c in columns.items()):
        raise TypeError(f"columns must map each name to a list, got {reprlib.repr(columns)}.")
    header = [str(name) for name in columns]
    entries = [[cell_text(value) for value in column] for _, column in columns.items()]
    lengths = dict(zip(header, map(len, entries), strict=True))
    if len(set(lengths.values())) != 1:
        raise ValueError(f"columns must hold equally long columns, got lengths {lengths}.")
    rows = list(zip(*entries, strict=True))
    return Output(text_table(header, rows), {"text/html": html_table(header, rows)})


def source(*functions: Callable[..., object]) -> Output:
    """The source code of functions or classes, highlighted, under the names of their modules.

    Examples
    --------
    >>> uq.display.source(uq.Grid.dim.fget)
    # uqlib.geometry.grid
    @property
    def dim(self) -> int:
        \"\"\"The number of axes.\"\"\"
        return len(self.shape)
    """
    if not all(map(callable, functions)):
        raise TypeError(f"source takes functions or classes themselves, got {functions!r}.")
    listings = [f"# {f.__module__}\n{textwrap.dedent(inspect.getsource(f))}" for f in functions]
    code = "\n".join(listings).rstrip()
    fence = "```"
    while fence in code:
        fence += "`"
    return Output(code, {"text/markdown": f"{fence}python\n{code}\n{fence}"})

"""Put each function's return type in its API entry, in the words of the docstrings.

Sphinx can show every annotation or none, and those of the arguments would bury the signature.
"""

import inspect
import typing
from typing import Any

import numpy as np
from sphinx.application import Sphinx


def type_name(kind: Any, owner: str) -> str:
    """A name that Sphinx links if the API page has an entry for it. `owner` is a method's class."""
    origin = typing.get_origin(kind) or kind
    if origin is tuple:
        return f"tuple[{', '.join(type_name(part, owner) for part in typing.get_args(kind))}]"
    if origin is np.ndarray:
        return "ndarray"
    if kind is Any:  # This stands for a number or an array, as the model's values are.
        return "float | ndarray"
    if kind is typing.Self:
        return owner
    if kind in (None, type(None)):
        return "None"
    if origin.__module__.startswith("uqlib"):
        return f"~{origin.__module__}.{origin.__name__}"
    return origin.__name__.lstrip("_")


def add_return_type(
    app: Sphinx, what: str, name: str, item: Any, options: Any, signature: str, _: str
) -> tuple[str, str] | None:
    if what not in ("function", "method"):
        return None
    kind = inspect.get_annotations(inspect.unwrap(item), eval_str=True)["return"]
    return signature, type_name(kind, f"~{name.rpartition('.')[0]}")


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("autodoc-process-signature", add_return_type)
    return {"parallel_read_safe": True, "parallel_write_safe": True}

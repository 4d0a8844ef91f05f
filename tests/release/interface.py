"""The public names, members and arguments of whichever uqlib is imported."""

import inspect

import uqlib as uq


def parameters(function):
    """Name, kind and default, as text. Data have none, and nor has Python's own C code."""
    try:
        found = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return []
    return [
        (p.name, p.kind.name, None if p.default is p.empty else repr(p.default))
        for p in found
        if not p.name.startswith("_")  # A result's private fields are no part of the interface.
    ]


def record():
    names = {}
    for module in uq, uq.models, uq.display:
        for name in module.__all__:
            item, path = getattr(module, name), f"{module.__name__}.{name}"
            names[path] = parameters(item)
            for member, value in inspect.getmembers(item) if inspect.isclass(item) else []:
                if not member.startswith("_") or (member == "__call__" and member in dir(item)):
                    names[f"{path}.{member}"] = parameters(value)
    return names


def breaks(old, new):
    """Whether some call that fits the old parameters would fail, or mean something else."""
    by_place = [p for p in old if p[1].startswith("POSITIONAL")]
    if [p[0] for p in new[: len(by_place)]] != [p[0] for p in by_place]:
        return True
    now = {name: (kind, default) for name, kind, default in new}
    for name, kind, default in old:
        new_kind, new_default = now.pop(name, (None, None))
        if new_kind not in (kind, "POSITIONAL_OR_KEYWORD") or default not in (None, new_default):
            return True
    return any(default is None and "VAR" not in kind for kind, default in now.values())

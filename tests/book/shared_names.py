"""Find the names that would make a notebook depend on the order in which its cells last ran."""

import ast
import symtable
from collections import Counter

_COMPREHENSIONS = ast.ListComp, ast.SetComp, ast.DictComp, ast.GeneratorExp


def set_twice(cells, checks):
    """The names that a cell reads from outside itself, and that two cells or checks set."""
    setters = Counter(name for source in [*cells, *checks] for name in _names_set(source))
    shared = set().union(*map(_names_taken, cells))
    return sorted(name for name in shared if setters[name] > 1)


def _names_set(source):
    top = {name for name, is_set in _uses(ast.parse(source)) if is_set}
    symbols = symtable.symtable(source, "cell", "exec").get_symbols()
    return top - {symbol.get_name() for symbol in symbols if symbol.is_imported()}


def _names_taken(source):
    """Those read before the cell sets them, and those in functions, which may be called later."""
    own, taken = set(), set()
    for name, is_set in _uses(ast.parse(source)):
        if is_set:
            own.add(name)
        elif name not in own:
            taken.add(name)
    tables = symtable.symtable(source, "cell", "exec").get_children()
    while tables:
        table = tables.pop()
        if not table.get_name().endswith(("comp", "genexpr")):
            taken |= _globals_in(table)
    return taken


def _globals_in(table):
    names = {symbol.get_name() for symbol in table.get_symbols() if symbol.is_global()}
    return names.union(*map(_globals_in, table.get_children()))


def _uses(node):
    """Each name at the top level in the order of execution, and whether it is being set."""
    if isinstance(node, ast.Name):
        yield node.id, isinstance(node.ctx, ast.Store)
    elif isinstance(node, ast.FunctionDef | ast.ClassDef):
        yield node.name, True
    elif isinstance(node, _COMPREHENSIONS):
        inner = [use for child in ast.iter_child_nodes(node) for use in _uses(child)]
        local = {name for name, is_set in inner if is_set}
        yield from (use for use in inner if use[0] not in local)
    elif not isinstance(node, ast.Lambda):
        children = list(ast.iter_child_nodes(node))
        if isinstance(node, ast.For):
            children[:2] = node.iter, node.target
        if isinstance(node, ast.AugAssign) and isinstance(node.target, ast.Name):
            yield node.target.id, False
        if isinstance(node, ast.Assign | ast.AugAssign):
            children.reverse()
        for child in children:
            yield from _uses(child)

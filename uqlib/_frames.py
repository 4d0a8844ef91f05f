"""What a data frame says beyond its numbers. Any table with `columns` will do, pandas or not."""

from typing import Any, TypeAlias

from uqlib._warnings import warn

Names: TypeAlias = tuple[str, ...] | None


def column_names(table: Any) -> Names:
    """None for an array, and for columns that are only numbered."""
    names = tuple(getattr(table, "columns", ()))
    return names if names and all(isinstance(name, str) for name in names) else None


def require_same_columns(names: Names, known: Names, name: str) -> None:
    """Columns are read by position, so one that has moved would give a wrong answer."""
    if not names or not known or len(names) != len(known):
        return
    now, before = list(names), list(known)
    if set(now) != set(before):
        now, before = ([each.strip().lower() for each in row] for row in (names, known))
    mismatch = f"{name} has the columns {list(names)}, and goes with a table of {list(known)}."
    if any(new != old and new in before for new, old in zip(now, before, strict=True)):
        raise ValueError(f"{mismatch} Put them in one order, as in table[{list(known)}].")
    if now != before:
        warn(
            f"{mismatch} They are matched by position. If that is right, give them the same names."
        )


def warn_if_rows_differ(points: Any, **tables: Any) -> None:
    """Rows are read by position too, although pandas would match them by their labels."""
    ours: Any = getattr(points, "index", None)
    for name, table in tables.items():
        theirs: Any = getattr(table, "index", None)
        labelled = hasattr(ours, "equals") and hasattr(theirs, "equals")
        if labelled and not ours.equals(theirs) and set(ours) == set(theirs):
            warn(
                f"points and {name} have the same row labels in different orders, and are matched "
                "by position. To match them by label, select the rows with .loc[points.index]."
            )

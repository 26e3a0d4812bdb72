"""`a^b` in a spec: a level for each combination of the columns' values, unless a column has that very name."""

from __future__ import annotations

from collections.abc import Sequence

from reportgen.data.tables.table import DataTable


def columns_of(combination: str | None, table: DataTable) -> list[str]:
    """Return the columns that are combined. The longest name that the table has wins, as in `site^area km^2`."""
    if combination is None:
        return []
    parts = combination.split("^")
    columns = []
    while parts:
        count = next((count for count in range(len(parts), 1, -1) if table.positions("^".join(parts[:count]))), 1)
        columns.append("^".join(parts[:count]).strip())
        parts = parts[count:]
    return columns


def in_words(combination: str | None, table: DataTable) -> str | None:
    """Return a combination as the report writes it."""
    if combination is None:
        return None
    return " × ".join(columns_of(combination, table))


def columns_with_carets(combinations: Sequence[str], table: DataTable) -> list[str]:
    """Return those that only look like combinations, because a column has that very name."""
    return [name for name in combinations if "^" in name and table.positions(name)]

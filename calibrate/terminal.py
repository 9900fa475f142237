"""Text for a terminal."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd


def printable(text: str) -> str:
    """Names come from users' files, and an escape character in one would command the terminal."""
    return "".join(character if character.isprintable() or character == "\n" else " " for character in text)


def as_text(table: "pd.DataFrame") -> str:
    """Aligned columns: text to the left, numbers to the right with four significant digits."""
    if table.empty:
        return ""
    columns = []
    for name in table:
        numeric = table[name].dtype.kind in "fi"
        cells = [str(name), *(_number(cell) if isinstance(cell, float) else str(cell) for cell in table[name])]
        width = max(map(len, cells))
        columns.append([cell.rjust(width) if numeric else cell.ljust(width) for cell in cells])
    return "\n".join("  ".join(row).rstrip() for row in zip(*columns, strict=True))


def _number(value: float) -> str:
    return "" if value != value else f"{value:.4g}"

"""Tables and counts as text for the terminal."""

import re

import pandas as pd


def number_of(count: int, noun: str) -> str:
    """As in "1 trial" and "2,000 trials"."""
    return f"{count:,} {noun}{'s' * (count != 1)}"


def text_table(table: pd.DataFrame, *, header: bool = True, indent: int = 0) -> str:
    """Cells as they print. A column that holds mostly numbers is aligned on the right, unless it is the first."""
    columns = []
    for place, (name, values) in enumerate(table.items()):
        cells = [str(name)] * header + [str(value) for value in values]
        numbers = sum(bool(re.fullmatch(r"[-+]?[\d.,]+(e[-+]?\d+)?%?|-|", str(value))) for value in values)
        align = str.rjust if place and 2 * numbers > len(values) else str.ljust
        columns.append([align(cell, max(map(len, cells))) for cell in cells])
    return "\n".join((" " * indent + "  ".join(row)).rstrip() for row in zip(*columns, strict=True))

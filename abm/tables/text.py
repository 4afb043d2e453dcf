"""Tables and counts as text for the terminal."""

import re
from collections.abc import Iterable
from itertools import groupby

import pandas as pd


def number_of(count: int, noun: str) -> str:
    """As in "1 trial" and "2,000 trials"."""
    return f"{count:,} {noun}{'s' if count != 1 else ''}"


def in_a_list(names: list[str], conjunction: str) -> str:
    """As in "a, b and c"."""
    return f" {conjunction} ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def unbroken_runs(numbers: Iterable[int]) -> list[list[int]]:
    """Whole numbers, split wherever one is not the next after the last."""
    by_offset = groupby(enumerate(numbers), lambda pair: pair[1] - pair[0])
    return [[number for _, number in run] for _, run in by_offset]


def stretches(numbers: Iterable[int]) -> list[str]:
    """Whole numbers, with those that follow one another joined, as in "1944-1950" and "1953"."""
    return [f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in unbroken_runs(sorted(numbers))]


def text_table(table: pd.DataFrame, *, header: bool = True, indent: int = 0) -> str:
    """Cells as they print. A column that holds mostly numbers is aligned on the right, unless it is the first."""
    columns = []
    for place, (name, values) in enumerate(table.items()):
        cells = ([str(name)] if header else []) + [str(value) for value in values]
        numbers = sum(bool(re.fullmatch(r"[-+]?[\d.,]+(e[-+]?\d+)?%?|-|", str(value))) for value in values)
        align = str.rjust if place and 2 * numbers > len(values) else str.ljust
        columns.append([align(cell, max(map(len, cells))) for cell in cells])
    return "\n".join((" " * indent + "  ".join(row)).rstrip() for row in zip(*columns, strict=True))


def duration(seconds: float) -> str:
    for size, unit in ((86_400, "days"), (3600, "hours"), (60, "minutes")):
        if seconds >= 2 * size:
            return f"{seconds / size:,.0f} {unit}"
    return f"{seconds:.0f} seconds"

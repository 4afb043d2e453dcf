"""Recruits by age: which columns or rows hold them, and in which notation."""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from abm.tables.headers import Age, age_label, readings_of_ages
from abm.tables.labels import listed
from abm.tables.sheets import text_of
from abm.tables.stocks import Stock
from abm.tables.text import unbroken_runs
from agents.errors import InputError, option


def age_sets(stock: Stock, point: str | None) -> list[list[int]]:
    """The sets of columns that count fish by age, with the most detailed first. Shares are passed over."""
    table = stock.table
    columns = [column for column in table.of_kind("age") if column not in stock.key_columns]
    written_as_shares = {
        column
        for column in columns
        if any(text_of(table.cell(row, column)).endswith("%") for row in stock.rows)
    }
    columns = [column for column in columns if column not in written_as_shares]
    blocks = unbroken_runs(columns)
    sets: dict[tuple[bool, int], list[int]] = {}
    seen: Counter[object] = Counter()
    for column in (column for block in blocks if not _are_shares(stock, block, point) for column in block):
        label = age_label(table.names[column]) or (0, None)
        sets.setdefault((label[1] is None, seen[label]), []).append(column)
        seen[label] += 1
    return [sets[key] for key in sorted(sets) if not _are_shares(stock, sets[key], point)]


def share_columns(stock: Stock, point: str | None) -> list[int]:
    """The columns of a table whose ages are all shares of the recruits, and all differ."""
    columns = [column for column in stock.table.of_kind("age") if column not in stock.key_columns]
    is_one_set = len({age_label(stock.table.names[column]) for column in columns}) == len(columns)
    return columns if is_one_set and _are_shares(stock, columns, point) else []


def choose_set(stock: Stock, sets: list[list[int]], total: list[int], point: str | None) -> list[int] | None:
    """The set that adds up to the `total`, or with no total, one that all agree with. None if there is none."""
    sums = [np.nansum(_lenient(stock, columns, point), axis=1) for columns in sets]
    if not total:
        return sets[0] if all(_agree(sums[0], other) for other in sums[1:]) else None
    # A lone set need not add up, since it may lack some ages. But a few cells at the side are no set.
    if len(sets) == 1 and (sums[0] > 0).mean() > 1 / 3:
        return sets[0]
    whole = np.nansum(_lenient(stock, total, point), axis=1)
    return next((columns for columns, own in zip(sets, sums, strict=True) if _agree(own, whole)), None)


def add_up_to(by_age: pd.DataFrame, total: pd.Series) -> bool:
    """Whether the ages of most rows have the sum that the table gives."""
    return _agree(by_age.sum(axis=1).to_numpy(), total.to_numpy())


def ages_named(
    where: str, names: Sequence[str], notation: str | None, *, needed: bool
) -> tuple[str, list[Age]]:
    """A sentence on the notation of these names, and the age that each stands for.

    Ages that only help to check a total are not `needed`, and a doubt about them then stops nothing.
    """
    readings = readings_of_ages(names)
    if "total" in readings:
        return "Ages are total ages, with one lake winter assumed.", readings["total"]
    if notation is None and len(readings) == 2:
        european, gilbert_rich = (ages[0].total for ages in readings.values())
        doubt = (
            f'he ages {listed(names)} could be European, where "{names[0]}" is age {european}, '
            f"or Gilbert-Rich, where it is age {gilbert_rich}."
        )
        if needed:
            raise InputError(
                f"{where}: t{doubt} Settle it with {option('ages', 'european')} or {option('ages', 'gilbert-rich')}."
            )
        return (
            f"T{doubt} They are taken as Gilbert-Rich. If not, add {option('ages', 'european')}.",
            readings["gilbert-rich"],
        )
    chosen = notation or next(iter(readings), "European or Gilbert-Rich")
    if chosen in readings:
        return f"Ages are in {chosen.title()} notation.", readings[chosen]
    if needed or notation:
        raise InputError(
            f"{where}: the columns {listed(names)} are not all {chosen} ages of sockeye. "
            f"Name the recruits with {option('recruits')}, joining with + any columns that should be added."
        )
    return "", []


def check_no_age_is_unread(stock: Stock, ages: list[int], known: Sequence[int]) -> None:
    """A column of counts among the ages, whose name is not understood, would be missing from their sum."""
    table = stock.table
    for column in set(table.of_kind("other")) - set(known):
        name, cells = table.names[column], [text_of(table.cell(row, column)) for row in stock.rows]
        looks_like_age = min(ages) < column < max(ages) or re.search(
            r"(?i)\d[.,]\d|^(other|older|un(known|aged))|^age", name
        )
        is_share = re.search(r"(?i)%|percent|prop|pct|share", name) or any(c.endswith("%") for c in cells)
        if looks_like_age and any(cell[:1].isdigit() for cell in cells) and not is_share:
            raise InputError(
                f'{table.sheet.where}: the column "{name}" stands among the ages, but is not read as one. '
                f"Add {option('recruits', 'ages')} to leave it out, or give {option('recruits')} all the "
                "columns, joined with +."
            )


def _lenient(stock: Stock, columns: list[int], point: str | None) -> NDArray:
    return stock.table.numbers(stock.rows, columns, point, checked=())


def _are_shares(stock: Stock, columns: list[int], point: str | None) -> bool:
    sums = np.nansum(_lenient(stock, columns, point), axis=1)
    sums = sums[sums > 0]
    return len(sums) > 0 and any(np.isclose(sums, whole, rtol=0.03).mean() > 0.7 for whole in (1, 100))


def _agree(some: NDArray, others: NDArray) -> bool:
    counted = (some > 0) & (others > 0)
    return bool(counted.any() and np.isclose(some, others, rtol=0.02)[counted].mean() > 0.7)

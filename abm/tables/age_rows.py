"""Tables that have a row for each brood and age."""

import re

import numpy as np
import pandas as pd

from abm.tables.headers import age_label, is_by_return_year
from abm.tables.labels import words
from abm.tables.sheets import year_in
from abm.tables.stocks import Stock


def recruits_by_age(stock: Stock, by_row: pd.Series) -> tuple[pd.Series, pd.DataFrame]:
    """Each brood's recruits, and their parts by age. A row or a column that repeats a brood's total is not added."""
    year = pd.Series([stock.year(row) for row in by_row.index], by_row.index, int, "brood_year")
    age = pd.Series([_age_of(stock, row) for row in by_row.index], by_row.index, object)
    parts = by_row.groupby([year, age]).first().unstack().reindex(np.unique(year))
    several = parts[parts.gt(0).sum(axis=1) > 1]
    if len(several) and (several.nunique(axis=1) == 1).mean() > 0.9:
        return parts.max(axis=1), parts.iloc[:, :0]
    aged = parts[[name for name in parts if age_label(name)]].sum(axis=1, min_count=1)
    totals = [
        name
        for name, fish in parts.items()
        if not age_label(name) and np.isclose(fish, aged, rtol=0.02)[fish.notna() & aged.notna()].all()
    ]
    own = parts.drop(columns=totals)
    return own.sum(axis=1, min_count=1).fillna(parts[totals].max(axis=1)), own


def spawners_by_return_year(stock: Stock, counts: pd.Series) -> pd.Series | None:
    """The spawners of each year, if every row gives those of the year in which its fish returned."""
    table, counts = stock.table, counts.dropna()
    if counts.groupby(stock.year).nunique().le(1).all():
        return None
    for column in (n for n in table.year_columns if is_by_return_year(table.name(n))):
        by_run = counts.groupby([year_in(table.cell(row, column)) or 0 for row in counts.index])
        if by_run.nunique().eq(1).all() and by_run.ngroups < len(counts):
            table.sheet.notes.append(f'The spawners in each row are those of its "{table.name(column)}".')
            return by_run.first()
    return None


def check_one_count_a_brood(stock: Stock, counts: pd.Series, column: int) -> None:
    first: dict[int, int] = {}
    for row, count in counts.dropna().items():
        if counts[other := first.setdefault(stock.year(row), row)] != count:
            raise stock.table.fault(
                row,
                column,
                f"the brood of {stock.year(row)} has other spawners in row {other + 1}. Where there is a row for "
                "each age, each must give all the brood's spawners or none.",
            )


def _age_of(stock: Stock, row: int) -> str:
    """A row's age, as the header of a column would give it."""
    table = stock.table
    if returned := year_in(table.cell(row, stock.age_columns[0])):
        return str(returned - stock.year(row))
    cells = {words(table.names[n]): words(table.label(row, n)) for n in stock.age_columns}
    lake = [cell for name, cell in cells.items() if re.search(r"\b(fresh\w*|fw|lake)\b", name)]
    sea = [cell for name, cell in cells.items() if re.search(r"\b(ocean|salt\w*|sw|marine|sea)\b", name)]
    others = [cell for cell in cells.values() if age_label(cell) and cell not in (*lake, *sea)]
    if sea and (lake or len(cells) == 1):
        return f"{lake[0] if lake else 1}.{sea[0]}"
    age = max(others or cells.values(), key=len)
    # No sockeye returns at a total age of 1, so that is the European 1.0.
    return "1.0" if age == "1" else age or "no age"

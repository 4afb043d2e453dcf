"""Choosing the column of years. Where two could date the rows, the user says which."""

from itertools import pairwise

from abm.tables.headers import is_by_brood_year, is_by_return_year, kind_of
from abm.tables.labels import listed, words
from abm.tables.reading import Reading
from abm.tables.sheets import year_in
from abm.tables.table import Table
from agents.errors import InputError, option


def choose_year_column(table: Table, reading: Reading, by_brood: bool) -> int:
    """Also sets aside the columns of any table that stands beside the chosen one."""
    named = [n for n in table.year_columns if n < len(table.names) and kind_of(table.names[n]) == "year"]
    starts = _first_of_each_table(table, named)
    if reading.year_column:
        column = table.column(reading.year_column, option("year_column"))
    elif len(starts) > 1:
        numbers = " or ".join(str(column + 1) for column in starts)
        raise InputError(
            f"{table.sheet.where} has tables side by side. Choose one by its years, with "
            f"{option('year_column')} {numbers}."
        )
    else:
        column = _only(table, named, by_brood) if named else _unnamed(table)
    if len(starts) > 1 and column >= starts[0]:
        edges = [*starts, len(table.names)]
        own = next((range(*ends) for ends in pairwise(edges) if column < ends[1]), range(0))
        table.others |= set(range(starts[0], len(table.names))) - set(own)
    if not any(year_in(table.cell(row, column)) for row in table.rows):
        raise InputError(
            f'{table.sheet.where}: {option("year_column")} names "{table.name(column)}", which has no years.'
        )
    return column


def _first_of_each_table(table: Table, named: list[int]) -> list[int]:
    """Years begin a table of their own if they repeat the name of others, or follow a column with no name."""
    rising = [n for n in named if table.holds_years(n) and not is_by_return_year(table.names[n])]
    return rising[:1] + [
        column
        for before, column in pairwise(rising)
        if words(table.names[column]) in {words(table.names[n]) for n in rising if n < column}
        or ("" in table.names[before:column] and _years(table, before) != _years(table, column))
    ]


def _only(table: Table, named: list[int], by_brood: bool) -> int:
    """A brood table leads with its broods' years, or has a row for each age. Any other choice is the user's."""
    differing = list({_years(table, column): column for column in reversed(named)}.values())[::-1]
    if len(differing) == 1:
        return named[0]
    broods = [column for column in differing if is_by_brood_year(table.names[column])]
    broods = broods or [column for column in differing if not is_by_return_year(table.names[column])]
    if by_brood and len(broods) == 1:
        years = list(filter(None, _years(table, broods[0])))
        if broods[0] == min(named) or len(set(years)) < len(years):
            return broods[0]
    raise InputError(
        f"{table.sheet.where} has several columns of years: {listed(map(table.name, sorted(differing)))}. "
        f"Name the one that dates its {'spawners' if by_brood else 'values'} with {option('year_column')}."
    )


def _unnamed(table: Table) -> int:
    column = next((n for n in table.year_columns if n < len(table.names)), table.year_columns[0])
    if kind_of(table.name(column)) in ("age", "spawners", "recruits") and not table.holds_years(column):
        raise InputError(
            f'{table.sheet.where}: no column of years was found, unless it is "{table.name(column)}". '
            f"If so, name it with {option('year_column')}."
        )
    return column


def _years(table: Table, column: int) -> tuple[int | None, ...]:
    return tuple(year_in(table.cell(row, column)) for row in table.rows)

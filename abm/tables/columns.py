"""Choosing the columns of a brood table. Where there is a real choice, the user makes it."""

import re

from abm.tables.headers import is_by_return_year, is_called_stock, kind_of
from abm.tables.labels import listed, words
from abm.tables.stocks import Stock
from abm.tables.table import Table
from agents.errors import InputError, option

_RUN_WORDS = r"\b(catch|harvest|run|landings)\b"


def is_brood_header(names: list[str]) -> bool:
    """Whether these name spawners and something that they give, with no name twice."""
    counts = [name for name in names if kind_of(name) in ("spawners", "recruits", "smolts", "age")]
    return has_brood_columns(names) and len(set(counts)) == len(counts)


def has_brood_columns(names: list[str]) -> bool:
    kinds = set(map(kind_of, names))
    has_spawners = "spawners" in kinds or any(map(is_called_stock, names))
    return has_spawners and bool(kinds & {"recruits", "smolts", "age"})


def spawner_columns(stock: Stock) -> list[int]:
    """In "stock and recruits", the stock is the spawners."""
    table = stock.table
    called_stock = [
        n for n in table.columns if is_called_stock(table.names[n]) and n not in stock.key_columns
    ]
    return [column for column in table.of_kind("spawners") if column not in stock.key_columns] or called_stock


def choose_spawners(stock: Stock, wanted: str | None) -> int:
    if wanted:
        return stock.table.column(wanted, option("spawners"))
    return _only(stock.table, spawner_columns(stock), "spawners")


def choose_recruits(stock: Stock, wanted: str | None, spawners: int, ages: list[int]) -> list[int]:
    """The columns that add up to the recruits. Adults come before smolts, and a total before its `ages`."""
    table, smolts = stock.table, stock.table.of_kind("smolts")
    if wanted:
        if words(wanted) == "ages" and ages:
            return ages
        is_one = wanted in table.names or "+" not in wanted
        return [
            table.column(name, option("recruits")) for name in ([wanted] if is_one else wanted.split("+"))
        ]
    totals = [
        column
        for column in table.of_kind("recruits")
        if column != spawners and (ages or words(table.names[column]) != "total")
    ]
    by_brood = [column for column in totals if not is_by_return_year(table.names[column])]
    if by_brood or not (ages or smolts):
        return [_only(table, by_brood, "recruits", ', or "ages" to add up the age classes' if ages else "")]
    stages = {re.sub(r"\b\d\b", "#", words(table.names[column])) for column in smolts}
    if ages or (len(stages) == 1 and "#" in stages.pop()):
        return ages or smolts
    return [_only(table, smolts, "recruits", ", joining with + any that should be added")]


def not_a_brood_table(table: Table, cause: str, way_out: str) -> InputError:
    return InputError(
        f"{table.sheet.where} is not a brood table: {cause}, so it seems to list runs by return year. "
        f"A fit needs each brood year's spawners, and the recruits that they later gave. {way_out}"
    )


def _only(table: Table, columns: list[int], what: str, other_choice: str = "") -> int:
    if len(columns) > 1:
        names = [table.names[column] for column in columns]
        numbers = " or ".join(str(column + 1) for column in columns)
        choices = listed(names) if len(set(names)) == len(names) else f"column {numbers}"
        raise InputError(
            f"{table.sheet.where} has several columns of {what}. Choose with {option(what)}: {choices}{other_choice}."
        )
    if columns:
        return columns[0]
    known = listed(filter(None, table.names), 40)
    way_out = (
        f"If it is a brood table, name one with {option(what)}, and if those are not its names, give "
        f"{option('header_row')}."
    )
    if any(re.search(_RUN_WORDS, words(name)) or is_by_return_year(name) for name in table.names):
        raise not_a_brood_table(table, f"it has no column of {what} among {known}", way_out)
    raise InputError(f"{table.sheet.where} has no column of {what} among {known}. {way_out}")

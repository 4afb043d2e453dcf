"""Choosing the stock and the columns of a brood table. Where there is a real choice, the user makes it."""

import re
from dataclasses import dataclass
from difflib import get_close_matches
from itertools import pairwise

from abm.tables.headers import Age, is_by_brood_year, is_by_return_year, kind_of, readings_of_ages
from abm.tables.layout import Table, find_table, listed, words
from abm.tables.sheets import Sheet, text_of, year_in
from agents.errors import InputError

_ONE_TABLE = "Give each a sheet of its own, or make one table with a column of stock names."
_RUN_WORDS = r"\b(catch|harvest|run|landings)\b"


@dataclass
class Stock:
    """The rows of one stock."""

    labels: tuple[str, ...]
    table: Table
    year_column: int
    rows: list[int]

    @property
    def name(self) -> str:
        return " / ".join(filter(None, self.labels))


def choose_stock(sheets: list[Sheet], wanted: str | None, *, columns_given: bool) -> Stock:
    """The only stock in the file, or the one that is `wanted`."""
    tables, faults = [], []
    for sheet in [sheet for sheet in sheets if any(sheet.rows)] or sheets:
        try:
            tables.append(find_table(sheet, _is_brood_header))
        except InputError as fault:
            faults.append(fault)
    if not tables:
        raise faults[0] if faults else InputError("The workbook has no sheets.")
    named = [table for table in tables if wanted and words(table.sheet.name) == words(wanted)]
    if wanted and not named and any(words(sheet.name) == words(wanted) for sheet in sheets):
        find_table(next(sheet for sheet in sheets if words(sheet.name) == words(wanted)), _is_brood_header)
    if named:
        tables = named[:1]
    elif not columns_given:
        tables = [table for table in tables if _is_brood_header(table.names, distinct=False)] or tables[:1]
    by_sheet = len(tables) > 1 or bool(named)
    stocks = [stock for table in tables for stock in _stocks_in(table, named_by_sheet=by_sheet)]
    file, names = sheets[0].file, [stock.name for stock in stocks]
    if wanted is None and len(stocks) > 1:
        raise InputError(f"{file} holds {len(stocks)} stocks. Choose one with --stock: {listed(names, 30)}.")
    if wanted is None or not any(names):
        stocks[0].labels = stocks[0].labels if any(names) else (wanted or "",)
        return stocks[0]
    parts = {words(part) for part in wanted.split(" / ")}
    chosen = [stock for stock in stocks if stock.name == wanted] or [
        stock for stock in stocks if parts <= set(map(words, stock.labels))
    ]
    if len(chosen) > 1:
        raise InputError(
            f'{file} has several stocks "{wanted}". Choose one with --stock: {listed(stock.name for stock in chosen)}.'
        )
    if not chosen:
        labels = sorted({label for stock in stocks for label in stock.labels})
        near = [label for label in labels if words(wanted) in words(label)] or get_close_matches(
            wanted, labels
        )
        hint = f" Did you mean {listed(near, 4)}?" if near else ""
        raise InputError(f'{file} has no stock "{wanted}".{hint} It holds {listed(names, 30)}.')
    return chosen[0]


def choose_spawners(table: Table, wanted: str | None) -> int:
    if wanted:
        return table.column(wanted, "--spawners")
    return _only(table, _of_kind(table, "spawners"), "spawners")


def choose_recruits(table: Table, wanted: str | None, spawners: int) -> list[int]:
    """The columns that add up to the recruits. Adults come before smolts, and a total before its ages."""
    ages, smolts = _of_kind(table, "age"), _of_kind(table, "smolts")
    if wanted:
        if words(wanted) == "ages" and ages:
            return ages
        is_one = any(words(name) == words(wanted) for name in table.names) and "+" not in wanted
        return [
            table.column(name, "--recruits")
            for name in ([wanted] if is_one or wanted in table.names else wanted.split("+"))
        ]
    totals = [
        column
        for column in _of_kind(table, "recruits")
        if column != spawners and (ages or words(table.names[column]) != "total")
    ]
    by_brood = [column for column in totals if not is_by_return_year(table.names[column])]
    if by_brood or not (ages or smolts):
        return [_only(table, by_brood, "recruits", ', or "ages" to add up the age classes' * bool(ages))]
    stages = {re.sub(r"\b\d\b", "#", words(table.names[column])) for column in smolts}
    if ages or (len(stages) == 1 and "#" in stages.pop()):
        return ages or smolts
    return [_only(table, smolts, "recruits", ", joining with + any that should be added")]


def choose_ages(table: Table, notation: str | None) -> tuple[str, dict[int, Age]]:
    """The notation of the age columns, and the age of each."""
    columns = _of_kind(table, "age")
    names = [table.names[column] for column in columns]
    readings = readings_of_ages(names)
    if not columns or "total" in readings:
        notation = "total"
    elif notation is None and len(readings) == 2:
        european, gilbert_rich = (ages[0].total for ages in readings.values())
        raise InputError(
            f'{table.sheet.where}: the ages {listed(names)} could be European, where "{names[0]}" is age {european}, '
            f"or Gilbert-Rich, where it is age {gilbert_rich}. Settle it with --ages european or --ages gilbert-rich."
        )
    notation = notation or next(iter(readings), "European or Gilbert-Rich")
    if notation not in readings:
        raise InputError(
            f"{table.sheet.where}: the columns {listed(names)} are not all {notation} ages of sockeye."
        )
    if len(set(readings[notation])) < len(columns):
        raise InputError(
            f"{table.sheet.where}: an age has more than one column among {listed(names, 30)}. Keep one set."
        )
    return notation, dict(zip(columns, readings[notation], strict=True))


def check_no_age_is_unread(stock: Stock, ages: list[int]) -> None:
    """A column of counts among the ages, whose name is not understood, would be missing from their sum."""
    table = stock.table
    for column in _of_kind(table, "other"):
        cells = [text_of(table.cell(row, column)) for row in stock.rows]
        looks_like_age = min(ages) < column < max(ages) or re.search(
            r"(?i)\d[.,]\d|^(other|older|un(known|aged))|^age", table.names[column]
        )
        if looks_like_age and any(cell[:1].isdigit() for cell in cells) and "%" not in table.names[column]:
            raise InputError(
                f'{table.sheet.where}: the column "{table.names[column]}" stands among the ages, but is not '
                "read as one. "
                "Rename it, or add --recruits ages to leave it out."
            )


def not_a_brood_table(table: Table, cause: str) -> InputError:
    return InputError(
        f"{table.sheet.where} is not a brood table: {cause}, so it seems to list runs by return year. "
        "A fit needs each brood year's spawners, and the recruits that they later gave."
    )


def _is_brood_header(names: list[str], distinct: bool = True) -> bool:
    counts = [
        (kind, name) for name in names if (kind := kind_of(name)) in ("spawners", "recruits", "smolts", "age")
    ]
    kinds = {kind for kind, _ in counts}
    return "spawners" in kinds and len(kinds) > 1 and (len(set(counts)) == len(counts) or not distinct)


def _of_kind(table: Table, kind: str) -> list[int]:
    return [n for n, name in enumerate(table.names) if kind_of(name) == kind and not _holds_years(table, n)]


def _holds_years(table: Table, column: int) -> bool:
    """Counts may happen to lie near 2,000, but they do not go up by one from row to row."""
    years = (
        [year_in(table.cell(row, column)) or 0 for row in table.rows[:40]]
        if column in table.year_columns
        else []
    )
    return sum(abs(after - before) == 1 for before, after in pairwise(years)) > len(years) / 2


def _only(table: Table, columns: list[int], what: str, other_choice: str = "") -> int:
    if len(columns) > 1:
        names = [table.names[column] for column in columns]
        numbers = " or ".join(str(column + 1) for column in columns)
        choices = listed(names) if len(set(names)) == len(names) else f"column {numbers}"
        raise InputError(
            f"{table.sheet.where} has several columns of {what}. Choose with --{what}: {choices}{other_choice}."
        )
    if columns:
        return columns[0]
    known = listed(filter(None, table.names), 40)
    if any(re.search(_RUN_WORDS, words(name)) or is_by_return_year(name) for name in table.names):
        raise not_a_brood_table(table, f"it has no column of {what} among {known}")
    raise InputError(
        f"{table.sheet.where} has no column of {what} among {known}. If it is a brood table, name one with --{what}."
    )


def _year_column(table: Table) -> int:
    names = {column: table.names[column] for column in table.year_columns if column < len(table.names)}
    named = [column for column, name in names.items() if kind_of(name) == "year"] or list(names)
    own = [column for column in named if not is_by_return_year(names[column])]
    if len({words(names[column]) for column in own}) < len(own) and all(_holds_years(table, n) for n in own):
        raise InputError(f"{table.sheet.where} has tables side by side. {_ONE_TABLE}")
    if named and not own:
        raise not_a_brood_table(table, f'its years are "{names[named[0]]}"')
    return next(
        (column for column in own if is_by_brood_year(names[column])),
        own[0] if own else table.year_columns[0],
    )


def _stocks_in(table: Table, *, named_by_sheet: bool) -> list[Stock]:
    year_column = _year_column(table)
    rows = [row for row in table.rows if year_in(table.cell(row, year_column))]

    def is_text(column: int) -> bool:
        cells = [text_of(cell) for row in rows if (cell := table.cell(row, column)) != ""]
        return sum(any(letter.isalpha() for letter in cell) for cell in cells) > len(cells) / 2

    def grouped(columns: list[int]) -> dict[tuple[str, ...], list[int]]:
        groups: dict[tuple[str, ...], list[int]] = {}
        spellings: dict[str, str] = {}
        labels = ("",) * len(columns)
        for row in rows:
            # A name that is written once, or in a merged cell, stands for the rows below it too.
            own = [
                text_of(table.cell(row, column)) or above
                for column, above in zip(columns, labels, strict=True)
            ]
            labels = tuple(spellings.setdefault(label.casefold(), label) for label in own)
            groups.setdefault(labels, []).append(row)
        return groups

    def repeats_a_year(groups: dict[tuple[str, ...], list[int]]) -> bool:
        return any(
            len({year_in(table.cell(row, year_column)) for row in own}) < len(own) for own in groups.values()
        )

    groups = grouped([column for column in _of_kind(table, "stock") if is_text(column)])
    if list(groups) == [()] and repeats_a_year(groups):
        spare = [*_of_kind(table, "stock"), *filter(is_text, _of_kind(table, "other"))]
        tried = (grouped([column]) for column in spare)
        groups = next((own for own in tried if len(own) < len(rows) / 3 and not repeats_a_year(own)), groups)
    if len(groups) == 1:
        _refuse_stacked_tables(table, rows)
    sheet = (table.sheet.name,) if named_by_sheet else ()
    return [
        Stock((*sheet, *(label for label in labels if (label,) != sheet)), table, year_column, own)
        for labels, own in groups.items()
    ]


def _refuse_stacked_tables(table: Table, dated: list[int]) -> None:
    """A header may be repeated at the top of each page, but under a new title it opens another table."""
    with_years = set(dated)
    for title, row in pairwise(table.rows):
        cells, above = table.sheet.rows[row], " ".join(map(text_of, table.sheet.rows[title]))
        if (
            row not in with_years
            and title not in with_years
            and row < max(dated, default=0)
            and _is_brood_header(list(map(text_of, cells)))
            and not re.search(r"(?i)\bcont(inued|'d|\.)|\bpage\b", above)
        ):
            raise InputError(
                f'{table.sheet.where}, row {title + 1}: "{above}" opens another table. {_ONE_TABLE}'
            )

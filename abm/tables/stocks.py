"""Finding one stock's rows among a file's sheets and tables. Where there is a real choice, the user makes it."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from itertools import pairwise

from abm.tables.headers import (
    age_label,
    flag_sense,
    is_by_return_year,
    is_stock_id,
    kind_of,
    names_an_age,
)
from abm.tables.labels import listed, words
from abm.tables.layout import Sense, find_table, find_tables
from abm.tables.reading import Reading, ignore_option
from abm.tables.sheets import Sheet, text_of, year_in
from abm.tables.table import Table
from abm.tables.year_column import choose_year_column
from agents.errors import InputError, option

Groups = dict[tuple[str, ...], list[int]]


@dataclass
class Stock:
    """The rows of one stock."""

    labels: tuple[str, ...]
    table: Table
    year_column: int
    rows: list[int]
    label_columns: list[int] = field(default_factory=list)
    age_columns: list[int] = field(default_factory=list)
    """In a table with a row for each year and age, the columns that give the age."""

    @property
    def name(self) -> str:
        return " / ".join(filter(None, self.labels))

    @property
    def key_columns(self) -> list[int]:
        return [self.year_column, *self.label_columns, *self.age_columns]

    def year(self, row: int) -> int:
        return year_in(self.table.cell(row, self.year_column)) or 0

    def key(self, row: int) -> tuple[int | str, ...]:
        """What sets a row apart from the stock's others."""
        return self.year(row), *(text_of(self.table.cell(row, column)) for column in self.age_columns)

    def wanted_rows(self, reading: Reading) -> list[int]:
        """The rows of the years that were asked for, which must all differ."""
        table, years = self.table, [self.year(row) for row in self.rows]
        if not any(map(reading.spans, years)):
            span = f"runs from {min(years)} to {max(years)}, and has" if years else "has"
            raise InputError(f"{table.sheet.where} {span} none in the years asked for.")
        for flag, named in ((option("keep"), reading.keep), (option("drop"), reading.drop)):
            if named and not named & set(years):
                raise InputError(
                    f"{table.sheet.where}: {flag} names {min(named)}, which is not in the table."
                )
            if absent := sorted(named - set(years)):
                table.sheet.notes.append(f"{flag} names years that are not in the table: {listed(absent)}.")
        seen: dict[tuple[int | str, ...], int] = {}
        for row, year in zip(self.rows, years, strict=True):
            if reading.wants(year) and seen.setdefault(self.key(row), row) != row:
                raise table.fault(
                    row,
                    self.year_column,
                    f"the year {year} is also in row {seen[self.key(row)] + 1}. Leave it out with "
                    f"{option('drop', year)}, or if the rows are of different stocks, name their column with "
                    f"{option('stock_column')}, or choose rows with {option('where')}.",
                )
        return list(seen.values())


def choose_stock(
    sheets: list[Sheet],
    reading: Reading,
    makes_sense: Sense,
    *,
    by_brood: bool,
    is_candidate: Sense | None = None,
) -> Stock:
    """The only stock in the file, or the one that is asked for.

    A sheet is looked at if its header `is_candidate`, which by default is if it `makes_sense`.
    Of several columns of years, `by_brood` prefers that of the brood to that of the return.
    """
    tables, by_sheet = _tables(sheets, reading, makes_sense, is_candidate or makes_sense)
    stocks = [stock for table in tables for stock in _stocks_in(table, reading, by_sheet, by_brood)]
    stock = _asked_for(stocks, reading.stock, sheets[0].file)
    if len(stocks) == len(tables):
        stock = _ended_by_next_table(stock, reading, makes_sense)
    return stock


def _tables(
    sheets: list[Sheet], reading: Reading, makes_sense: Sense, is_candidate: Sense
) -> tuple[list[Table], bool]:
    """The tables that may hold the stock, and whether their sheets' names tell them apart."""
    if reading.stock and (named := [s for s in sheets if s.name and words(s.name) == words(reading.stock)]):
        return [find_table(named[0], makes_sense, reading)], True
    tables = find_tables(sheets, makes_sense, reading)
    wanted = [
        name for name in reading.named_columns if not name.isdecimal() and not re.search(r"\+|^ages$", name)
    ]
    tables = [table for table in tables if all(map(table.matching, wanted))] or tables
    if not (reading.spawners and reading.recruits):
        tables = [table for table in tables if is_candidate(table.names)] or (
            tables if wanted else tables[:1]
        )
    return tables, len(tables) > 1


def _asked_for(stocks: list[Stock], wanted: str | None, file: str) -> Stock:
    names = [stock.name for stock in stocks]
    if wanted is None and len(stocks) > 1:
        raise InputError(
            f"{file} holds {len(stocks)} stocks. Choose one with {option('stock')}: {listed(names, 30)}."
            + _if_one_stock(stocks)
        )
    if wanted is None:
        return stocks[0]
    if not any(names):
        stocks[0].table.sheet.notes.append(
            f'No column of stocks was found, so every row is taken as "{wanted}". If one has their names, '
            f"give {option('stock_column')}."
        )
        return replace(stocks[0], labels=(wanted,))
    parts = {words(part) for part in wanted.split(" / ")}
    chosen = (
        [stock for stock in stocks if stock.name == wanted]
        or [stock for stock in stocks if parts <= set(map(words, stock.labels))]
        or [stock for stock in stocks if wanted in _ids_of(stock)]
    )
    if len(chosen) > 1:
        raise InputError(
            f'{file} has several stocks "{wanted}". Choose one with {option("stock")}: '
            f"{listed(stock.name for stock in chosen)}.{_if_one_stock(chosen)}"
        )
    if not chosen:
        labels = sorted({label for stock in stocks for label in stock.labels})
        near = [label for label in labels if words(wanted) in words(label)] or get_close_matches(
            wanted, labels
        )
        hint = f" Did you mean {listed(near, 4)}?" if near else ""
        raise InputError(f'{file} has no stock "{wanted}".{hint} It holds {listed(names, 30)}.')
    return chosen[0]


def _if_one_stock(stocks: list[Stock]) -> str:
    """Rows that share no year may be of one stock, with notes beside them."""
    years, first = [stock.year(row) for stock in stocks for row in stock.rows], stocks[0]
    if len(set(years)) < len(years) or not first.label_columns:
        return ""
    return f" If they are one stock, add {ignore_option(first.table.name(first.label_columns[0]))}."


def _ids_of(stock: Stock) -> set[str]:
    """The numbers or codes that stand beside a stock's name."""
    table = stock.table
    ids = [column for column in table.columns if is_stock_id(table.names[column])]
    return {table.label(row, column) for row in stock.rows[:1] for column in ids}


def _stocks_in(table: Table, reading: Reading, named_by_sheet: bool, by_brood: bool) -> list[Stock]:
    year_column = choose_year_column(table, reading, by_brood)
    counts = {n for name in (reading.spawners, reading.recruits) if name for n in table.matching(name)}
    free = [column for column in table.columns if column != year_column and column not in counts]
    ages = [column for column in free if names_an_age(table.names[column])]
    ages = ages or [n for n in free if n in table.year_columns and is_by_return_year(table.names[n])][:1]
    _fill_years_down(table, year_column, ages)
    whole = Stock(
        (), table, year_column, [row for row in table.rows if year_in(table.cell(row, year_column))]
    )
    if reading.stock_column:
        choices = [[table.column(reading.stock_column, option("stock_column"))]]
    else:
        choices = _label_columns(whole, [column for column in free if column not in ages], reading.stock)

    def is_told_apart(columns: list[int], by_age: list[int]) -> bool:
        aged = replace(whole, age_columns=by_age)
        groups = _grouped(whole, columns).values()
        keys = ([aged.key(row) for row in rows if reading.wants(whole.year(row))] for rows in groups)
        is_plausible = columns == choices[0] or len(groups) < len(whole.rows) / 3
        return is_plausible and all(len(set(own)) == len(own) for own in keys)

    layouts = ((columns, by_age) for columns in choices for by_age in ([], ages)[: 1 + bool(ages)])
    columns, by_age = next((layout for layout in layouts if is_told_apart(*layout)), (choices[0], ages))
    sheet = (table.sheet.name,) if named_by_sheet else ()
    return [
        Stock(
            (*sheet, *(name for name in labels if (name,) != sheet)),
            table,
            year_column,
            rows,
            columns,
            by_age,
        )
        for labels, rows in _grouped(whole, columns).items()
    ]


def _fill_years_down(table: Table, year_column: int, ages: list[int]) -> None:
    """In a table with a row for each age, a year that is written once stands for the ages below it too."""
    for above, row in pairwise(table.rows):
        is_an_age = any(age_label(table.label(row, column)) for column in ages)
        if (
            is_an_age
            and table.cell(row, year_column) == ""
            and year_in(year := table.cell(above, year_column))
        ):
            cells = table.sheet.rows[row]
            cells += [""] * (year_column + 1 - len(cells))
            cells[year_column] = year


def _label_columns(whole: Stock, free: list[int], wanted: str | None) -> list[list[int]]:
    """The columns that name the stocks, and then the other choices to try if those leave a year repeated."""
    table = whole.table
    cells = {n: [label for row in whole.rows if (label := table.label(row, n))] for n in free}

    def is_text(column: int) -> bool:
        return sum(any(map(str.isalpha, cell)) for cell in cells[column]) > len(cells[column]) / 2

    def is_repetitive(column: int) -> bool:
        return 0 < len(set(cells[column])) <= len(whole.rows) / 3

    # Where no year comes twice, a name that begins partway down is a note at the side, and starts no stock.
    is_one_run = len(set(map(whole.year, whole.rows))) == len(whole.rows)
    free = [
        column
        for column in free
        if flag_sense(table.names[column]) is None and (not is_one_run or table.label(whole.rows[0], column))
    ]
    kinds = {column: kind_of(table.names[column]) for column in free}
    named = [column for column in free if kinds[column] == "stock" and is_text(column)]
    ids = [column for column in free if is_stock_id(table.names[column]) and is_repetitive(column)]
    spare = [column for column in free if kinds[column] in ("stock", "other") and is_repetitive(column)]
    holding = [column for column in (*ids, *filter(is_text, spare)) if wanted in cells[column]]
    first = named or holding[:1] or ids[:1]
    first = first + [n for n in ids if len(_grouped(whole, [*first, n])) > len(_grouped(whole, first))][:1]
    # An id is likelier than text to tell stocks apart, and text is likelier than any other number.
    others = dict.fromkeys([*ids, *filter(is_text, spare), *spare])
    is_one_group = len(_grouped(whole, first)) == 1
    return [first, *([*first, column] for column in others if column not in first and is_one_group)]


def _grouped(whole: Stock, columns: Sequence[int]) -> Groups:
    groups: Groups = {}
    spellings: dict[str, str] = {}
    labels = ("",) * len(columns)
    for row in whole.rows:
        # A name that is written once, or in a merged cell, stands for the rows below it too.
        own = [whole.table.label(row, n) or above for n, above in zip(columns, labels, strict=True)]
        labels = tuple(spellings.setdefault(label.casefold(), label) for label in own)
        groups.setdefault(labels, []).append(row)
    return groups or {labels: []}


def _ended_by_next_table(stock: Stock, reading: Reading, makes_sense: Sense) -> Stock:
    """A header may be repeated at the top of each page. Another table has a new title, or begins the years again."""
    table, sheet = stock.table, stock.table.sheet
    for count, (last, first) in enumerate(pairwise(stock.rows), 1):
        if first == last + 1:
            continue
        between = [row for row in range(last + 1, first) if sheet.rows[row]]
        lines = [" ".join(map(text_of, sheet.rows[row])).strip() for row in between]
        earlier, later = stock.rows[:count], stock.rows[count:]
        has_header = bool(between) and makes_sense(list(map(text_of, sheet.rows[between[-1]])))
        has_title = len(lines) > 1 and not re.search(r"(?i)\bcont(inued|'d|\.)|\bpage\b", lines[-2])
        wanted_before = {stock.key(row) for row in earlier if reading.wants(stock.year(row))}
        begins_again = len(set(map(stock.key, later)) & wanted_before) > 1
        if not (begins_again or (has_header and has_title)):
            continue
        has_other_columns = between and not has_header and len(sheet.rows[between[-1]]) > 1
        is_an_aside = has_other_columns or re.search(r"(?i)%|percent|proportion", " ".join(lines))
        if is_an_aside or reading.header_row or not any(reading.wants(stock.year(row)) for row in later):
            sheet.notes.append(f"Another table follows row {last + 1}, and was not read.")
            ended = replace(table, rows=[row for row in table.rows if row <= last])
            return replace(stock, table=ended, rows=earlier)
        place = f'row {between[-2] + 1}: "{lines[-2]}"' if has_title else f"row {[*between, first][0] + 1}"
        headers = [
            table.header[-1] + 1 if table.header else table.rows[0],
            *(row + 1 for row in between[-1:] if has_header),
        ]
        raise InputError(
            f"{sheet.where}, {place} opens another table. "
            f"Choose one with {option('header_row')} {' or '.join(map(str, headers))}. "
            f"If a column tells their stocks apart, name it with {option('stock_column')}."
        )
    return stock

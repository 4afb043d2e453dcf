"""Reading one column of values by year or by day, as the input of a process."""

import math
import os
import re
from collections.abc import Callable, Mapping
from typing import Any

import pandas as pd

from abm.tables.dates import date_in, is_day_first
from abm.tables.labels import listed, words
from abm.tables.numbers import number_in
from abm.tables.reading import Reading
from abm.tables.sheets import Sheet, read_sheets, text_of, year_in
from abm.tables.table import Table
from agents.errors import InputError
from environment.processes.series import EVERY_YEAR, When

_PARTS = {
    "year": r"(calendar |brood |return |smolt )?(year|yr)",
    "month": r"month|mon|mo",
    "day": r"day|doy|day of (the )?(year|month)|julian( day| date)?|[jy] ?day",
    "date": r"(\w+ )?date( ?time)?( .*)?",
}
_OPTIONS = ("table", "column", "sheet", "decimal")


def read_series(name: str, by_day: bool, options: Mapping[str, Any]) -> dict[When, float]:
    """The values of `options["table"]`. Its rows have a year or, `by_day`, a date, a day, or a year and a day."""
    if unknown := [option for option in options if option not in _OPTIONS]:
        raise InputError(f"{unknown[0]} is no option for a series. Those are {', '.join(_OPTIONS)}.")
    if not isinstance(options["table"], str | os.PathLike | pd.DataFrame):
        raise InputError(f"table must be the name of a file, not {options['table']}.")
    table = _table(read_sheets(options["table"]), by_day, options.get("sheet"))
    parts = _parts(table.names)
    if not by_day and parts.keys() != {"year"}:
        years = [year for row in table.rows if (year := year_in(table.cell(row, parts["year"])))]
        if len(years) < 2 or len(set(years)) < len(years):
            raise InputError(
                f"{table.sheet.where} has its rows by day, and this series needs one value for each year."
            )
        parts = {"year": parts["year"]}
    column = _column(table, name, parts, options.get("column"))
    point = Reading.of({"decimal": options.get("decimal")}).point or table.decimal_mark(table.rows, [column])
    when_in, values, rows = _dating(table, parts), dict[When, float](), dict[When, int]()
    for row in table.rows:
        # A footer, or a line of units, has no figure where the date would be.
        if not any(re.search(r"\d", text_of(table.cell(row, part))) for part in parts.values()):
            continue
        try:
            value = number_in(table.cell(row, column), point, may_be_negative=True)
        except ValueError:
            raise table.fault(row, column, f'"{table.cell(row, column)}" is not a number.') from None
        if not math.isnan(value) and (when := when_in(row)):
            if values.setdefault(when, value) != value:
                cause = f"row {rows[when] + 1} has another value for the same {'day' if by_day else 'year'}."
                raise table.fault(row, column, cause)
            rows[when] = row
    if not values:
        raise InputError(f'{table.sheet.where} has no values under "{table.name(column)}".')
    return values


def _parts(names: list[str]) -> dict[str, int]:
    """The columns that date a row."""
    found: dict[str, int] = {}
    for column, name in enumerate(names):
        if part := next((part for part, form in _PARTS.items() if re.fullmatch(form, words(name))), ""):
            found.setdefault(part, column)
    return found


def _table(sheets: list[Sheet], by_day: bool, wanted: str | None) -> Table:
    tables, needed = {}, {"day", "date"} if by_day else {"year"}
    for sheet in sheets:
        for number, row in enumerate(sheet.rows):
            names = list(map(text_of, row))
            if len(names) > 1 and needed & _parts(names).keys():
                below = [each for each in range(number + 1, len(sheet.rows)) if sheet.rows[each]]
                tables[sheet.name] = Table(sheet, [number], names, [], below, [])
                break
    chosen = [table for name, table in tables.items() if wanted is None or words(name) == words(str(wanted))]
    if len(chosen) == 1 and chosen[0].rows:
        return chosen[0]
    if len(chosen) > 1 or (tables and not chosen):
        raise InputError(f"{sheets[0].file}: give the series a sheet, which may be {listed(tables)}.")
    raise InputError(
        f"{sheets[0].file} needs a column named {' or '.join(sorted(needed))}, and one of values."
    )


def _column(table: Table, name: str, parts: dict[str, int], wanted: Any) -> int:
    free = [column for column in table.columns if column not in parts.values()]
    numeric = [n for n in free if any(re.match(r"\W*\d", text_of(table.cell(row, n))) for row in table.rows)]
    found = table.matching(name if wanted is None else str(wanted))
    if len(found) != 1 and (wanted is not None or len(numeric or free) != 1):
        raise InputError(
            f"{table.sheet.where}: give the series a column, of {listed(map(table.name, free))}."
        )
    (column,) = found or numeric or free
    table.check_aligned(table.rows, column, named=False)
    return column


def _dating(table: Table, parts: dict[str, int]) -> Callable[[int], When | None]:
    last = parts.get("date", parts.get("day", parts.get("year", 0)))
    day_is_first = "date" in parts and is_day_first(table, last)

    def when_in(row: int) -> When | None:
        cells = {part: table.label(row, column) for part, column in parts.items()}
        year = year_in(table.cell(row, parts["year"])) if "year" in parts else EVERY_YEAR
        if year is None:
            raise table.fault(row, parts["year"], f'"{cells["year"]}" is not a year.')
        try:
            if parts.keys() == {"year"}:
                return year, 0
            if "date" in parts:
                return date_in(cells["date"], year, day_is_first)
            if "month" in parts:
                return date_in(f"{cells['month']}/{cells['day']}", year, day_is_first=False)
            return date_in(cells["day"], year, day_is_first=False)
        except ValueError:
            raise table.fault(
                row, last, f'"{table.label(row, last)}" is not a date, such as 2006-08-15.'
            ) from None

    return when_in

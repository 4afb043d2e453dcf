"""Giving each cell of a series its date."""

import datetime
import math
import re
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

from abm.tables.dates import TIME, date_in, day_in, is_day_first, month_in
from abm.tables.numbers import number_in
from abm.tables.reading import Reading
from abm.tables.series_layout import Parts
from abm.tables.sheets import text_of, year_in
from abm.tables.table import Table
from agents.dates import MONTHS
from agents.errors import InputError, option
from environment.processes.codes import looks_like_a_code
from environment.processes.series import EVERY_YEAR, when_of


class Dated(NamedTuple):
    year: int
    month: int
    day: int
    """Of the year. Like the month, it is 0 if the table does not give it."""
    time: str
    row: int
    column: int
    number: float


def dated_values(
    table: Table, parts: Parts, columns: list[int], reading: Reading, options: Mapping[str, Any]
) -> Iterator[Dated]:
    """One for each dated cell, which is NaN if it has no number."""
    point = reading.point or table.decimal_mark(table.rows, columns)
    last = next(parts[part] for part in ("date", "day", "month", "year") if part in parts)
    date_of = _dating(table, parts, options.get("dates"), by_year_heads=len(columns) > 1)
    for row in table.rows:
        # A footer, or a line of units, has no figure where the date would be.
        dates = [text_of(table.cell(row, column)) for part, column in parts.items() if part != "time"]
        if not any(re.search(r"\d", date) for date in dates):
            continue
        for column in columns:
            cell, date = table.cell(row, column), None
            try:
                date = date_of(row, column)
            except ValueError:
                if re.fullmatch(r"\W*[\d.,]+", text_of(cell)) and not _is_no_value(text_of(cell), point):
                    raise _undated(table, row, parts, last) from None
            if date and (date[0] == EVERY_YEAR or reading.wants(date[0])):
                try:
                    number = number_in(cell, point, may_be_negative=True)
                except ValueError:
                    raise table.fault(row, column, f'"{cell}" is not a number.') from None
                time = (
                    table.label(row, parts["time"])
                    if "time" in parts
                    else "".join(TIME.findall(table.label(row, last)))
                )
                yield Dated(*date, time, row, column, options.get("blank", number) if cell == "" else number)


def _is_no_value(text: str, point: str) -> bool:
    """As on 31 September, in a table with a column for each month."""
    try:
        return math.isnan(number := number_in(text, point, may_be_negative=True)) or looks_like_a_code(number)
    except ValueError:
        return False


def _undated(table: Table, row: int, parts: Parts, last: int) -> InputError:
    if "year" in parts and not year_in(table.cell(row, parts["year"])):
        return table.fault(row, parts["year"], f'"{table.label(row, parts["year"])}" is not a year.')
    hint = f" For another form, give it as in {option('dates', '%m/%d/%y')}." if "date" in parts else ""
    return table.fault(row, last, f'"{table.label(row, last)}" is not a date, such as 2006-08-15.{hint}')


def _dating(
    table: Table, parts: Parts, form: str | None, *, by_year_heads: bool
) -> Callable[[int, int], tuple[int, int, int] | None]:
    """What gives a cell's year, month and day of the year, or None for 29 February."""
    dated_by = parts.get("date", parts.get("day"))
    way_out = f", or give their form as in {option('dates', '%d/%m/%Y')}"
    is_first = not form and dated_by is not None and is_day_first(table, dated_by, way_out)
    if form and dated_by is None:
        raise InputError(f"{table.sheet.where} has no column of dates, so leave out {option('dates')}.")
    month_heads = {n: month_in(table.name(n)) for n in table.columns}

    def date_of(row: int, column: int) -> tuple[int, int, int] | None:
        year = year_in(table.name(column)) or EVERY_YEAR if by_year_heads else EVERY_YEAR
        if "year" in parts and not (year := year_in(table.cell(row, parts["year"])) or 0):
            raise ValueError
        month = table.label(row, parts["month"]) if "month" in parts else str(month_heads.get(column) or "")
        if dated_by is None:
            number = int(month) if month.isdecimal() else month_in(month)
            if "month" in parts and not 1 <= number <= len(MONTHS):
                raise ValueError
            return year, number, 0
        text = table.label(row, dated_by)
        if form:
            date = datetime.datetime.strptime(
                text if re.search("%[HI]", str(form)) else TIME.sub("", text), str(form)
            )
            when = (
                when_of(date.date())
                if re.search("%[yY]", str(form))
                else day_in(year, str(date.month), str(date.day))
            )
        elif found := re.fullmatch(r"(\d{4})[-/. ]?(0?[1-9]|1[0-2]|[^\W\d]+)|([^\W\d]+)[- ](\d{4})", text):
            name = found[2] or found[3]
            if not (number := int(name) if name.isdecimal() else month_in(name)) or len(text) == 5:
                raise ValueError
            return int(found[1] or found[4]), number, 0
        else:
            when = (
                day_in(year, month, text) if month and "date" not in parts else date_in(text, year, is_first)
            )
        return when and (
            when[0],
            (datetime.date(2001, 1, 1) + datetime.timedelta(when[1] - 1)).month,
            when[1],
        )

    return date_of

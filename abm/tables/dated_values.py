"""Giving each cell of a series its date."""

import datetime
import math
import re
from collections.abc import Callable, Iterator, Mapping
from itertools import pairwise
from typing import Any, NamedTuple

from abm.tables.dates import TIME, date_in, day_in, is_day_first, month_in
from abm.tables.labels import words
from abm.tables.numbers import number_in
from abm.tables.reading import Reading
from abm.tables.series_layout import Parts
from abm.tables.sheets import text_of, year_in
from abm.tables.table import Table
from agents.dates import MONTHS
from agents.errors import InputError, option
from agents.missing_codes import looks_like_a_code
from environment.processes.series import EVERY_YEAR, when_of

_OCTOBER, _NO_MONTH = 10, 13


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
    starts_early = _starts_in_the_year_before(table, parts, columns)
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
            if date and date[1] >= starts_early:
                date = (date[0] - 1, *date[1:])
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


def _starts_in_the_year_before(table: Table, parts: Parts, columns: list[int]) -> int:
    """The first month that belongs to the calendar year before its row's, as October does in a water year, or 13."""
    has_whole_dates = "date" in parts and any(
        re.search(r"\d{4}", table.label(row, parts["date"])) for row in table.rows
    )
    if "year" not in parts or has_whole_dates:
        return _NO_MONTH
    months = [month_in(table.name(column)) for column in columns]
    wraps = any(after < before for before, after in pairwise(months))
    if re.search(r"\b(water|wy)\b", words(table.names[parts["year"]])):
        return months[0] if wraps else _OCTOBER
    if wraps:
        raise InputError(
            f"{table.sheet.where}: its months run from {table.name(columns[0])} to {table.name(columns[-1])}, so its "
            "years may not be calendar years. If each is named for the year in which it ends, head their column "
            f'"Water year" and give that as {option("year_column")}. Or else put the months in the calendar\'s order.'
        )
    return _NO_MONTH


def _check_one_form_of_date(table: Table, column: int) -> None:
    """A spreadsheet turns into dates only those that it can read its own way round, and leaves the others as text."""
    labels = {row: table.label(row, column) for row in table.rows}
    turned = [int(found[1]) for label in labels.values() if (found := re.match(r"\d{4}-\d\d-(\d\d)", label))]
    left = [row for row, label in labels.items() if re.match(r"\d\d?[/.]\d\d?[/.]\d\d", label)]
    if left and turned and max(turned) <= len(MONTHS):
        raise table.fault(
            left[0],
            column,
            "the dates are in two forms, and a spreadsheet may have swapped the days and months of those up to the "
            "12th. Export them again, all in one form.",
        )


def _is_no_value(text: str, point: str) -> bool:
    """As on 31 September, in a table with a column for each month."""
    try:
        return math.isnan(number := number_in(text, point, may_be_negative=True)) or looks_like_a_code(number)
    except ValueError:
        return False


def _undated(table: Table, row: int, parts: Parts, last: int) -> InputError:
    if "year" in parts and not year_in(table.cell(row, parts["year"])):
        return table.fault(row, parts["year"], f'"{table.label(row, parts["year"])}" is not a year.')
    if re.fullmatch(r"\d{5}(\.\d+)?", label := table.label(row, last)):
        return table.fault(
            row,
            last,
            f'"{label}" may be a spreadsheet\'s count of days. Format the column as dates, and save it again.',
        )
    hint = (
        f" For another form, or a year of two figures, give it as in {option('dates', '%m/%d/%y')}."
        if "date" in parts
        else ""
    )
    return table.fault(row, last, f'"{label}" is not a date, such as 2006-08-15.{hint}')


def _dating(
    table: Table, parts: Parts, form: str | None, *, by_year_heads: bool
) -> Callable[[int, int], tuple[int, int, int] | None]:
    """What gives a cell's year, month and day of the year, or None for 29 February."""
    dated_by = parts.get("date", parts.get("day"))
    if dated_by is not None:
        _check_one_form_of_date(table, dated_by)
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

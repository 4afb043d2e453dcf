"""Dates as people write them in a table."""

import datetime
import re

from abm.tables.table import Table
from agents.dates import DAYS, MONTHS, day_of
from agents.errors import InputError
from environment.processes.series import EVERY_YEAR, When, when_of


def is_day_first(table: Table, column: int) -> bool:
    """For dates such as 03/08/2006, which some of the others must settle."""
    dates = [re.match(r"(\d\d?)[-/.](\d\d?)(?:[-/.]\d{4}|$)", table.label(row, column)) for row in table.rows]
    first, second = (max((int(date[part]) for date in dates if date), default=0) for part in (1, 2))
    if first and max(first, second) <= len(MONTHS):
        raise InputError(
            f"{table.sheet.where}: the day or the month could come first. Write dates as 2006-08-15."
        )
    return first > len(MONTHS)


def date_in(text: str, year: int, day_is_first: bool) -> When | None:
    """A date in any common form, whose year may stand in another column. None for 29 February."""
    pieces = re.findall(r"\d+|[^\W\d]+", re.sub(r"[ T]\d\d?:\d\d.*", "", text))
    if len(pieces) == 1:
        if not 1 <= int(text) <= DAYS + 1:
            raise ValueError(text)
        is_dated = (
            year and (date := datetime.date(year, 1, 1) + datetime.timedelta(int(text) - 1)).year == year
        )
        return when_of(date) if is_dated else (year, int(text)) if int(text) <= DAYS else None
    if len(pieces) == 3:
        year_is_first = len(pieces[0]) == 4
        year, day_is_first = int(pieces.pop(0 if year_is_first else -1)), day_is_first and not year_is_first
    month, day = (
        reversed(pieces) if (day_is_first and pieces[0].isdecimal()) or pieces[-1].isalpha() else pieces
    )
    number = int(month) if month.isdecimal() else MONTHS.index(month[:3].title()) + 1
    if not (year == EVERY_YEAR or year >= 1000):
        raise ValueError(text)
    return None if (number, int(day)) == (2, 29) else (year, day_of(datetime.date(2001, number, int(day))))

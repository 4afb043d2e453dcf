"""Dates as people write them in a table."""

import datetime
import re

from abm.tables.labels import words
from abm.tables.table import Table
from agents.dates import DAYS, MONTHS, day_of
from agents.errors import InputError
from environment.processes.series import When, when_of

_MONTH_NAMES = (
    "january february march april may june july august september october november december",
    "janvier février mars avril mai juin juillet août septembre octobre novembre décembre",
    "janvier fevrier mars avril mai juin juillet aout septembre octobre novembre decembre",
)
TIME = re.compile(r"[ T]\d\d?:\d\d.*")


def month_in(text: str) -> int:
    """The month that an English or French name stands for, or 0."""
    name = words(text)
    named = {
        n for names in _MONTH_NAMES for n, whole in enumerate(names.split(), 1) if whole.startswith(name)
    }
    return named.pop() if len(named) == 1 and len(name) >= 3 else 0


def is_day_first(table: Table, column: int, way_out: str = "") -> bool:
    """For dates such as 03/08/2006, which their header or some of the others must settle."""
    dates = [re.match(r"(\d\d?)[-/.](\d\d?)(?:[-/.]\d{4}|$)", table.label(row, column)) for row in table.rows]
    first, second = (max((int(date[part]) for date in dates if date), default=0) for part in (1, 2))
    if first and max(first, second) <= len(MONTHS):
        if stated := re.search(
            r"\b(?:(dd?|day)\W+(?:mm?|month)|(?:mm?|month)\W+(?:dd?|day))\b", words(table.name(column))
        ):
            return bool(stated[1])
        raise InputError(
            f"{table.sheet.where}: the day or the month could come first. Write dates as 2006-08-15{way_out}."
        )
    return first > len(MONTHS)


def date_in(text: str, year: int, day_is_first: bool) -> When | None:
    """A date in any common form, whose year may stand in another column. None for 29 February."""
    pieces = re.findall(
        r"\d+|[^\W\d]+", re.sub(r"^([12]\d{3})(\d\d)(\d\d)$", r"\1-\2-\3", TIME.sub("", text))
    )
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
        if year < 1000:
            raise ValueError(text)
    month, day = (
        reversed(pieces)
        if len(pieces) == 2 and ((day_is_first and pieces[0].isdecimal()) or pieces[-1].isalpha())
        else pieces
    )
    return day_in(year, month, day)


def day_in(year: int, month: str, day: str) -> When | None:
    """A date, from a year and the texts of its month and day."""
    number = int(month) if month.isdecimal() else month_in(month)
    return None if (number, int(day)) == (2, 29) else (year, day_of(datetime.date(2001, number, int(day))))

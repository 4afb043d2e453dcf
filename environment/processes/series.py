"""Series: a process's inputs by year or by day."""

import datetime
import math
import re
from collections.abc import Iterable, Mapping
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import NDArray
from pydantic_core import core_schema

from agents.dates import DAYS, day_name, day_of
from agents.errors import InputError

MOST_POINTS = 200_000
EVERY_YEAR = 0
When = tuple[int, int]
"""A year, or `EVERY_YEAR`, and a day of it, or 0 for the whole year."""


class Series:
    """Values that a process reads as `self.name[now]`. They are saved with the scenario.

    Give them as a mapping or a pandas Series, by year (`2006`), by date (`"2006-08-15"`) or by the day of any year
    (`"Aug 15"`). Or give `{"table": FILE}`, with the `column`, `sheet` and `decimal` if the file leaves them in doubt.
    """

    by_day: ClassVar[bool]

    def __init__(self, points: Mapping[When, float], table: Mapping[str, Any] | None = None) -> None:
        self.points = dict(sorted(points.items()))
        self.table = dict(table or {})
        """Where the values are to be read from, until a scenario has read them."""
        self._years: dict[int, NDArray] = {}
        if len(points) > MOST_POINTS:
            raise InputError(f"has {len(points):,} values, and the limit is {MOST_POINTS:,}")
        if not (points or table):
            raise InputError("needs some values")
        if any(bool(day) != self.by_day for _, day in points):
            raise InputError(
                f"needs values by {'day, such as Aug 15' if self.by_day else 'year, such as 2006'}"
            )

    @classmethod
    def of(cls, given: Any) -> Self:
        if isinstance(given, cls):
            return given
        if isinstance(given, Mapping) and "table" in given:
            return cls({}, given)
        if isinstance(given, int | float):
            return cls({(EVERY_YEAR, int(cls.by_day)): _number(given)})
        if isinstance(given, list | tuple) and all(":" in str(line) for line in given):
            pairs: Iterable = (str(line).rpartition(":")[::2] for line in given)
        elif hasattr(given, "items"):
            pairs = given.items()
        else:
            raise InputError('must be values by year or date, or {table = "FILE"}')
        points: dict[When, float] = {}
        for key, value in pairs:
            when = when_of(key)
            if not when or math.isnan(number := _number(value)):
                continue
            if points.setdefault(when, number) != number:
                raise InputError(
                    f"has more than one value for {_written(*when)}. Give one, such as their mean"
                )
        return cls(points)

    def __getitem__(self, when: Any) -> Any:
        """The value `now`, in a year, or in a year on some days."""
        year, day = (
            (when.year, when.day) if hasattr(when, "year") else when if isinstance(when, tuple) else (when, 1)
        )
        if year not in self._years:
            self._years[year] = self._days_of(year)
        day = min(max(day, 1), DAYS) if isinstance(day, int) else np.clip(day, 1, DAYS)
        return self._years[year][day - 1]

    def as_lines(self) -> list[str] | dict[str, Any]:
        """The form in which a scenario file keeps it."""
        return self.table or [f"{_written(*when)}: {value!r}" for when, value in self.points.items()]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Series) and (self.points, self.table) == (other.points, other.table)

    def __hash__(self) -> int:
        return hash(tuple(self.points.items()))

    def __repr__(self) -> str:
        return f"<{type(self).__name__} of {len(self.points):,} values, checksum {hash(self) % 16**8:08x}>"

    @classmethod
    def __get_pydantic_core_schema__(cls, *_: Any) -> Any:
        lines = core_schema.plain_serializer_function_ser_schema(cls.as_lines)
        return core_schema.no_info_plain_validator_function(cls.of, serialization=lines)

    def _days_of(self, year: int) -> NDArray:
        for wanted in (year, EVERY_YEAR):
            if own := [(day, value) for (its, day), value in self.points.items() if its == wanted]:
                return np.interp(np.arange(1, DAYS + 1), *np.transpose(own))
        years = [its for its, _ in self.points]
        hint = " The starting broods live before the first year: give their years too, or a from_year."
        hint *= year < min(years, default=0)
        if not years:
            raise InputError("A series is read from its table only when its process is put in a scenario.")
        raise InputError(
            f"The series has no value for {year}. Its years run from {min(years)} to {max(years)}.{hint}"
        )


class YearlySeries(Series):
    """A value for each year. A year that it lacks is an error."""

    by_day = False


class DailySeries(Series):
    """A value for each day. Within a year it is interpolated, and holds steady before its first day and after its last.

    A year that it lacks has the days that were given without a year, and is an error if there are none.
    """

    by_day = True


def when_of(key: Any) -> When | None:
    """The year and day that a key stands for. None for 29 February, which the model's calendar lacks."""
    text = key.isoformat() if isinstance(key, datetime.date) else str(key).strip()
    if text == "every year":
        return EVERY_YEAR, 0
    if re.fullmatch(r"\d{4}(\.0)?", text):
        return int(text[:4]), 0
    if re.fullmatch(r"feb\w* 29|29 feb\w*", text, re.IGNORECASE):
        return None
    try:
        if date := re.match(r"(\d{4})-(\d\d?)-(\d\d?)(?!\d)", text):
            real = datetime.date(*map(int, date.groups()))
            return None if (real.month, real.day) == (2, 29) else (real.year, day_of(real))
        if 1 <= (day := int(day_of(text))) <= DAYS:
            return EVERY_YEAR, day
    except ValueError:
        pass
    raise InputError(
        f'has the key "{key}", which is not a year, a date such as 2006-08-15, or a day such as Aug 15'
    )


def _written(year: int, day: int) -> str:
    if not day:
        return str(year or "every year")
    return (
        f"{year}-{datetime.date(2001, 1, 1) + datetime.timedelta(day - 1):%m-%d}" if year else day_name(day)
    )


def _number(value: Any) -> float:
    try:
        if not isinstance(value, bool) and not math.isinf(number := float(value)):
            return number
    except (TypeError, ValueError):
        pass
    raise InputError(f'has the value "{value}", which is not a number')

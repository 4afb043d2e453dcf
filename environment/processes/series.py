"""Series: a process's inputs by year or by day."""

import datetime
import math
import re
import threading
from collections.abc import Iterable, Mapping
from functools import cached_property
from itertools import pairwise
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import NDArray
from pydantic_core import core_schema

from agents.dates import DAYS, day_name, day_of
from agents.errors import InputError, announce
from agents.missing_codes import codes_among

MOST_POINTS, MOST_ROWS = 200_000, 250_000
SERIES_GAP = "series_gap"
_NEAR_DAYS = 7
_ENOUGH_TO_JUDGE = 10
EVERY_YEAR = 0
When = tuple[int, int]
"""A year, or `EVERY_YEAR`, and a day of it, or 0 for the whole year."""


class _GapsMet(threading.local):
    days = 0
    """The furthest from a reading that any series was read in a gap, since this was last set to 0."""


GAPS_MET = _GapsMet()


class Series:
    """Values that a process reads as `self.name[now]`. They are saved with the scenario.

    Give them as a mapping or a pandas Series, by year (`2006`), by date (`"2006-08-15"`) or by the day of any year
    (`"Aug 15"`). Or give `{"table": FILE}`, with such options as `column` and `where` if the file needs them.
    """

    by_day: ClassVar[bool]
    source = ""
    """The column and the file from which it was just read. A stored scenario keeps only the values."""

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
        if hasattr(given, "__len__") and len(given) > MOST_ROWS:
            raise InputError(f"has {len(given):,} values, and the limit is {MOST_POINTS:,}")
        if is_stored := isinstance(given, list | tuple) and all(":" in str(line) for line in given):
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
                    f"has more than one value for {written(*when)}. Give one, such as their mean"
                )
        if not is_stored and len(points) >= _ENOUGH_TO_JUDGE and (codes := codes_among(points.values())):
            when = next(when for when, value in points.items() if value in codes)
            announce(
                [
                    f"A series has {points[when]:g} for {written(*when)}, which was left out as a code for no value. "
                    f'If it is data, give the series as lines such as "{written(*when)}: {points[when]:g}".'
                ]
            )
            points = {when: value for when, value in points.items() if value not in codes}
        return cls(points)

    def __getitem__(self, when: Any) -> Any:
        """The value `now`, in a year, or in a year on some days."""
        year, day = (
            (when.year, when.day) if hasattr(when, "year") else when if isinstance(when, tuple) else (when, 1)
        )
        day = min(max(day, 1), DAYS) if isinstance(day, int) else np.clip(day, 1, DAYS)
        if self._far:
            GAPS_MET.days = max(GAPS_MET.days, self._days_from_a_reading(year, day))
        return self._whole_year(year)[day - 1]

    def _whole_year(self, year: int) -> NDArray:
        if year not in self._years:
            self._years[year] = self._days_of(year)
        return self._years[year]

    def _days_from_a_reading(self, year: int, days: Any) -> int:
        """For the furthest of some days that lie in a long gap, or else 0."""
        far = self._far.get(year if year in self._dated_years else EVERY_YEAR)
        return 0 if far is None else int(far[days - 1].max(initial=0))

    @cached_property
    def _dated_years(self) -> set[int]:
        return {year for year, _ in self.points}

    @cached_property
    def _far(self) -> dict[int, NDArray]:
        """For each year that has a long gap, how far each day in it is from a reading, and 0 for the other days.

        Such a day is over a week from a reading, and over one and a half of the series' usual steps. A few days
        that stand for every year are a curve that the user drew, and have no gaps.
        """
        days: dict[int, list[int]] = {}
        for year, day in self.points if self.by_day else ():
            days.setdefault(year, []).append(day)
        if len(days.get(EVERY_YEAR, ())) < _ENOUGH_TO_JUDGE:
            days.pop(EVERY_YEAR, None)
        steps = [step for own in days.values() for step in np.diff(own)]
        near, far = max(_NEAR_DAYS, 1.5 * float(np.median(steps or 0))), {}
        for year, own in days.items():
            if (distance := np.abs(np.arange(1, DAYS + 1)[:, None] - own).min(axis=1)).max() > near:
                far[year] = distance * (distance > near)
        return far

    def _gaps(self) -> list[tuple[int, int, int]]:
        """The year, first day and last day of each long stretch with no reading."""
        gaps = []
        for year, far in self._far.items():
            edges = [0, *(day for day in range(1, DAYS + 1) if (year, day) in self.points), DAYS + 1]
            gaps += [
                (year, one + 1, next_ - 1) for one, next_ in pairwise(edges) if far[one : next_ - 1].any()
            ]
        return gaps

    def as_lines(self) -> list[str] | dict[str, Any]:
        """The form in which a scenario file keeps it."""
        return self.table or [f"{written(*when)}: {value!r}" for when, value in self.points.items()]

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
        if not years:
            raise InputError("A series is read from its table only when its process is put in a scenario.")
        hint = ""
        if year < min(years):
            hint = " The starting broods live before the first year: give their years too, or a from_year."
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


def written(year: int, day: int) -> str:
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

"""The model's calendar: 365 days in 52 weeks, the last of which has eight days."""

import datetime
from typing import Annotated, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pydantic import BeforeValidator, Field, PlainSerializer

DAYS = 365
WEEKS = 52
GENERATION = 4
"""Years from one spawning to the next, for most sockeye."""
MOST_WINTERS_AT_SEA = 4
SPRING_WEEK = 12
"""Weeks gone by when the lake year turns, on 26 March: one brood leaves and the next begins to emerge."""
SPRING_DAY = 7 * SPRING_WEEK + 1

MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
_MONTH_NAMES = "january february march april may june july august september october november december"
_NEW_YEARS_EVE = datetime.date(2000, 12, 31)


def last_day_of(weeks_gone: int) -> int:
    """The day of the year on which that many weeks have gone by."""
    return DAYS if weeks_gone == WEEKS else 7 * weeks_gone


def week_nearest(day: int) -> int:
    """The week whose end is nearest to a day of the year."""
    return min(max(round(day / 7), 1), WEEKS)


def day_name(day: float) -> str:
    """Day 227 is "Aug 15"."""
    date = _NEW_YEARS_EVE + datetime.timedelta(days=round(day))
    return f"{MONTHS[date.month - 1]} {date.day}"


def day_of(date: Any) -> Any:
    """Read "Aug 15", "15 August" or a TOML date as a day of the year. Numbers pass through."""
    try:
        if isinstance(date, datetime.date):
            month, day = date.month, date.day
        elif isinstance(date, str) and not date.strip().isdigit():
            number, word = sorted(date.lower().replace("-", " ").replace(".", " ").split())
            (month,) = (n for n, name in enumerate(_MONTH_NAMES.split(), 1) if name.startswith(word))
            day = int(number)
        else:
            return date
        return (datetime.date(2001, month, day) - _NEW_YEARS_EVE).days
    except ValueError:
        raise ValueError('must be a date such as "Aug 15", or a day of the year from 1 to 365') from None


def whole_days(
    days: ArrayLike, earliest: ArrayLike = SPRING_DAY, latest: ArrayLike = DAYS
) -> NDArray[np.int16]:
    """Round drawn dates to days that lie within a season."""
    return np.minimum(np.maximum(np.rint(days), earliest), latest).astype(np.int16)


Day = Annotated[int, Field(ge=1, le=DAYS), BeforeValidator(day_of), PlainSerializer(day_name)]
"""A parameter that is a date."""

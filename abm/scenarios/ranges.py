"""A range of values for one key, as a sweep, a search or a fit takes it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from abm.scenarios.factors import factor_in
from abm.scenarios.scenario import Scenario
from agents.dates import day_of
from agents.errors import InputError


@dataclass(frozen=True)
class Range:
    """The values that one key may take."""

    low: float
    high: float
    is_log: bool
    is_whole: bool

    @classmethod
    def of(cls, key: str, given: Any, base: Scenario) -> "Range":
        """From `[low, high]`, or `{low = ..., high = ..., log = true}`."""
        form = (
            f"[ranges] {key} must be [low, high], or {{low = 1, high = 100, log = true}}, with low below high"
        )
        try:
            table = dict(given if isinstance(given, Mapping) else zip(("low", "high"), given, strict=True))
            low, high, is_log = (
                float(day_of(table.pop("low"))),
                float(day_of(table.pop("high"))),
                table.pop("log", False),
            )
        except (TypeError, ValueError, KeyError):
            raise InputError(f"{form}.") from None
        if table or not -np.inf < low < high < np.inf or (is_log and low <= 0):
            raise InputError(f"{form}{' and above 0' if is_log else ''}.")
        for end in (high, low):
            at_end = base.with_values({key: end})
        return cls(low, high, bool(is_log), isinstance(at_end.value(key), int))

    @property
    def ends(self) -> tuple[float, float]:
        """Those between which a value is drawn. Each whole number has the same room, before it is rounded."""
        return (self.low - 0.499, self.high + 0.499) if self.is_whole else (self.low, self.high)

    def at(self, share: float) -> float:
        """The value that lies this share of the way through the range."""
        low, high = self.ends
        value = low * (high / low) ** share if self.is_log else low + share * (high - low)
        return round(value) if self.is_whole else float(min(max(value, low), high))


def ends_in(key: str, given: Any, value: float | None) -> tuple[float, float, bool]:
    """From `LOW:HIGH`, `LOW:HIGH:log`, or the same as a tuple. An end may be a date, or a factor such as `x2`."""

    def number(end: Any) -> float:
        if (factor := factor_in(end)) is not None and value is not None:
            return factor * value
        try:
            return float(end)
        except ValueError:
            return float(day_of(end))

    try:
        first, second, *scale = (
            (part.strip() for part in given.split(":")) if isinstance(given, str) else given
        )
        low, high = number(first), number(second)
        if scale not in ([], ["log"]) or not np.isfinite([low, high]).all():
            raise ValueError
    except (TypeError, ValueError):
        raise InputError(f"The range of {key} must be LOW:HIGH or LOW:HIGH:log, not {given!r}.") from None
    if not low < high:
        raise InputError(f"The range of {key} is empty: {first} is not below {second}.")
    if scale and low <= 0:
        raise InputError(f"The range of {key} is on a log scale, so it must begin above 0.")
    return low, high, bool(scale)

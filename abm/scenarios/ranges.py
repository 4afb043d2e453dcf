"""A range of values for one key, as a sweep or a fit takes it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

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
            raise InputError(f"{form}{' and above 0' * bool(is_log)}.")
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

"""The keys that a search varies, as a unit cube."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from abm.scenarios.factors import factor_in, is_date
from abm.scenarios.idle.findings import findings
from abm.scenarios.idle.warnings import setting_warnings
from abm.scenarios.keys import FROM_YEAR, is_within, look_up, own_part
from abm.scenarios.ranges import Range, ends_in
from abm.scenarios.scenario import Scenario
from agents.dates import day_name
from agents.errors import InputError, option

MOST_KEYS = 8
_FIXED = ("run", "years", "first_year", "measures")
_FIGURES = 6
Numbers = tuple[float, ...]
"""A value for each key. That of a range of factors is the factor."""


class Space:
    """Making one checks each end of each range."""

    def __init__(self, base: Scenario, given: Mapping[str, Any]) -> None:
        if not isinstance(given, Mapping) or not 1 <= len(given) <= MOST_KEYS:
            example = option("vary", "fishery.harvest_rate=0:0.9")
            raise InputError(
                f"A search varies from 1 to {MOST_KEYS} keys, each with its range, such as {example}."
            )
        given = {key.removeprefix("changes."): ends for key, ends in given.items()}
        self.base, self.keys = base, list(given)
        self.factors = {key for key, ends in given.items() if _is_of_factors(ends)}
        self.ranges = {key: self._range(key, ends) for key, ends in given.items()}
        self.corners = self._corners()
        for key, span in self.ranges.items():
            is_whole = isinstance(self.corners[0].value(f"changes.{key}"), int)
            self.ranges[key] = replace(span, is_whole=is_whole and key not in self.factors)
        self._check_that_they_act()

    def __len__(self) -> int:
        return len(self.keys)

    def at(self, point: Any) -> Numbers:
        """At a point of the cube, or at one share of the way through every range."""
        shares = np.clip(np.broadcast_to(point, len(self)), 0, 1).tolist()
        values = (span.at(share) for span, share in zip(self.ranges.values(), shares, strict=True))
        return tuple(each if isinstance(each, int) else float(f"{each:.{_FIGURES + 2}g}") for each in values)

    def changes(self, numbers: Sequence[float]) -> dict[str, Any]:
        by_key = zip(self.keys, numbers, strict=True)
        return {key: f"x{value:.{_FIGURES}g}" if key in self.factors else value for key, value in by_key}

    def scenario(self, numbers: Sequence[float]) -> Scenario:
        return self.base.with_changes(self.changes(numbers))

    def in_words(self, key: str, value: float) -> str:
        """With enough figures to tell apart the thousandths of its range."""
        if self.is_date(key):
            return day_name(round(value))
        span = self.ranges[key]
        step = value / 1000 if span.is_log else (span.high - span.low) / 1000
        places = 0 if span.is_whole else max(-int(np.floor(np.log10(step))), 0)
        text = f"{value:.0f}" if key.endswith("_year") else f"{value:,.{places}f}"
        text = text.rstrip("0").rstrip(".") if "." in text else text
        return f"x{text}" if key in self.factors else text

    def is_date(self, key: str) -> bool:
        return is_date(self.corners[0].members[0].changed, ".".join(own_part(key.split("."))))

    @cached_property
    def warnings(self) -> list[str]:
        return setting_warnings(self.corners)

    def _range(self, key: str, given: Any) -> Range:
        if any(is_within(key, section) for section in _FIXED):
            raise InputError(
                f"{key} cannot be varied, because every candidate must meet the same futures and measures."
            )
        if key in self.base.changes:
            raise InputError(f"{key} is both varied and given as a change. Leave out one of the two.")
        stocks = [
            each for each in self.base.members if not key.startswith("stocks.") or f".{each.stock}." in key
        ]
        if key in self.factors and {
            look_up(each, ".".join(own_part(key.split(".")))) == 0 for each in stocks
        } == {True}:
            raise InputError(f"{key} is 0, which no factor changes. Give its range as numbers.")
        return Range(*ends_in(key, given, 1.0 if key in self.factors else None), is_whole=False)

    def _corners(self) -> list[Scenario]:
        """The scenario at some of them. One key's end may be allowed only with another's, as a ramp's are."""
        lows, highs = zip(*((span.low, span.high) for span in self.ranges.values()), strict=True)
        tried = [lows, highs]
        for place in range(len(self)):
            tried += [
                (*rest[:place], own[place], *rest[place + 1 :])
                for own, rest in ((lows, highs), (highs, lows))
            ]
        corners, faults = {}, {}
        for numbers in dict.fromkeys(tried):
            try:
                corners[numbers] = self.scenario(numbers)
            except InputError as error:
                faults[numbers] = error
        for numbers, fault in faults.items():
            if any(all(other[place] != end for other in corners) for place, end in enumerate(numbers)):
                raise fault
        return list(corners.values())

    def _check_that_they_act(self) -> None:
        found = [findings(corner) for corner in self.corners]
        for key in self.keys:
            reasons = [each.get(f"changes.{key}", each.get(key)) for each in found]
            is_idle = all(reason and not (reason.is_partial or reason.verdict) for reason in reasons)
            if is_idle and (key != FROM_YEAR or len(self) == 1):
                (said,) = setting_warnings(self.corners[:1], {key, f"changes.{key}"}.__contains__)[-1:]
                raise InputError(f"{key} cannot be varied. {said}")


def _is_of_factors(ends: Any) -> bool:
    parts = ends.split(":") if isinstance(ends, str) else ends if isinstance(ends, list | tuple) else ()
    return len(parts) > 1 and all(factor_in(str(part).strip()) is not None for part in parts[:2])

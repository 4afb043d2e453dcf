"""A key that the user gave, and a reason why it may not act."""

from collections.abc import Callable
from dataclasses import dataclass
from fnmatch import fnmatchcase
from typing import NamedTuple

from abm.scenarios.scenario import Scenario
from abm.scenarios.schema import LEAD_YEARS
from agents.parameters import Period


class Setting(NamedTuple):
    """A key that the user gave, in one stock, over the years in which its value holds."""

    key: str
    scenario: Scenario
    years: range
    is_change: bool = False
    is_from_start: bool = True

    @property
    def entry(self) -> str:
        """The third part of the key: the name of a fishery, gear or guild, or a year."""
        return [*self.key.split("."), "", ""][2]

    @property
    def period(self) -> Period:
        with_lead = range(self.years.start - LEAD_YEARS * self.is_from_start, self.years.stop)
        run = self.scenario.calendar_years
        return Period(self.key, self.years, with_lead, run, self.is_change, self.is_from_start)


@dataclass(frozen=True)
class Reason:
    """Why some keys, given as patterns, do not act."""

    keys: str
    applies: Callable[[Scenario, Setting], object]
    why: str
    unless: str = ""
    """Patterns of keys that it does not cover."""
    is_partial: bool = False
    """Whether the keys still move something, though not what their user would expect."""
    verdict: str = ""
    """What to say of the keys, in place of "has no effect" or "has only a limited effect"."""

    def covers(self, setting: Setting) -> bool:
        return (
            matches(setting.key, self.keys)
            and not matches(setting.key, self.unless)
            and bool(self.applies(setting.scenario, setting))
        )


def matches(key: str, patterns: str) -> bool:
    return any(fnmatchcase(key, pattern) for pattern in patterns.split())


def under(section: str, names: str) -> str:
    return "".join(f" {section}.{name} " for name in names.split())


def _always(scenario: Scenario, setting: Setting) -> bool:
    return True


def plain_reason(why: str, *, is_partial: bool = False, verdict: str = "") -> Reason:
    """A reason that has already been found to apply."""
    return Reason("*", _always, why, is_partial=is_partial, verdict=verdict)

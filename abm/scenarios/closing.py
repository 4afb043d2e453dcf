"""Switching a hatchery off, which also ends the releases that were given as drivers.

A scenario may have such releases and no hatchery. So `hatchery.enabled = false` drops those that it is laid over, and
leaves any that are given with it or after it.
"""

from typing import Any

from pydantic import TypeAdapter, ValidationError

from abm.scenarios.keys import MISSING, is_within, look_up, own_part
from abm.scenarios.schema import Schema
from environment.hatchery.programme import RELEASES

_SWITCH = ["hatchery", "enabled"]
_TABLES = [f"drivers.{kind}_releases" for kind in RELEASES]
_AS_BOOL = TypeAdapter(bool)


def releases_ended(base: Schema, path: list[str], value: Any) -> list[str]:
    """The keys of the releases in `base` that a value puts an end to. Those among its changes begin with `changes.`."""
    if own_part(path) != _SWITCH or not _is_false(value):
        return []
    is_change = path[0] == "changes"
    if stock := "".join(f"{name}." for name in path[is_change:-2]):
        owners = [stock]
    else:
        owners = [""] + [
            f"stocks.{name}."
            for name, values in base.stocks.items()
            if is_change or look_up(values, "hatchery.enabled") is MISSING
        ]
    tables = [owner + table for owner in owners for table in _TABLES]
    if is_change:
        return [f"changes.{key}" for key in base.changes if any(is_within(key, table) for table in tables)]
    return [table for table in tables if look_up(base, table) not in (MISSING, {})]


def _is_false(value: Any) -> bool:
    try:
        return not _AS_BOOL.validate_python(value)
    except ValidationError:
        return False

"""Laying changes over a scenario, from a file, a command line or Python."""

from collections.abc import Mapping
from copy import deepcopy
from typing import Any

from pydantic import ValidationError

from abm.aggregate.curves import PARAMETERS
from abm.drivers import read_drivers
from abm.plugins import describe_mechanism
from abm.scenario import Scenario
from abm.scenario_errors import explain, nearest
from agents.errors import InputError
from environment.mechanisms import Mechanism

NAMED_TABLES = ("lake.guilds", "fishery.openings", "pikeminnow.gears", "mechanisms", "stocks")
"""Tables whose entries the user names. Setting an entry to false removes it."""
YEAR_TABLES = ("start.", "drivers.")
"""Sections that hold tables by year. Such a table replaces the one beneath it whole."""
_COMMON_TO_ALL_STOCKS = (
    "stock",
    "stocks",
    "shared_ocean",
    "first_year",
    "years",
    "fishery",
    "mechanisms",
    "run",
    "format_version",
)
_last_members: list[Any] = []


def overridden(base: Scenario | None, values: Mapping[str, Any], source: str = "") -> Scenario:
    """`base` with `values`, whose keys may be dotted and whose values may be tables."""
    table: dict[str, Any] = {}
    if base is not None:
        table = base.model_dump(exclude={"mechanisms"}) | {"mechanisms": dict(base.mechanisms)}
    changed: list[str] = []
    for key, value in values.items():
        _lay(table, str(key).split("."), value, changed, source)
    if base is not None:
        _release(table, base, changed)
    try:
        scenario = Scenario.model_validate(table)
    except ValidationError as error:
        raise InputError(explain(error, table, source)) from None
    if scenario.stocks:
        members_of(scenario, source)
    return scenario


def members_of(scenario: Scenario, source: str = "") -> tuple[Scenario, ...]:
    """Each of a scenario's `stocks`, laid over what they have in common."""
    if (kept := _last_members[:]) and kept[0] is scenario:
        return kept[1]
    common, members = scenario.model_copy(update={"stocks": {}}), []
    for name, values in scenario.stocks.items():
        where = f"{source}: " * bool(source) + f"stocks.{name}"
        shared = [key for key in values if key in _COMMON_TO_ALL_STOCKS]
        if shared or "harvest_rate" in values.get("drivers", {}):
            raise InputError(
                f"{where}: {(*shared, 'drivers.harvest_rate')[0]} is the same for all stocks. Set it at the top."
            )
        members.append(overridden(common, {"stock": name, **values}, where))
    _last_members[:] = scenario, tuple(members)
    return tuple(members)


def _lay(table: dict, path: list[Any], value: Any, changed: list[str], source: str) -> None:
    key = ".".join(map(str, path))
    # Below a stock's name, keys mean what they do at the top.
    within = path[2:] if path[0] == "stocks" and len(path) > 2 else path
    own_key = ".".join(map(str, within))
    if own_key == "drivers.table":
        _lay(table, path[:-1], read_drivers(value), changed, source)
        return
    is_table_of_years = own_key.startswith(YEAR_TABLES) and len(within) == 2
    if isinstance(value, Mapping) and value and not is_table_of_years:
        for name, part in value.items():
            _lay(
                table, [*path, *([name] if key == "stocks" else str(name).split("."))], part, changed, source
            )
        return
    if (
        within is not path
        and len(table.get("stocks", {}))
        and source == ""
        and path[1] not in table["stocks"]
        and "start" not in within
    ):
        raise InputError(
            f'There is no stock "{path[1]}".{nearest(path[1], table["stocks"])} A new one must begin with its start.'
        )
    for depth, name in enumerate(path[:-1], 1):
        if isinstance(table.get(name), Mechanism):
            table[name] = describe_mechanism(table[name]) | {"source": type(table[name])}
        table = table.setdefault(name, {})
        if not isinstance(table, dict):
            prefix = f"{source}: " if source else ""
            raise InputError(
                f"{prefix}{key} is not a key, because {'.'.join(path[:depth])} is a single value."
            )
    last = path[-1]
    if own_key.startswith(YEAR_TABLES) and last.isdecimal():
        table.pop(last, None)
        last = int(last)
    if value is False and ".".join(path[:-1]) in NAMED_TABLES and last in table:
        del table[last]
    elif not isinstance(value, Mapping) or is_table_of_years or key in NAMED_TABLES or last not in table:
        table[last] = deepcopy(value)
    else:
        return
    changed.append(key)


def _release(table: dict, base: Scenario, changed: list[str]) -> None:
    """A value that the user has set is theirs: neither calibration nor a posterior may overwrite it."""
    if "curve.posterior" not in changed and any(f"curve.{name}" in changed for name in PARAMETERS):
        table["curve"]["posterior"] = "none"
    if "calibration.fit" not in changed and isinstance(table["calibration"], dict):
        kept = [
            key for key in base.calibration.fit if not any(f"{key}.".startswith(f"{c}.") for c in changed)
        ]
        table["calibration"]["fit"] = kept

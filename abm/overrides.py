"""Laying changes over a scenario, from a file, a command line or Python."""

from collections.abc import Mapping
from copy import deepcopy
from typing import Any

from pydantic import ValidationError

from abm.aggregate.curves import PARAMETERS
from abm.drivers import read_drivers
from abm.plugins import describe_mechanism
from abm.scenario import Scenario
from abm.scenario_errors import explain
from agents.errors import InputError
from environment.mechanisms import Mechanism

NAMED_TABLES = ("lake.guilds", "fishery.openings", "pikeminnow.gears", "mechanisms")
"""Tables whose entries the user names. Setting an entry to false removes it."""
YEAR_TABLES = ("start.", "drivers.")
"""Sections that hold tables by year. Such a table replaces the one beneath it whole."""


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
        return Scenario.model_validate(table)
    except ValidationError as error:
        raise InputError(explain(error, table, source)) from None


def _lay(table: dict, path: list[Any], value: Any, changed: list[str], source: str) -> None:
    key = ".".join(map(str, path))
    if key == "drivers.table":
        _lay(table, ["drivers"], read_drivers(value), changed, source)
        return
    is_table_of_years = key.startswith(YEAR_TABLES) and len(path) == 2
    if isinstance(value, Mapping) and value and not is_table_of_years:
        for name, part in value.items():
            _lay(table, [*path, *str(name).split(".")], part, changed, source)
        return
    for depth, name in enumerate(path[:-1], 1):
        if isinstance(table.get(name), Mechanism):
            table[name] = describe_mechanism(table[name]) | {"source": type(table[name])}
        table = table.setdefault(name, {})
        if not isinstance(table, dict):
            prefix = f"{source}: " if source else ""
            raise InputError(
                f"{prefix}{key} is not a key, because {'.'.join(path[:depth])} is a single value."
            )
    last = int(path[-1]) if key.startswith(YEAR_TABLES) and path[-1].isdecimal() else path[-1]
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

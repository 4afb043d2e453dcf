"""Laying values over a scenario, from a file, a command line or Python."""

from collections.abc import Iterator, Mapping
from copy import deepcopy
from itertools import accumulate
from typing import Any, Literal, TypeVar

from pydantic import BaseModel, ValidationError

from abm.scenarios.bases import (
    BASE,
    LINE_UP,
    beside_the_others,
    first_years_of_bases,
    is_a_base,
    lies_on_a_base,
    read_base,
)
from abm.scenarios.closing import releases_ended
from abm.scenarios.curve import PARAMETERS
from abm.scenarios.drivers import read_drivers
from abm.scenarios.errors import explain
from abm.scenarios.factors import can_be_multiplied, factor_in
from abm.scenarios.keys import (
    FROM_YEAR,
    MISSING,
    is_about_the_run,
    is_mechanism,
    is_within,
    look_up,
    own_part,
)
from abm.scenarios.plugins.loading import with_own_source
from abm.scenarios.relative import draws_multiplied, product, with_change_of, with_driver_kept
from abm.scenarios.schema import Schema
from abm.scenarios.settings import Provenance
from abm.scenarios.sharing import check_what_is_shared
from agents.errors import InputError, nearest
from environment.processes.series import Series

NAMED_TABLES = (
    "lake.guilds",
    "lake.habitats",
    "fishery.openings",
    "manager.stocks",
    "pikeminnow.gears",
    "measures",
    "mechanisms",
    "stocks",
    "straying",
    "surveys",
)
"""Tables whose entries the user names. Setting an entry to false removes it."""
YEAR_TABLES = ("start.", "drivers.")
"""Sections that hold tables by year. One replaces the one beneath it, unless it adds later years to a driver."""
COMMON_TO_ALL_STOCKS = (
    "stock",
    "stocks",
    "shared_ocean",
    "first_year",
    "years",
    "fishery",
    "manager",
    "measures",
    "mechanisms",
    "straying",
    "run",
    "format_version",
    "provenance",
    "drivers.harvest_rate",
    FROM_YEAR,
)
_last_members: list[Any] = []
Scenario = TypeVar("Scenario", bound=Schema)


def overridden(base: Scenario | type[Scenario], values: Mapping[str, Any], source: str = "") -> Scenario:
    """`base` with `values`, whose keys may be dotted and whose values may be tables. A class has only its defaults."""
    scenario, keys = _laid(base, values, source, "set")
    if isinstance(base, Schema) and not any(is_within(key, "provenance") for key in keys):
        scenario = _remembering(scenario, base, keys)
    if scenario.draws.columns and (
        not isinstance(base, Schema)
        or scenario.draws.rows is not base.draws.rows
        or any(is_within(key, "draws") for key in keys)
    ):
        _check_draws(scenario, source)
    check_what_is_shared(members_of(scenario, source))
    return _with_changes_checked(scenario, source) if scenario.changes else scenario


def changed(scenario: Scenario, source: str = "") -> Scenario:
    """One stock as it is once its changes act. Sections that they leave alone are not copied.

    A factor may carry one trial's own value past the limit of its key, where it is then held.
    """
    values = {key: value for key, value in scenario.changes.items() if key != FROM_YEAR}
    unchanged = scenario.model_copy(update={"changes": {}})
    return _laid(unchanged, values, source, "change")[0] if values else unchanged


def changes_by_stock(scenario: Schema, values: Mapping[str, Any]) -> list[dict[str, Any]]:
    """Changes for a model that has begun, as each of the scenario's stocks is to have them."""
    changes = {".".join(path[1:]): value for path, value in _leaves(["changes"], values) if path[1:]}
    changes = {key.removeprefix("changes."): value for key, value in changes.items()}
    for key in changes:
        if key == FROM_YEAR or is_about_the_run(".".join(own_part(key.split(".")))):
            raise InputError(f"{key} cannot be changed in a model that has begun. Give it to the scenario.")
        _stock_of(key, scenario, "changes")
    return [member.changes for member in members_of(scenario.model_copy(update={"changes": changes}))]


def members_of(scenario: Scenario, source: str = "") -> tuple[Scenario, ...]:
    """Each of a scenario's `stocks`, laid over what they have in common, with the changes that reach it."""
    if not scenario.stocks:
        return (scenario,)
    if (kept := _last_members[:]) and kept[0] is scenario:
        return kept[1]
    common, members = scenario.model_copy(update={"stocks": {}, "changes": {}, "measures": {}}), []
    for name, values in scenario.stocks.items():
        where = _prefix(source) + f"stocks.{name}"
        _refuse_common_keys([".".join(path) for path, _ in _leaves([], values)], where)
        own = _keys_for(name, scenario.changes, only_its_own=True)
        _refuse_common_keys(list(own), _prefix(source) + f"changes.stocks.{name}")
        keys_set = tuple(_keys_for(name, dict.fromkeys(scenario.provenance.keys_set)))
        notes = {"changes": _keys_for(name, scenario.changes), "provenance": Provenance(keys_set=keys_set)}
        if BASE in values or LINE_UP in values:
            beneath = beside_the_others(values, common, COMMON_TO_ALL_STOCKS, where)
            own = {key: value for key, value in values.items() if key not in (BASE, LINE_UP)}
            member = _laid(beneath, {"stock": name, **own}, where, "set")[0]
            doubts = values[BASE].provenance.calibration_warnings
            notes["provenance"] = Provenance(keys_set=keys_set, calibration_warnings=doubts)
        else:
            member = _laid(common, {"stock": name, **values}, where)[0]
        members.append(member.model_copy(update=notes))
    _last_members[:] = scenario, tuple(members)
    return tuple(members)


def _laid(
    base: Scenario | type[Scenario],
    values: Mapping[str, Any],
    source: str,
    purpose: Literal["set", "change", "other"] = "other",
) -> tuple[Scenario, list[str]]:
    """The checked scenario, and the keys that were given."""
    table: dict[str, Any] = dict(base) if isinstance(base, Schema) else {}
    keys, about_the_run, still_drawn = [], [], []
    leaves = list(_leaves([], values))
    for key in (
        [key for leaf in leaves for key in releases_ended(base, *leaf)] if isinstance(base, Schema) else ()
    ):
        if is_within(key, "changes"):
            table["changes"] = {
                old: kept for old, kept in table["changes"].items() if f"changes.{old}" != key
            }
        else:
            leaves = [*_leaves([], {key: {}}), *leaves]
    for path, value in leaves:
        if path[0] == "changes" and len(path) > 1 and is_about_the_run(".".join(own_part(path))):
            path = path[1:]
            about_the_run.append(".".join(path))
        if path[0] == "changes":
            key, earlier = ".".join(path[1:]), table.get("changes", {})
            table["changes"] = _with_change(earlier, path, value, source)
            is_removal = value is False and ".".join(path[1:-1]) in NAMED_TABLES
            if is_removal and look_up(table, key) is MISSING and any(is_within(old, key) for old in earlier):
                del table["changes"][key]  # It came with the changes, and has gone with them.
            continue
        if is_a_base(path):
            value = read_base(value, path[1], f"{_prefix(source)}{'.'.join(path)}")
        elif purpose != "other" and isinstance(base, Schema) and not lies_on_a_base(table, path):
            value, kept_drawn = _made_absolute(
                table, base, path, value, source, is_change=purpose == "change"
            )
            still_drawn += kept_drawn
        if _put(table, path, value, source):
            keys.append(".".join(path))
    for name, entry in (
        table.get("mechanisms", {}).items() if isinstance(table.get("mechanisms"), dict) else ()
    ):
        if isinstance(entry, dict) and "source" not in entry and isinstance(base, Schema):
            if f"mechanisms.{name}" in base.changes:
                raise InputError(
                    f"{_prefix(source)}mechanisms.{name} comes with the changes, so change its keys too."
                )
            if hint := nearest(name, base.mechanisms):
                raise InputError(
                    f'{_prefix(source)}There is no process "{name}".{hint} A new one needs a source.'
                )
    if firsts := first_years_of_bases(table):
        table.setdefault("first_year", max(firsts))
    if isinstance(base, Schema):
        _check_new_habitats(look_up(table, "lake.habitats"), base, source)
    if about_the_run and FROM_YEAR in table.get("changes", {}):
        raise InputError(
            f"{_prefix(source)}{about_the_run[0]} holds for a whole run, so it cannot wait for changes.from_year. "
            "Set it instead of changing it."
        )
    if isinstance(base, Schema):
        _release(table, base, keys, still_drawn, keeps_posterior=purpose == "change")
    try:
        return base.model_validate(table), keys
    except ValidationError as error:
        raise InputError(explain(error, table, source)) from None


def _check_new_habitats(habitats: Any, base: Schema, source: str) -> None:
    """A misspelt name would add a habitat with no predators."""
    for name, entry in habitats.items() if isinstance(habitats, dict) else ():
        is_new = name not in base.lake.habitats and isinstance(entry, dict) and "place" not in entry
        if is_new and (hint := nearest(name, [each for each in base.lake.habitats if each in habitats])):
            raise InputError(
                f'{_prefix(source)}There is no habitat "{name}".{hint} To add it, give its place.'
            )


def _made_absolute(
    table: dict, base: Schema, path: list[str], value: Any, source: str, *, is_change: bool
) -> tuple[Any, list[str]]:
    """A value that may build on the one beneath it, and the keys within it that trials are still to draw."""
    key, factor = ".".join(path), factor_in(value)
    if factor is None:
        whole = with_driver_kept(table, path, value, None if is_change else _prefix(source))
        kept = [] if whole is value else set(whole) - set(map(int, value))
        return whole, [f"{key}.{year}" for year in kept]
    try:
        drawn = {} if is_change else draws_multiplied(table, base, key, factor)
        for name, own in drawn.items():
            _put(table, name.split("."), own, source)
        if key in drawn:
            return drawn[key], [key]
        # The years that are drawn have their products already.
        whole = product(table, base, path, value, factor, is_held=is_change)
    except InputError as error:
        raise InputError(f"{_prefix(source)}{error}") from None
    years = {int(name.rpartition(".")[2]): own for name, own in drawn.items() if is_within(name, key)}
    return whole | years if years else whole, list(drawn)


def _leaves(path: list[str], value: Any) -> Iterator[tuple[list[str], Any]]:
    """Each single value or table of years that a nested table holds, with its path."""
    if path[:1] == ["stocks"] and path[2:3] == ["changes"]:
        path = ["changes", *path[:2], *path[3:]]
    own_key = ".".join(own_part(path))
    if own_key == "drivers.table":
        yield from _leaves(path[:-1], read_drivers(value))
    elif (
        isinstance(value, Mapping)
        and (value or not path)
        and not (_is_table_of_years(path) or is_a_base(path))
    ):
        for name, part in value.items():
            names_a_stock = path in (["stocks"], ["changes", "stocks"])
            yield from _leaves([*path, *([name] if names_a_stock else str(name).split("."))], part)
    else:
        yield path, value


def _is_table_of_years(path: list[str]) -> bool:
    return len(own := own_part(path)) == 2 and f"{own[0]}." in YEAR_TABLES


def _put(table: dict, path: list[str], value: Any, source: str) -> bool:
    """Put a value in its place, copying the tables on the way there. Returns whether it set anything."""
    key, own = ".".join(path), own_part(path)
    stocks = table.get("stocks", {})
    if own != path and stocks and not source and path[1] not in stocks and not {"start", BASE} & {*own}:
        raise InputError(
            f'There is no stock "{path[1]}".{nearest(path[1], stocks)} A new one must begin with its base or its start.'
        )
    for depth, name in enumerate(path[:-1], 1):
        inner = table.get(name, {})
        if is_mechanism(".".join(path[:depth]), inner):
            inner = with_own_source(inner)
        if inner is None or isinstance(inner, Series):
            inner = {}
        if not isinstance(inner, dict | BaseModel):
            raise InputError(
                f"{_prefix(source)}{key} is not a key, because {'.'.join(path[:depth])} is a single value."
            )
        table[name] = dict(inner)
        table = table[name]
    last: Any = path[-1]
    if last.isdecimal() and (".".join(own).startswith(YEAR_TABLES) or own[-2:-1] == ["catches"]):
        table.pop(last, None)
        last = int(last)
    if value is False and ".".join(path[:-1]) in NAMED_TABLES:
        if last not in table:
            raise InputError(
                f'{_prefix(source)}{".".join(path[:-1])} has no "{last}" to remove.{nearest(last, table)}'
            )
        del table[last]
    elif (
        not isinstance(value, Mapping) or _is_table_of_years(path) or key in NAMED_TABLES or last not in table
    ):
        table[last] = deepcopy(value)
    else:
        return False
    return True


def _with_change(changes: dict[str, Any], path: list[str], value: Any, source: str) -> dict[str, Any]:
    """The changes with one more at their end, in place of any that it outdates. An empty table clears them."""
    key = ".".join(path[1:])
    if not key and value != {}:
        raise InputError(f"{_prefix(source)}changes must be a table of keys, such as lake.predation = 0.5.")
    if isinstance(value, Mapping) and ".".join(own_part(path[1:])[:-1]) in NAMED_TABLES:
        raise InputError(
            f"{_prefix(source)}changes.{key} is empty. Give it some keys, or false to remove it."
        )
    if isinstance(value, Mapping) and not (key in NAMED_TABLES or _is_table_of_years(path)):
        return changes if key else {}
    return {old: kept for old, kept in changes.items() if not is_within(old, key)} | with_change_of(
        changes, key, value
    )


def _with_changes_checked(scenario: Scenario, source: str) -> Scenario:
    """The scenario with its changes as checked values, which can be saved, and sent to workers that lack its files."""
    where, checked = _prefix(source) + "changes", {}
    after = {member.stock: changed(member, where) for member in members_of(scenario)}
    check_what_is_shared(list(after.values()))
    common = {key: value for key, value in scenario.changes.items() if not is_within(key, "stocks")}
    after[""] = (
        changed(members_of(scenario)[0].model_copy(update={"changes": common}), where)
        if scenario.stocks
        else after[scenario.stock]
    )
    for key, value in scenario.changes.items():
        stock = _stock_of(key, scenario, where)
        entry = ".".join(key.split(".")[:2])
        if entry.startswith("mechanisms.") and (
            entry in scenario.changes or f"{entry}.source" in scenario.changes
        ):
            key = entry
        elif whole := _series_around(key, stock, after[stock]):
            checked[whole] = look_up(after[stock], whole.removeprefix(f"stocks.{stock}.")).as_lines()
            continue
        found = look_up(after[stock], key.removeprefix(f"stocks.{stock}."))
        if factor_in(value) is not None and can_be_multiplied(found):
            found = value
        elif isinstance(found, dict) and isinstance(value, Mapping) and _is_table_of_years(key.split(".")):
            found = {int(year): found[int(year)] for year in value if int(year) in found}
        checked[key] = value if found is MISSING or key in NAMED_TABLES else found
    return scenario.model_copy(update={"changes": checked})


def _series_around(key: str, stock: str, scenario: Schema) -> str:
    """The key of the series that a key is, or lies in. Empty if there is none."""
    for whole in accumulate(key.split("."), lambda section, name: f"{section}.{name}"):
        if isinstance(look_up(scenario, whole.removeprefix(f"stocks.{stock}.")), Series):
            return whole
    return ""


def _check_draws(scenario: Schema, source: str) -> None:
    """Each key must allow the lowest and the highest of its draws."""
    draws = scenario.draws
    try:
        draws.check_keys(scenario)
    except ValueError as error:
        raise InputError(f"{_prefix(source)}{error}.") from None
    for ends in (draws.table.min(axis=0), draws.table.max(axis=0)):
        values = {
            key: end for key, end in zip(draws.columns, ends.tolist(), strict=True) if key not in draws.held
        }
        _laid(scenario, values, _prefix(source) + "draws")


def _stock_of(key: str, scenario: Schema, where: str) -> str:
    """The stock that a change names, if any."""
    stock = next((name for name in scenario.stocks if key.startswith(f"stocks.{name}.")), "")
    if key.startswith("stocks.") and not stock:
        name = key.split(".")[1]
        raise InputError(f'{where}: There is no stock "{name}".{nearest(name, scenario.stocks)}')
    return stock


def _keys_for(stock: str, values: Mapping[str, Any], *, only_its_own: bool = False) -> dict[str, Any]:
    """Of some values by dotted key, those for all the stocks and then those for this one, without its name."""
    prefix = f"stocks.{stock}."
    own = {key.removeprefix(prefix): value for key, value in values.items() if key.startswith(prefix)}
    common = {key: value for key, value in values.items() if not is_within(key, "stocks") and key not in own}
    return own if only_its_own else common | own


def _refuse_common_keys(keys: list[str], where: str) -> None:
    for common in COMMON_TO_ALL_STOCKS:
        if any(is_within(key, common) for key in keys):
            raise InputError(f"{where}: {common} is the same for all stocks. Set it at the top.")


def _remembering(scenario: Scenario, base: Schema, keys: list[str]) -> Scenario:
    """The scenario with a note of those keys whose values are new."""
    new = {key for key in keys if look_up(scenario, key) != look_up(base, key)}
    keys_set = tuple(sorted(new.union(base.provenance.keys_set)))
    return scenario.model_copy(
        update={"provenance": base.provenance.model_copy(update={"keys_set": keys_set})}
    )


def _release(
    table: dict, base: Schema, keys: list[str], still_drawn: list[str], *, keeps_posterior: bool
) -> None:
    """A value that the user has set is theirs: neither calibration nor a posterior may overwrite it."""
    if not (keeps_posterior or "curve.posterior" in keys) and any(
        f"curve.{name}" in keys for name in PARAMETERS
    ):
        _put(table, ["curve", "posterior"], "none", "")
    if "calibration.fit" not in keys and isinstance(table["calibration"], dict | BaseModel):
        kept = [key for key in base.calibration.fit if not any(is_within(key, given) for given in keys)]
        _put(table, ["calibration", "fit"], kept, "")
    if base.draws.columns and not any(is_within(key, "draws") for key in keys):
        given = [key for key in base.draws.columns if any(is_within(key, own) for own in keys)]
        if given := [key for key in given if key not in still_drawn]:
            table["draws"] = table["draws"].model_copy(
                update={"held": tuple(dict.fromkeys([*base.draws.held, *given]))}
            )
    if base.calibration.mechanisms and "calibration.mechanisms" not in keys:
        kept = [name for name in base.calibration.mechanisms if name in table["mechanisms"]]
        _put(table, ["calibration", "mechanisms"], kept, "")


def _prefix(source: str) -> str:
    return f"{source}: " if source else ""

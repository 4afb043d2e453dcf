"""A stock that is another whole scenario, as in `stocks.Cultus.base = "cultus-today"`."""

import os
from collections.abc import Mapping
from contextvars import ContextVar
from typing import Any

from abm.scenarios.keys import MISSING, is_within, look_up, own_part, replaced
from abm.scenarios.schema import Schema
from agents.errors import InputError

BASE, LINE_UP = "base", "line_up"
_NEVER = 9999
_YEARS = ("first_year", "last_year", "anomaly_year")
_NOT_MOVED = ("first_year", "years", "temperature", "measures", "mechanisms", "changes", "stocks", "run")
_BEING_READ: ContextVar[tuple[str, ...]] = ContextVar("bases", default=())


def read_base(given: Any, stock: str, where: str) -> Schema:
    """From a name, a file, a scenario or the table of one. It is kept whole, so results repeat without the file."""
    # Reading a scenario is what calls this.
    from abm.scenarios.files import Scenario, load_scenario, overridden

    if isinstance(given, Mapping):
        given = overridden(Scenario, given, where)
    if not isinstance(given, Schema | str | os.PathLike):
        raise InputError(f'{where} must be the name of a scenario or a file, such as "cultus-today".')
    name = "" if isinstance(given, Schema) else os.path.realpath(given)
    if name and name in _BEING_READ.get():
        raise InputError(f"{where} leads back to this same file.")
    token = _BEING_READ.set((*_BEING_READ.get(), name))
    try:
        base = load_scenario(given)  # type: ignore[arg-type]
        base = base.member(stock) if base.stocks else base
    except InputError as error:
        raise InputError(f"{where}: {error}") from None
    finally:
        _BEING_READ.reset(token)
    for section in ("changes", "mechanisms", "measures"):
        if getattr(base, section):
            raise InputError(
                f"{where} has {section} of its own. Take them out of it, and give them at the top of this scenario."
            )
    return base


def base_of(scenario: Any, stock: str) -> Schema | None:
    """Of a scenario, or of the table that is to become one."""
    stocks = look_up(scenario, "stocks")
    own = stocks.get(stock) if isinstance(stocks, dict) else None
    return own[BASE] if isinstance(own, dict) and isinstance(own.get(BASE), Schema) else None


def first_years_of_bases(table: dict) -> list[int]:
    names = table["stocks"] if isinstance(table.get("stocks"), dict) else ()
    return [own.first_year for name in names if (own := base_of(table, name))]


def is_a_base(path: list[str]) -> bool:
    return own_part(path) == [BASE] and "stocks" in path[:2]


def lies_on_a_base(table: dict, path: list[str]) -> bool:
    """Whether the value beneath a key is that of a stock's base. A factor then waits until that stock is built."""
    has_base = path[0] == "stocks" and len(path) > 2 and base_of(table, path[1])
    return bool(has_base) and look_up(table["stocks"][path[1]], ".".join(path[2:])) is MISSING


def beside_the_others(values: Mapping[str, Any], common: Schema, shared: tuple[str, ...], where: str) -> Any:
    """A stock's base with the `shared` keys of the whole scenario, in place of its own and of its draws of them."""
    base, lines_up = values.get(BASE), values.get(LINE_UP, False)
    if not isinstance(lines_up, bool) or base is None:
        raise InputError(f"{where}.{LINE_UP} must be true or false, and goes with a {BASE}.")
    if later := common.first_year - base.first_year:
        if not lines_up:
            raise InputError(
                f"{where} begins in {base.first_year}, and the scenario in {common.first_year}. Set first_year = "
                f"{base.first_year}, or set its {LINE_UP} = true, which moves its starting counts and every year that "
                f"it names by {later:+d} years."
            )
        base = _moved(base, later)
    for key in shared:
        if (value := look_up(common, key)) is not MISSING:
            base = replaced(base, key.split("."), value)
    held = [key for key in base.draws.columns if any(is_within(key, each) for each in shared)]
    return replaced(base, ["draws", "held"], tuple(dict.fromkeys([*base.draws.held, *held])))


def _moved(base: Schema, later: int) -> Schema:
    def year(value: int) -> int:
        return value + later if 0 < value < _NEVER else value

    def moved(value: Any, name: Any) -> Any:
        if name in _YEARS and isinstance(value, int):
            return year(value)
        if isinstance(value, dict):
            return {
                year(key) if isinstance(key, int) else key: moved(each, key) for key, each in value.items()
            }
        if hasattr(value, "model_copy"):
            return value.model_copy(update={key: moved(each, key) for key, each in value})
        return value

    def column(key: str) -> str:
        table, _, last = key.rpartition(".")
        return f"{table}.{year(int(last))}" if last.isdecimal() else key

    sections = {name: moved(section, name) for name, section in base if name not in _NOT_MOVED}
    keys = {name: tuple(map(column, getattr(base.draws, name))) for name in ("columns", "held")}
    return base.model_copy(update=sections | {"draws": base.draws.model_copy(update=keys)})

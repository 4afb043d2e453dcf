"""Values that depend on what they are laid over: factors such as `x2`, and drivers that add later years."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np

from abm.scenarios.curve import PARAMETERS
from abm.scenarios.draws import Draws, median_of
from abm.scenarios.factors import (
    can_be_multiplied,
    factor_in,
    is_date,
    is_whole_number,
    limits_of,
    multiplied,
)
from abm.scenarios.keys import MISSING, is_within, look_up, own_part
from abm.scenarios.schema import Schema
from abm.tables.text import stretches
from agents.errors import InputError, SettingWarning


def in_force(table: Mapping[str, Any], path: list[str]) -> Any:
    """The value beneath a key. A stock that has none of its own has the common one."""
    found = look_up(dict(table), ".".join(path))
    return look_up(dict(table), ".".join(own_part(path))) if found is MISSING else found


def product(
    table: Mapping[str, Any], base: Any, path: list[str], value: str, factor: float, *, is_held: bool
) -> Any:
    """What a factor, written as `value`, makes of a key. With `is_held`, it stops at the key's limits."""
    old, own_key = in_force(table, path), ".".join(own_part(path))
    if is_date(base, own_key):
        raise InputError(f"{'.'.join(path)} is a date, which {value} cannot multiply. Give it a date.")
    if isinstance(old, str):
        return value
    if old is None or old == {} or (old is MISSING and path[-1].isdecimal()):
        raise InputError(f"{'.'.join(path)} has no value for {value} to multiply. Give it a number.")
    if not can_be_multiplied(old):
        return value
    if isinstance(old, int) and not is_whole_number(base, own_key):
        old = float(old)
    return multiplied(old, factor, limits_of(base, own_key)) if is_held else multiplied(old, factor)


def with_change_of(changes: Mapping[str, Any], key: str, value: Any) -> dict[str, Any]:
    """What a new change makes of those that it builds on, and of itself, which comes last."""
    own_key = ".".join(own_part(key.split(".")))
    old = changes.get(key, changes.get(own_key))
    if (factor := factor_in(value)) is None:
        return {key: _with_earlier_years(old, value) if _is_driver(own_key) else value}
    # A stock's own change stands in place of the common one, so a common factor has to reach it too.
    others = {
        other: multiplied(each, factor)
        for other, each in changes.items()
        if other != key
        and can_be_multiplied(each)
        and is_within(".".join(own_part(other.split("."))) if key == own_key else other, key)
    }
    whole = {other: each for other, each in others.items() if not is_within(other, key)}
    years = {other: each for other, each in others.items() if other not in whole}
    return whole | {key: multiplied(old, factor) if can_be_multiplied(old) else value} | years


def with_driver_kept(table: Mapping[str, Any], path: list[str], value: Any, where: str | None) -> Any:
    """A table of drivers with the years that it keeps of the one beneath. Unless `where` is None, a loss is told."""
    old, key = in_force(table, path), ".".join(path)
    if not (_is_driver(".".join(own_part(path))) and can_be_multiplied(old) and _is_by_year(value)):
        return value
    new = _with_earlier_years(old, value)
    if where is not None and (lost := {int(year) for year in old} - {int(year) for year in new}):
        warnings.warn(
            f"{where}{key} replaces the table beneath it, whose values for {', '.join(stretches(lost))} are lost. "
            f"To keep them, set one year at a time. To lose them quietly, set {key} = {{}} first.",
            SettingWarning,
            stacklevel=2,
        )
    return new


def _with_earlier_years(old: Any, new: Any) -> Any:
    """A table that reaches further than the old one adds to it. Any other replaces it."""
    if not (_is_by_year(old) and _is_by_year(new)) or max(map(int, new)) <= max(map(int, old)):
        return new
    return {int(year): each for table in (old, new) for year, each in table.items()}


def _is_by_year(value: Any) -> bool:
    return isinstance(value, Mapping) and can_be_multiplied(value)


def _is_driver(own_key: str) -> bool:
    return own_key.startswith("drivers.") and own_key.count(".") == 1


def draws_multiplied(table: Mapping[str, Any], base: Schema, key: str, factor: float) -> dict[str, Any]:
    """The values that have each trial keep its draw when a key is set to a multiple of itself."""
    path = key.split(".")
    own_key, stock = ".".join(own_part(path)), path[: len(path) - len(own_part(path))]
    if own_key in in_force(table, [*stock, "calibration", "fit"]):
        raise InputError(
            f"{key} is solved for in calibration, so it has no value yet to multiply. Multiply it as a change."
        )
    draws = table["draws"]
    values: dict[str, Any] = {}
    if (
        own_key in (f"curve.{name}" for name in PARAMETERS)
        and in_force(table, [*stock, "curve", "posterior"]) != "none"
    ):
        if base.stocks or draws.columns:
            raise InputError(
                f"Each trial draws its own {key} from curve.posterior. Multiply it as a change, or set "
                'curve.posterior = "none".'
            )
        curves = base.curve.draws().add_prefix("curve.")
        draws = Draws.of(dict(curves.items()))
        values = {name: median_of(own.to_numpy()) for name, own in curves.items()}
        values["curve.posterior"] = "none"
        drawn = list(curves)
    else:
        drawn = draws.in_force(dict(table)) if isinstance(draws, Draws) and draws.columns else []
    if not (scaled := [name for name in drawn if is_within(name, key)]):
        return {}
    columns = dict(zip(draws.columns, draws.table.T, strict=True))
    for name in scaled:
        columns[name] = factor * columns[name]
        if isinstance(look_up(dict(table), name), int) and is_whole_number(base, name):
            columns[name] = np.round(columns[name])
        values[name] = median_of(columns[name])
    return values | {"draws": Draws.of(columns).model_copy(update={"held": draws.held})}
